"""The areas of cells, from the bounds that CF attaches to their coordinates."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from wassimg.measures.coordinates import Floats
from wassimg.measures.sphere import unit_vectors


def between_edges(edges: Sequence[Floats], *, on_sphere: bool) -> Floats:
    """From the two edges of each cell along x, y and perhaps z. Between degrees, it is in steradians."""
    if not on_sphere:
        return reduce(np.multiply, (abs(ends[..., 1] - ends[..., 0]) for ends in edges))
    longitudes, latitudes = edges
    width = abs(longitudes[..., 1] - longitudes[..., 0])
    if width.size > 2:  # a cell across the seam may have its edges in different turns
        width = np.minimum(width, abs(360 - width))
    sines = np.sin(np.radians(latitudes.clip(-90, 90)))
    return np.radians(width) * abs(sines[..., 1] - sines[..., 0])


def within_corners(x: Floats, y: Floats, *, on_sphere: bool) -> Floats:
    """From the corners of each cell, in turn along the last axis."""
    corners = np.stack(np.broadcast_arrays(x, y), axis=-1)
    if not on_sphere:
        a, b = corners[..., 1:-1, :] - corners[..., :1, :], corners[..., 2:, :] - corners[..., :1, :]
        return abs((a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]).sum(axis=-1)) / 2
    # The solid angles of a fan of triangles, after Van Oosterom and Strackee (1983).
    ends = unit_vectors(corners)
    a, b, c = ends[..., :1, :], ends[..., 1:-1, :], ends[..., 2:, :]
    volumes = (a * np.cross(b - a, c - a)).sum(axis=-1)
    return abs(2 * np.arctan2(volumes, 1 + (a * b + b * c + c * a).sum(axis=-1)).sum(axis=-1))
