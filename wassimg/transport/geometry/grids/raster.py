"""A grid of masses that lies somewhere in the plane."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.types import Counts
from wassimg.kernels.vectors import dot
from wassimg.measures import Floats, Geometry, Sites
from wassimg.transport.geometry.grids.transfers import pool
from wassimg.transport.geometry.points.cloud import cell_centres

Block = tuple[int, int, int, int]  # top, left, bottom, right
Pair = tuple[float, float]  # x, y


@kernel
def _count_occupied(mass: Floats) -> Counts:
    counts = np.zeros((mass.shape[0] + 1, mass.shape[1] + 1), np.uint32)
    for row in range(mass.shape[0]):
        in_row = 0
        for column in range(mass.shape[1]):
            in_row += mass[row, column] > 0
            counts[row + 1, column + 1] = counts[row, column + 1] + in_row
    return counts


@helper
def rank_of(occupied: Counts, row: int, column: int) -> int:
    """How many pixels with mass come before this one, row by row."""
    return occupied[row, occupied.shape[1] - 1] + occupied[row + 1, column] - occupied[row, column]


@dataclass(frozen=True, eq=False)
class Raster:
    """Pixels, each cut into split x split rectangles.

    A sample is the centre of a rectangle. It stands for the rectangle if the mass is `spread`, and is a
    point mass otherwise. Arrays with an entry for each pixel with mass go row by row.
    """

    mass: Floats
    pixel: Pair
    origin: Pair  # the top left corner
    spread: bool
    occupied: Counts  # summed-area table of the pixels with mass
    split: int = 1  # a power of two

    @classmethod
    def of(cls, mass: Floats, geometry: Geometry, *, spread: bool = False) -> Self:
        """The raster of these masses, with one sample for each pixel."""
        (width, height), (x, y) = geometry.pixel, geometry.origin
        mass = np.ascontiguousarray(mass)
        return cls(mass, (float(width), float(height)), (float(x), float(y)), spread, _count_occupied(mass))

    @classmethod
    def cropped(cls, mass: Floats, geometry: Geometry, *, spread: bool = False) -> Self:
        """The raster of these masses without their empty margins. There must be some mass."""
        rows, columns = np.flatnonzero(mass.any(axis=1)), np.flatnonzero(mass.any(axis=0))
        part = mass[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return cls.of(part, window(geometry, (rows[0], columns[0])), spread=spread)

    def with_split(self, split: int) -> Self:
        """The same measure with split x split samples a pixel. Point masses stay as they are."""
        return replace(self, split=split) if self.spread else self

    @cached_property
    def coarser(self) -> Self:
        """The raster of 2 x 2 blocks."""
        blocks = Geometry((2 * self.pixel[0], 2 * self.pixel[1]), self.origin)
        shape = 1, *((count + 1) // 2 for count in self.mass.shape)
        return self.of(pool(self.mass[None], shape, (1, 1, 0))[0], blocks, spread=self.spread)

    def pooled_to(self, spacing: float) -> Self:
        """The raster of blocks of 2**k x 2**k pixels whose spacing is nearest to this."""
        return self.coarser.pooled_to(spacing) if 1.42 * self.spacing < spacing else self

    @cached_property
    def centres(self) -> Sites:
        """The pixels with mass as points."""
        return Sites(cell_centres(np.flatnonzero(self.mass), self.mass.shape, self.geometry), self.masses)

    @cached_property
    def masses(self) -> Floats:
        """The masses that are not 0, row by row."""
        return self.mass[self.mass > 0]

    def cells_in(self, image: "Raster") -> NDArray[np.intp]:
        """The flat index of each pixel with mass, in a larger raster of the same pixels."""
        offset = np.rint(np.subtract(self.origin, image.origin) / image.pixel).astype(np.intp)[::-1]
        return np.ravel_multi_index(tuple((np.argwhere(self.mass) + offset).T), image.mass.shape)

    @property
    def geometry(self) -> Geometry:
        """The size of a pixel, and the top left corner."""
        return Geometry(self.pixel, self.origin)

    @property
    def box(self) -> Floats:
        """The top left and the bottom right corner."""
        return np.array([self.origin, np.multiply(self.mass.shape[::-1], self.pixel) + self.origin])

    @property
    def spacing(self) -> float:
        """The side of a square with a pixel's area."""
        return math.sqrt(self.pixel[0] * self.pixel[1])

    @property
    def step(self) -> Pair:
        """The distance between samples, in x and y."""
        return self.pixel[0] / self.split, self.pixel[1] / self.split

    @property
    def shift(self) -> int:
        """log2 of `split`: a sample's row or column, shifted right by this, is its pixel's."""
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

    @cached_property
    def area(self) -> float:
        """The effective area, 1 / integral of density**2, to which a faint background adds little."""
        return (self.spacing * float(self.mass.sum())) ** 2 / dot(self.mass.ravel(), self.mass.ravel())

    def samples_in(self, block: Block) -> int:
        """Bound from above the number of samples with mass in a block of samples."""
        at, split = self.occupied.item, self.split
        top = block[0] // split
        left = block[1] // split
        bottom = -(-block[2] // split)
        right = -(-block[3] // split)
        return (at(bottom, right) - at(top, right) - at(bottom, left) + at(top, left)) * split * split


def window(grid: Geometry, offset: tuple[int, ...]) -> Geometry:
    """The same grid, from the cell with these indices on."""
    steps = zip(grid.origin, grid.pixel, offset[::-1], strict=True)
    return Geometry(grid.pixel, tuple(at + count * side for at, side, count in steps))
