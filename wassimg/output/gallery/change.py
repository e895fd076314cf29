"""The difference of two images that lie anywhere in one plane, on grids that are small enough to draw."""

import math

import numpy as np

from wassimg.measures import Floats, Geometry
from wassimg.output.grids import Placed, box_around, rebinned

CHANGE_SIDE = 192  # cells, were the grid square; finer texture would compete with the arrows
FLOW_SIDE = 32  # likewise; two cells for each arrow
MOST_ASPECT = 4  # a grid's longer side has at most this many times those cells
ROUNDING = 1e-6  # a change below this share of the fullest cell is noise, even in single precision


def net_change(source: Placed, target: Placed) -> Placed:
    """The target less the source, on a grid that just covers both."""
    corner, size = box_around(source, target)
    counts = np.ceil(size / _cell_side(size, CHANGE_SIDE))
    if source.geometry == target.geometry:
        counts = np.minimum(counts, np.rint(size / source.geometry.pixel))
    cells = Geometry(tuple(size / counts), tuple(corner))
    before, after = (rebinned(image, cells, counts.astype(int)) for image in (source, target))
    change = after - before
    return Placed(np.where(abs(change) > ROUNDING * before.max(), change, 0), cells)


def coarsened(change: Placed) -> Placed:
    """On few square cells. Mass is shared among the nearest, so that a move within one cell still shows."""
    pixel = change.geometry.pixel
    side = max(_cell_side(change.size, FLOW_SIDE), *pixel)
    across, down = (_shares(change.values.shape[1 - axis], pixel[axis] / side) for axis in (0, 1))
    return Placed(down @ change.values @ across.T, Geometry((side, side), change.geometry.origin))


def _cell_side(size: Floats, cells_a_side: int) -> float:
    return max(math.sqrt(size[0]) * math.sqrt(size[1]), size.max() / MOST_ASPECT) / cells_a_side


def _shares(count: int, step: float) -> Floats:
    """The share of each of `count` cells (columns), `step` wide, that goes to each unit cell (rows)."""
    units = max(math.ceil(count * step - 1e-9), 1)
    places = np.clip((np.arange(count) + 0.5) * step - 0.5, 0, units - 1)
    return np.maximum(1 - abs(places - np.arange(units)[:, None]), 0)
