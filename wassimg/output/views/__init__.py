"""Data on any coordinates as flat grids to draw: one view of a plane or the sphere, and three of a volume.

Figures, reports and animations all start from these. They need no matplotlib.
"""

from wassimg.output.views.view import Layer, View, views_of

__all__ = ["Layer", "View", "views_of"]
