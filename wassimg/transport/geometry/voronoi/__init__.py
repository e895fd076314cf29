"""Exact assignment of a raster to additively weighted Voronoi cells."""
