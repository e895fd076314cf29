"""Places, distances and cells: what can be computed without knowing which problem is being solved."""
