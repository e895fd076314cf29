"""Additively weighted Voronoi cells as polygons that follow their hyperbolic borders.

``visibility`` drops the sites that own nothing, ``envelope`` finds a cell's arcs among candidate
neighbours from their ``sinusoids``, ``neighbours`` finds the candidates, ``hyperbolas`` and ``outlines``
turn arcs into vertices, and ``shapes`` clips the result to the image.
"""

from wassimg.cells.shapes import cell_shapes

__all__ = ["cell_shapes"]
