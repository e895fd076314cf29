"""Where the cells of two images lie against each other, and how distances between them are measured.

`pairs.place` makes the choices. `spaces` picks the metric, `parallel` and `points` give the cells their
places within what `rounding` allows, and `site_plane` does the same for an image and sites.
"""

from wassimg.placing.layout import Layout, Ruler
from wassimg.placing.pairs import lay_out, place

__all__ = ["Layout", "Ruler", "lay_out", "place"]
