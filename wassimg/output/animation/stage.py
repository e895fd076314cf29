"""Two images on one grid that is small enough to animate, and the size at which that is shown."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats, Geometry
from wassimg.output.grids import Placed, box_around, covering, rebinned

MOST_CELLS, MOST_SIDE = 512 * 512, 1024
SHOWN_SIDE = 512  # a smaller grid is enlarged by whole factors, up to this
THINNEST = 8  # a thinner strip is stretched to this ratio


class Stage(NamedTuple):
    before: Floats
    after: Floats
    cell: tuple[float, float]  # width and height, in the units of the result
    zoom: tuple[int, int]  # the rows and columns of a frame that a cell covers


def set_stage(source: Placed, target: Placed) -> Stage:
    corner, size = box_around(source, target)
    finest = np.minimum(source.geometry.pixel, target.geometry.pixel)
    least = max(math.sqrt(size[0]) * math.sqrt(size[1] / MOST_CELLS), size.max() / MOST_SIDE)
    cell = np.maximum(finest, least)  # the frames round it to fill the box, but the solver likes it square
    counts = np.maximum(np.rint(size / cell), 1).astype(int)
    cells = covering(corner, size, counts)
    before, after = (_on_cells(image, cells, counts, size) for image in (source, target))

    shown = np.maximum(size / size.max(), 1 / THINNEST) / counts  # a cell's share of the longer side
    across, down = np.maximum(np.rint(shown / shown.min()), 1) * max(int(SHOWN_SIDE * shown.min() + 1e-9), 1)
    return Stage(before, after, (float(cell[0]), float(cell[1])), (int(down), int(across)))


def _on_cells(image: Placed, cells: Geometry, counts: np.ndarray, size: Floats) -> Floats:
    if image.values.shape[::-1] == tuple(counts) and np.allclose(image.size, size, rtol=1e-9, atol=0):
        return image.values
    mass = rebinned(image, cells, counts)
    return np.ascontiguousarray(np.where(mass > 1e-12 * mass.max(), mass, 0))  # empty, not rounding error
