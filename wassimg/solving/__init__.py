"""Measures to results: poses the solver's problem, and puts its answer in the user's terms."""
