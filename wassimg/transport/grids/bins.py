"""A grid laid over some sites, so that grid methods serve sites anywhere in the plane."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats
from wassimg.transport.grids.poisson import fast_shape
from wassimg.transport.runtime.jit import kernel


@kernel
def _box(points: Any) -> Any:
    left = right = points[0, 0]
    top = bottom = points[0, 1]
    for k in range(len(points)):
        left, right = min(left, points[k, 0]), max(right, points[k, 0])
        top, bottom = min(top, points[k, 1]), max(bottom, points[k, 1])
    return left, top, right - left, bottom - top


@kernel
def _locate(points: Any, left: float, top: float, spacing: float, columns: int) -> Any:
    cells, offsets = np.empty(len(points), np.int32), np.empty(len(points))
    for k in range(len(points)):
        x, y = (points[k, 0] - left) / spacing, (points[k, 1] - top) / spacing
        column, row = int(x + 0.5), int(y + 0.5)
        cells[k], offsets[k] = row * columns + column, spacing * np.sqrt((x - column) ** 2 + (y - row) ** 2)
    return cells, offsets


@dataclass(frozen=True, eq=False)
class Bins:
    corner: Floats  # x, y
    spacing: float
    shape: tuple[int, int]
    cells: NDArray[np.int32]  # the flat index of each site's cell
    offsets: Floats  # from each site to the centre of its cell: 0 for sites on a lattice of this spacing

    @classmethod
    def of(cls, points: Floats, spacing: float, most_cells: int) -> Self:
        """The spacing is doubled until the cells are few enough."""
        left, top, width, height = _box(points)
        while (width / spacing + 1) * (height / spacing + 1) > most_cells:
            spacing *= 2
        shape = fast_shape((int(height / spacing + 0.5) + 1, int(width / spacing + 0.5) + 1))
        corner = np.array([left, top]) - spacing / 2
        return cls(corner, spacing, shape, *_locate(points, left, top, spacing, shape[1]))
