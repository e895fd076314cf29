"""The two kinds of measure that reading produces and the solver consumes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FLOOR = (math.sqrt(2) + math.asinh(1)) / 6  # the mean distance from a unit square to its centre


@dataclass(frozen=True)
class Geometry:
    """Where a grid's pixels lie in a plane whose x runs to the right and whose y runs down."""

    pixel: tuple[float, float] = (1.0, 1.0)  # width, height
    origin: tuple[float, float] = (0.0, 0.0)  # x and y of the top left corner


@dataclass(frozen=True, eq=False)
class Density:
    """An image as a mass on each pixel."""

    mass: Floats  # (rows, columns), C order, not negative, sums to 1
    total: float  # the sum before scaling, in the file's own values; inf if that overflows
    name: str  # how messages refer to it
    notes: tuple[str, ...] = ()  # what the user should know about how it was read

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
