"""One grid that covers both images, as a flow needs it."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wassimg.measures import Geometry
from wassimg.transport.grids.poisson import fast_shape
from wassimg.transport.grids.raster import Raster, window

SPARE_CELLS = 1 << 22  # a lattice may have this many, or twice those of the two images
EDGE = 1e-9  # cells; an image that passes an edge by less does so by rounding


@dataclass(frozen=True)
class Lattice:
    geometry: Geometry
    shape: tuple[int, int]

    @classmethod
    def around(cls, source: Raster, target: Raster) -> Self:
        """Split the target's pixels towards the source's by odd numbers, which keeps their centres."""
        most = max(SPARE_CELLS, 2 * (source.mass.size + target.mass.size))
        box = np.array([np.minimum(source.box[0], target.box[0]), np.maximum(source.box[1], target.box[1])])
        cell = target.pixel / (2 * np.floor(np.divide(target.pixel, source.pixel) / 2) + 1)
        while math.prod(counts := (box[1] - box[0]) / cell + 1) > 2 * most:
            splits = np.rint(target.pixel / cell)
            finest = np.argmax(splits) if splits.max() > 1 else np.argmax(counts)
            odd = 2 * (splits[finest] // 3) - 1
            cell[finest] = target.pixel[finest] / max(odd, 1) if splits.max() > 1 else 2 * cell[finest]
        first, last = (box - target.origin) / cell
        first, last = np.floor(first + EDGE), np.ceil(last - EDGE)
        columns, rows = np.maximum(last - first, 1).astype(int).tolist()
        cells = Geometry((float(cell[0]), float(cell[1])), target.origin)
        return cls(window(cells, int(first[1]), int(first[0])), fast_shape((rows, columns)))

    def pooled(self, halvings: int) -> Geometry:
        width, height = self.geometry.pixel
        return Geometry((width * 2**halvings, height * 2**halvings), self.geometry.origin)

    @property
    def spacing(self) -> float:
        return math.sqrt(math.prod(self.geometry.pixel))

    @property
    def cells(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def height(self) -> float:
        """A cell's, which is a field's unit of length."""
        return self.geometry.pixel[1]

    @property
    def width(self) -> float:
        """A cell's, in that unit."""
        return self.geometry.pixel[0] / self.height
