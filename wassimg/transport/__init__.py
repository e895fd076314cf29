"""The mathematics. It knows no files and no terminal, and importing a module of it loads numba."""
