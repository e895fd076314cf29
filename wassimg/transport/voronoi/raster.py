"""A grid of masses, sampled for integration."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats, Sites
from wassimg.transport.grids import scales
from wassimg.transport.runtime.jit import kernel
from wassimg.transport.runtime.vectors import dot


@kernel
def _count_occupied(mass: Any) -> Any:
    counts = np.zeros((mass.shape[0] + 1, mass.shape[1] + 1), np.uint32)
    for row in range(mass.shape[0]):
        in_row = 0
        for column in range(mass.shape[1]):
            in_row += mass[row, column] > 0
            counts[row + 1, column + 1] = counts[row, column + 1] + in_row
    return counts


@kernel
def _centres(mass: Any, pixel: float, count: int) -> Any:
    points, masses = np.empty((count, 2)), np.empty(count)
    k = 0
    for row in range(mass.shape[0]):
        for column in range(mass.shape[1]):
            if mass[row, column] > 0:
                points[k, 0], points[k, 1] = (column + 0.5) * pixel, (row + 0.5) * pixel
                masses[k] = mass[row, column]
                k += 1
    return points, masses


@dataclass(frozen=True, eq=False)
class Raster:
    """Pixels with their top left corner at the origin, each cut into split x split squares.

    A sample is the centre of a square. It stands for the square if the mass is `spread`, and is a
    point mass otherwise.
    """

    mass: Floats
    pixel: float
    spread: bool
    occupied: NDArray[np.uint32]  # summed-area table of the pixels with mass
    concentration: float  # the sum of the squared masses
    split: int = 1  # a power of two

    @classmethod
    def of(cls, mass: Floats, pixel: float, *, spread: bool) -> Self:
        return cls(mass, float(pixel), spread, _count_occupied(mass), dot(mass.ravel(), mass.ravel()))

    def with_split(self, split: int) -> Self:
        """Points have nothing to split, and stay as they are."""
        return replace(self, split=split) if self.spread else self

    def coarser(self) -> Self:
        """The raster of 2 x 2 blocks."""
        return self.of(
            scales.pool(self.mass, scales.halved(self.mass.shape)), 2 * self.pixel, spread=self.spread
        )

    def centres(self) -> Sites:
        """The pixels with mass as points, row by row."""
        return Sites(*_centres(self.mass, self.pixel, self.pixels))

    def distance_to(self, points: Floats) -> Floats:
        """From the raster's box; 0 inside it."""
        size = np.multiply(self.mass.shape[::-1], self.pixel)
        return np.sqrt(np.square(points - np.clip(points, 0, size)).sum(axis=1))

    @property
    def step(self) -> float:
        return self.pixel / self.split

    @property
    def shift(self) -> int:
        return self.split.bit_length() - 1

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of samples."""
        return self.mass.shape[0] * self.split, self.mass.shape[1] * self.split

    @property
    def pixels(self) -> int:
        """How many pixels have mass."""
        return int(self.occupied[-1, -1])

    @property
    def samples(self) -> int:
        """How many samples have mass."""
        return self.pixels * self.split**2

    @property
    def area(self) -> float:
        """That of an even density which is as concentrated: a faint background adds little."""
        return self.pixel**2 / self.concentration

    def holds_mass(self, top: int, left: int, bottom: int, right: int) -> bool:
        at = self.occupied.item
        top, left = top // self.split, left // self.split
        bottom, right = -(-bottom // self.split), -(-right // self.split)
        return at(bottom, right) - at(top, right) != at(bottom, left) - at(top, left)
