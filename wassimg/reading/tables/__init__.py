"""Text: number grids, and tables of points, sites and pairs."""
