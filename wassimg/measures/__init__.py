"""The two kinds of measure that reading produces and the solver consumes."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.errors import Message, Messages
from wassimg.measures.coordinates import Coordinates
from wassimg.measures.srgb import Profile

Floats = NDArray[np.float64]

BLOCKS = 96


def quantisation_error(pixel: tuple[float, float]) -> float:
    """Return the mean distance from a pixel of this size to its centre: 0.382598 for a unit square."""
    a, b = pixel[0] / 2, pixel[1] / 2
    wide, tall = a / b, b / a  # a square of a length could underflow
    return (math.hypot(a, b) + a * wide / 2 * math.asinh(tall) + b * tall / 2 * math.asinh(wide)) / 3


def block_means(values: NDArray[Any], weights: NDArray[Any] | None = None) -> Floats:
    """Return a picture's means over BLOCKS by BLOCKS parts. Those of a small picture repeat its pixels."""
    rows, columns = (np.arange(BLOCKS) * length // BLOCKS for length in values.shape[:2])
    heights, widths = (
        np.maximum(np.diff(starts, append=length), 1)
        for starts, length in zip((rows, columns), values.shape, strict=False)
    )
    if weights is not None and len(values) <= BLOCKS:
        values, weights = values * weights[..., None].astype(np.float64), None
    if len(values) <= BLOCKS:
        sums = values[rows].astype(np.float64)
    else:
        bands = [slice(start, start + height) for start, height in zip(rows, heights, strict=True)]
        kind = np.uint32 if values.dtype == np.uint8 else np.float64  # integers are several times faster
        sums = np.array([
            values[band].sum(axis=0, dtype=kind) if weights is None
            else np.einsum("ijk,ij->jk", values[band], weights[band], dtype=np.float64)
            for band in bands
        ], np.float64)  # fmt: skip
    return (np.add.reduceat(sums, columns, axis=1).T / np.outer(widths, heights)).T


@dataclass(frozen=True)
class Geometry:
    """Where an even grid's cells lie. x runs along an array's last axis, y down its rows, z across slices."""

    pixel: tuple[float, ...] = (1.0, 1.0)  # a cell's width, height and, in a volume, depth
    origin: tuple[float, ...] = (0.0, 0.0)  # x, y and z of the first cell's outer corner
    error: float = field(default=0.0, compare=False)  # of the distance, from making the grids even and square


@dataclass(frozen=True, eq=False)
class Places:
    """Where the cells of any other grid lie, or scattered points.

    Cells are at one place if their coordinates are equal to the last bit.
    """

    points: Floats  # the masses' shape, and then x, y and perhaps z; on a sphere, longitude and latitude
    radius: float | None = None  # of that sphere, on which coordinates are degrees; None in flat space


@dataclass(frozen=True)
class Turn:
    """What reading did to a stored array to show it upright: it reordered the axes, then reversed some."""

    order: tuple[int, ...] = (0, 1)  # for each axis of the result, the stored axis that it was
    reversed_axes: tuple[int, ...] = ()  # of the result

    def done_to(self, grid: NDArray[Any]) -> NDArray[Any]:
        """Return the array upright. Further axes, such as colour, stay last."""
        return np.flip(grid.transpose(self._order_of(grid.ndim)), self.reversed_axes)

    def undone_in(self, grid: Floats) -> Floats:
        back = np.argsort(self._order_of(grid.ndim))
        return np.ascontiguousarray(np.flip(grid, self.reversed_axes).transpose(back))

    def then(self, later: "Turn") -> "Turn":
        axes = max(len(self.order), len(later.order))
        first, second = self._order_of(axes), later._order_of(axes)
        return Turn(
            tuple(first[axis] for axis in second),
            tuple(k for k in range(axes) if (second[k] in self.reversed_axes) != (k in later.reversed_axes)),
        )

    def _order_of(self, axes: int) -> tuple[int, ...]:
        return (*self.order, *range(len(self.order), axes))


NO_TURN = Turn()


@dataclass(frozen=True, eq=False)
class Response:
    """How the unscaled masses follow the cells' values: weight * value, or weight * (white - value)."""

    weight: NDArray[Any] | float = 1.0  # alpha times any factors; 0 where a cell is empty whatever its value
    inverted: bool = False
    brightest: NDArray[np.bool_] | None = None  # the cells that set white, where that is the largest value
    stored_alpha: Floats | None = None  # by which the file has multiplied its values already

    def by_value(self, slope: Floats) -> Floats:
        weighted = slope * self.weight
        by_value = -weighted if self.inverted else weighted
        if self.brightest is not None:  # an equal share for each is a subgradient where several tie
            by_value[self.brightest] += weighted.sum() / np.count_nonzero(self.brightest)
        if self.stored_alpha is not None:
            np.divide(by_value, self.stored_alpha, out=by_value, where=self.stored_alpha > 0)
        return by_value + 0.0  # turns -0 into 0


@dataclass(frozen=True, eq=False)
class Unseen:
    """What a picture's brightness leaves out, as means over blocks, so that a pair can be told it differs."""

    colour: Floats | None = None  # red and blue less green, where it is opaque; full scale is 1
    alpha: Floats | None = None
    white: float = 1.0  # in the unit of the masses
    profile: Profile = None


@dataclass(frozen=True, eq=False)
class Measure:
    """A picture, a volume or a list of points, as a mass on each cell."""

    mass: Floats  # (rows, columns), (slices, rows, columns) or (points, 1); C order, not negative, sums to 1
    total: float  # the sum before scaling, in the file's own values; inf if that overflows
    name: str  # how messages refer to it
    notes: Messages = ()  # what the user should know about how it was read
    coordinates: Coordinates | None = None
    depth: int | None = None  # bits of the stored integers; None for floats, text and rescaled integers
    turn: Turn = NO_TURN
    response: Response = Response()
    missing: NDArray[np.bool_] | None = None  # the cells that have no data, if there are any
    frames: int = 1  # how many its file has
    has_fields: bool = False  # its file has variables, columns or bands to choose from
    why_unplaced: str = ""  # why coordinates that its file has were left aside
    channel: "Measure | Message | None" = None  # the colour that --field names, or why it cannot be read
    unseen: Unseen = Unseen()
    is_described: bool = False  # a microscope's or an animation's metadata picked its planes or sized them

    @property
    def shape(self) -> tuple[int, ...]:
        return self.mass.shape

    @property
    def is_scattered(self) -> bool:
        return self.coordinates is not None and self.coordinates.is_scattered

    def by_value(self, slope: Floats) -> Floats:
        """Turn a derivative by each cell's unscaled mass into one by its value."""
        return self.response.by_value(slope)

    def scaled(self, factors: NDArray[Any] | float) -> "Measure":
        """Multiply each cell's mass by a factor of 0 or more. If no mass is left, the total is 0."""
        mass = self.mass * factors
        share = float(mass.sum())
        return replace(
            self,
            mass=mass / (share or 1),
            total=self.total * share if share else 0.0,
            response=replace(self.response, weight=self.response.weight * factors),
        )


@dataclass(frozen=True, eq=False)
class Sites:
    """Point masses anywhere in the plane. They may coincide or have mass 0."""

    points: Floats  # (n, 2): x, y
    mass: Floats  # (n,), not negative, sums to 1
    names: tuple[str, ...] | None = None
    axes: str = "plain"  # by the names of the columns: "plain" x and y, "projected" or "geographic"
    picture: tuple[Floats, Geometry] | None = None  # whose pixel centres they are, in the density's plane
    notes: Messages = ()
