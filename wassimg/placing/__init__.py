"""Putting measures in one plane: two images by `layout`, and an image and sites by `site_plane`.

`maps` does the arithmetic on files' coordinates, and is imported only if there are any.
"""

from wassimg.placing.layout import Layout, Ruler, can_mirror, lay_out, mirror_factor, place

__all__ = ["Layout", "Ruler", "can_mirror", "lay_out", "mirror_factor", "place"]
