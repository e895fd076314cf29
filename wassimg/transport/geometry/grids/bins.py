"""A grid laid over some sites, so that grid methods serve sites anywhere in the plane."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.types import Indices
from wassimg.measures import Floats, Geometry
from wassimg.transport.geometry.grids.cosines import fast_length
from wassimg.transport.geometry.points.morton import bounding_box


@kernel
def _locate(
    points: Floats, left: float, top: float, cell: tuple[float, float], columns: int
) -> tuple[Indices, Floats]:
    cells, offsets = np.empty(len(points), np.int32), np.empty(len(points))
    for k in range(len(points)):
        x, y = (points[k, 0] - left) / cell[0], (points[k, 1] - top) / cell[1]
        column, row = int(x + 0.5), int(y + 0.5)
        cells[k] = row * columns + column
        offsets[k] = np.sqrt(((x - column) * cell[0]) ** 2 + ((y - row) * cell[1]) ** 2)
    return cells, offsets


@dataclass(frozen=True, eq=False)
class Bins:
    """A grid that covers some sites, and the cell that holds each site."""

    geometry: Geometry
    shape: tuple[int, int]
    cells: Indices  # the flat index of each site's cell
    offsets: Floats  # from each site to the centre of its cell: 0 for sites on a lattice of such cells

    @classmethod
    def of(cls, points: Floats, cell: tuple[float, float], most_cells: float) -> Self:
        """Lay cells of this width and height over the points, doubled until at most `most_cells` do."""
        ((left, top), (right, bottom)), (width, height) = bounding_box(points).tolist(), cell
        while ((right - left) / width + 1) * ((bottom - top) / height + 1) > most_cells:
            width, height = 2 * width, 2 * height
        shape = int((bottom - top) / height + 0.5) + 1, fast_length(int((right - left) / width + 0.5) + 1)
        geometry = Geometry((width, height), (left - width / 2, top - height / 2))
        return cls(geometry, shape, *_locate(points, left, top, (width, height), shape[1]))

    @property
    def aspect(self) -> float:
        """A cell's width over its height."""
        return self.geometry.pixel[0] / self.geometry.pixel[1]
