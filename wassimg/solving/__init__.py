"""Measures to results: poses the solver's problem, and puts its answer in the user's terms.

Importing a module from here imports numba, which takes a second: do it only when a solve starts.
"""
