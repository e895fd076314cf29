"""The exact cells of an additively weighted Voronoi diagram, for the solver and for drawing.

`borders` has the hyperbola between two sites, `tracing` finds the arcs round one cell, and `arcs` finds them
for all cells. `pieces` cuts arcs at the edges of pixels, and `shapes` makes polygons of them.
"""
