"""The two kinds of measure that reading produces and the solver consumes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

DEGREES = "degrees"  # as a unit: x is longitude and y is latitude, on the Earth


def floor_of(pixel: tuple[float, float]) -> float:
    """The mean way from a pixel of this width and height to its centre: 0.382598 for a unit square."""
    a, b = pixel[0] / 2, pixel[1] / 2
    return (math.hypot(a, b) + a * a / (2 * b) * math.asinh(b / a) + b * b / (2 * a) * math.asinh(a / b)) / 3


@dataclass(frozen=True)
class Geometry:
    """Where an even grid's cells lie. x runs along an array's last axis, y down its rows, z across slices."""

    pixel: tuple[float, ...] = (1.0, 1.0)  # a cell's width, height and, in a volume, depth
    origin: tuple[float, ...] = (0.0, 0.0)  # x, y and z of the first cell's outer corner


@dataclass(frozen=True, eq=False)
class Places:
    """Where the cells of any other grid lie, or scattered points.

    Cells are at one place if their coordinates are equal to the last bit.
    """

    points: Floats  # the masses' shape, and then x, y and perhaps z; on a sphere, longitude and latitude
    radius: float | None = None  # of that sphere, on which coordinates are degrees; None in flat space


@dataclass(frozen=True)
class Coordinates:
    """Where a grid lies according to its file. Pairs are x and y."""

    step: tuple[float, float]  # from a column to the next and a row to the next: y falls on a map
    corner: tuple[float, float] | None = None  # the top left one; None if only the pixel size is known
    unit: str = ""  # such as "m", or DEGREES; empty if the file does not say
    system: str = ""  # the reference system, such as "EPSG:32633"; empty if the file does not say
    slack: tuple[float, float] = (0.0, 0.0)  # how far the file's rounding may have moved a pixel's edge
    turn: str = ""  # how x and y are turned against the system's own axes, if they are
    tangent: tuple[float, float] | None = None  # a sky map's longitude and latitude at x = y = 0
    flips: tuple[bool, bool] = (False, False)  # whether the file has the columns, and the rows, reversed


@dataclass(frozen=True)
class Turn:
    """What reading did to a stored array to show it upright, in this order."""

    swaps_axes: bool = False
    reverses_rows: bool = False
    reverses_columns: bool = False

    def done_to(self, grid: NDArray[Any]) -> NDArray[Any]:
        return self._reversed(grid.swapaxes(0, 1) if self.swaps_axes else grid)

    def undone_in(self, grid: Floats) -> Floats:
        return np.ascontiguousarray(self._reversed(grid).T if self.swaps_axes else self._reversed(grid))

    def _reversed(self, grid: NDArray[Any]) -> NDArray[Any]:
        return grid[:: -1 if self.reverses_rows else 1, :: -1 if self.reverses_columns else 1]


@dataclass(frozen=True, eq=False)
class Density:
    """An image as a mass on each pixel."""

    mass: Floats  # (rows, columns), C order, not negative, sums to 1
    total: float  # the sum before scaling, in the file's own values; inf if that overflows
    name: str  # how messages refer to it
    notes: tuple[str, ...] = ()  # what the user should know about how it was read
    coordinates: Coordinates | None = None
    depth: int | None = None  # bits of the stored integers; None for floats, text and rescaled integers
    turn: Turn = Turn()
    gain: float = 1.0  # of a pixel's unscaled mass, for a unit of its value

    def by_value(self, slope: Floats) -> Floats:
        """Turn a derivative by each pixel's unscaled mass into one by its value."""
        return slope * self.gain

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.mass.shape
        return rows, columns


@dataclass(frozen=True, eq=False)
class Sites:
    """Point masses anywhere in the plane. They may coincide or have mass 0."""

    points: Floats  # (n, 2): x, y
    mass: Floats  # (n,), not negative, sums to 1
    names: tuple[str, ...] | None = None
    axes: str = "plain"  # by the names of the columns: "plain" x and y, "projected" or "geographic"
