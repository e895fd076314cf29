"""The lattice that a flow runs on. It covers both measures, and no bound between points depends on it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wassimg.measures import Floats
from wassimg.transport.geometry.grids.cosines import fast_length
from wassimg.transport.geometry.grids.poisson import Spacing

COARSEST_SIDE = 16  # coarser lattices cost more in overhead than they save
EDGE = 1e-9  # cells; a box that passes an edge by less does so by rounding


@dataclass(frozen=True)
class Lattice:
    """A regular grid of cells. Triples are x, y and z; a picture has one slice.

    On a sphere x and y are longitude and latitude, times the radius.
    """

    counts: tuple[int, ...]
    cell: tuple[float, ...]
    origin: tuple[float, ...]  # the outer corner of the first cell
    sphere: float | None = None  # the radius
    is_periodic: bool = False  # whether the rows go round the sphere
    halvings: tuple[int, ...] = (0, 0, 0)  # from these cells to those of the finest lattice

    @classmethod
    def over(cls, box: Floats, cell: Floats, centre: Floats, sphere: float | None = None) -> Self:
        """The cells that meet a box, given their size and the centre of any one."""
        first, last = (box - centre) / cell + 0.5
        first = np.floor(first + EDGE)
        counts = np.maximum(np.ceil(last - EDGE) - first, 1).astype(int).tolist()
        missing = 3 - len(counts)
        origin = (centre + (first - 0.5) * cell).tolist()
        lattice = cls(
            (*counts, *[1] * missing),
            (*cell.tolist(), *[1.0] * missing),
            (*origin, *[-0.5] * missing),
            sphere,
        )
        if sphere and box[1, 0] - box[0, 0] > math.pi * sphere:
            around = max(round(2 * math.pi * sphere / cell[0]), 3)
            width = 2 * math.pi * sphere / around
            return replace(
                lattice,
                counts=(around, *lattice.counts[1:]),
                cell=(width, *lattice.cell[1:]),
                is_periodic=True,
            )
        return lattice._padded()

    @cached_property
    def coarser(self) -> Self | None:
        """The next coarser lattice, if any. Only the shortest sides are doubled, so cells tend to cubes."""
        if max(self.counts) <= COARSEST_SIDE:
            return None
        shortest = min(side for side, count in zip(self.sides, self.counts, strict=True) if count > 1)
        halves = [
            int(count > 1 and side < 1.5 * shortest)
            for side, count in zip(self.sides, self.counts, strict=True)
        ]
        return replace(
            self,
            counts=tuple((count + half) >> half for count, half in zip(self.counts, halves, strict=True)),
            cell=tuple(side * 2**half for side, half in zip(self.cell, halves, strict=True)),
            halvings=tuple(done + half for done, half in zip(self.halvings, halves, strict=True)),
        )._padded()

    def _padded(self) -> Self:
        """Empty cells make up the lengths on which the cosine transform is fast."""
        columns, rows, slices = self.counts
        return replace(
            self, counts=(columns if self.is_periodic else fast_length(columns), rows, fast_length(slices))
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of an array with a value for each cell: slices, rows, columns."""
        return self.counts[2], self.counts[1], self.counts[0]

    @property
    def cells(self) -> int:
        """The number of cells."""
        return math.prod(self.counts)

    @property
    def dimensions(self) -> int:
        """3 for a volume, and else 2."""
        return 3 if self.counts[2] > 1 else 2

    @property
    def is_finest(self) -> bool:
        """Whether this is the problem's own lattice, and not a coarser one."""
        return not any(self.halvings)

    @cached_property
    def sides(self) -> tuple[float, ...]:
        """The true lengths of the widest cell."""
        return (self.cell[0] * float(self.spacing.area.max()), *self.cell[1:])

    @property
    def step(self) -> float:
        """A typical length of a cell's sides."""
        sides = [
            side for side, count in zip(self.sides, self.counts, strict=True) if count > 1
        ] or self.sides[:1]
        return math.prod(sides) ** (1 / len(sides))

    @cached_property
    def spacing(self) -> Spacing:
        """The sizes of the cells and their faces, row by row, as the Laplacian needs them."""
        if not self.sphere:
            return Spacing.even(self.cell, self.counts[1])
        latitudes = (self.origin[1] + np.arange(2 * self.counts[1] + 1) * self.cell[1] / 2) / self.sphere
        # A row at a pole is a small ring, and not a point.
        widths = np.maximum(
            np.cos(latitudes.clip(-math.pi / 2, math.pi / 2)), min(self.cell[1] / self.sphere, 1) / 4
        )
        return Spacing.of(self.cell, widths[1::2], widths[::2], self.is_periodic)

    def centre_factors(self) -> tuple[Floats, Floats, Floats]:
        """A vector for each column, row and slice from -1 on. A cell's centre is the product of three."""
        x, y, z = (
            origin + (np.arange(-1, count + 1) + 0.5) * side
            for origin, count, side in zip(self.origin, self.counts, self.cell, strict=True)
        )
        columns, rows, slices = (np.ones((len(axis), 3)) for axis in (x, y, z))
        if self.sphere:
            columns[:, 0], columns[:, 1] = np.cos(x / self.sphere), np.sin(x / self.sphere)
            rows[:, :2], rows[:, 2] = np.cos(y / self.sphere)[:, None], np.sin(y / self.sphere)
            slices *= self.sphere
        else:
            columns[:, 0], rows[:, 1], slices[:, 2] = x, y, z
        return columns, rows, slices
