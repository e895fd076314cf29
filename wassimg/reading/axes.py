"""From the coordinates that a file lists to a grid or a list of points, with how much they are rounded."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wassimg.coordinates import DEGREES, Coordinates, Floats, Lattice, System
from wassimg.lengths import DEGREES_IN, METRES
from wassimg.reading.stored import Samples, StoredImage

# Shares of a step by which a coordinate may miss its place: for any reason, and if its digits explain it.
_HARMLESS_MISS, _ROUNDED_MISS = 1e-7, 0.08
_MOST_DECIMALS = 12


class UnusableCoordinatesError(Exception):
    """Coordinates that place no cells. The message is a reason for `without_coordinates`."""


class Axis(NamedTuple):
    first: float  # the centre of the first cell
    step: float  # the mean one; 0 if there is only one cell
    ticks: Floats  # each cell's place, in steps from the first
    rounding: float  # how far it may have moved a centre

    @property
    def is_even(self) -> bool:
        return bool((self.ticks == np.arange(len(self.ticks))).all())


def axis_through(values: Samples, cells: Samples | None = None) -> Axis:
    """The axis, even or not, that has `values` at these cells (default: all in turn)."""
    cells = np.arange(len(values)) if cells is None else cells
    if axis := even_axis(values, cells):
        return axis
    exact = values.astype(np.float64)
    if not (np.isfinite(exact).all() and ((np.diff(exact) > 0).all() or (np.diff(exact) < 0).all())):
        raise UnusableCoordinatesError("one of its axes neither rises nor falls throughout")
    step = (exact[-1] - exact[0]) / cells[-1]
    ticks = np.interp(np.arange(cells[-1] + 1), cells, (exact - exact[0]) / step)
    return Axis(exact[0], step, ticks, _rounding(values))


def even_axis(values: Samples, cells: Samples | None = None) -> Axis | None:
    """Like `axis_through`, but None unless the values are evenly spaced within their rounding."""
    line = even_line(values, np.arange(len(values)) if cells is None else cells, _HARMLESS_MISS)
    count = len(values) if cells is None else cells[-1] + 1
    return line and Axis(line[0], line[1], np.arange(float(count)), line[2])


def even_line(values: Samples, cells: Samples, allowed: float) -> tuple[float, float, float] | None:
    """First centre, step and rounding, unless a value misses by more than its digits and `allowed` steps."""
    centres = values.astype(np.float64)
    if not np.isfinite(centres).all():
        return None
    single = values.dtype.kind == "f" and values.dtype.itemsize < 8
    noise = float(np.spacing(abs(values if single else centres).max())) * (1 if single else 4)
    if len(values) == 1:
        return float(centres[0]), 0.0, noise

    # The line through the ends keeps round numbers round; least squares are closer to rounded ones.
    rise = centres - centres[0]
    start, step = 0.0, rise[-1] / cells[-1]
    if abs(rise - step * cells).max() > noise:
        spread = cells - cells.mean()
        step = (spread * rise).sum() / (spread * spread).sum()
        start = (rise - step * cells).mean()
    miss = float(abs(rise - start - step * cells).max())
    rounding = max(last_digit(centres), 2 * noise)
    if abs(centres).max() < 1e38 and (centres.astype(np.float32) == centres).all():
        # They were computed in single precision, however they are stored.
        rounding = max(rounding, 4 * float(np.spacing(np.float32(abs(centres).max()))))
    if not step or miss > max(allowed * abs(step), min(rounding, _ROUNDED_MISS * abs(step))):
        return None
    return float(centres[0] + start), float(step), 2 * miss + noise


def last_digit(values: Floats) -> float:
    """What the last decimal is worth that any of the values needs; 0 if they are not rounded."""
    for decimals in range(_MOST_DECIMALS):
        if (np.round(values, decimals) == values).all():
            return 10.0**-decimals
    return 0.0


def rounding_of(number: float) -> float:
    """How far a number in a header may be off. A short one, such as 0.25 or 500350, is meant exactly."""
    _, digits, exponent = Decimal(repr(float(number))).as_tuple()
    is_cut = isinstance(exponent, int) and exponent <= -3 and len(digits) >= 4
    return (0.5 * 10.0 ** int(exponent) if is_cut else 0.0) + 4 * float(np.spacing(abs(number)))


def header_rounding(origin: ArrayLike, steps: ArrayLike, shape: Sequence[int]) -> Floats:
    """How far a cell may be off in each coordinate, if a header gives these numbers."""
    of_each = np.vectorize(rounding_of, otypes=[np.float64])
    return np.asarray(of_each(origin) + np.array(shape[::-1]) @ of_each(steps))


def without_coordinates(stored: StoredImage, reason: str) -> StoredImage:
    note = f"{reason}, so it was read as plain pixels, without coordinates"
    return replace(stored, coordinates=None, why_unplaced=reason).noting(note)


def from_axes(centres: Sequence[Samples], units: Sequence[str], system: System | None = None) -> Coordinates:
    """A grid from the centres along x, y and perhaps z, even or not, in the type that the file stores."""
    x, *others = centres
    if units[0] == DEGREES and abs(np.diff(x.astype(float))).max(initial=0) > 180:
        x = np.unwrap(x.astype(float), period=360).astype(x.dtype)
    return on_these_axes([axis_through(values) for values in (x, *others)], units, system)


def on_these_axes(axes: Sequence[Axis], units: Sequence[str], system: System | None) -> Coordinates:
    unit, factors = common_unit(units)
    origin, sides, rounding = (
        np.transpose([(axis.first, axis.step, axis.rounding) for axis in axes]) * factors
    )
    sides[sides == 0] = next((abs(side) for side in sides if side), 1.0)  # an axis with a single cell
    lattice = Lattice(origin, np.diag(sides), tuple(axis.ticks for axis in axes))
    return Coordinates(lattice, unit, system, rounding)


def from_points(
    columns: Sequence[Samples], units: Sequence[str], system: System | None = None
) -> Coordinates:
    """Cells from an array each of x, y and perhaps z, NaN where unknown. One axis makes a list of points."""
    unit, factors = common_unit(units)
    points = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float64)
    points *= factors
    rounding = np.array([_rounding(values) for values in columns]) * factors
    return Coordinates(points[:, None] if points.ndim == 2 else points, unit, system, rounding)


def _rounding(values: Samples) -> float:
    """By their number type, and by their decimals if they have so many that they look cut off."""
    known = values[np.isfinite(values)]
    if values.dtype.kind != "f" or not known.size:
        return 0.0
    digit = last_digit(known[:: 1 + known.size // 4096].astype(np.float64))
    return float(np.spacing(abs(known).max())) + (digit / 2 if digit <= 1e-3 else 0.0)


def common_unit(units: Sequence[str]) -> tuple[str, Floats]:
    """The first unit that is named, and the factors that convert each coordinate to it."""
    named = [unit for unit in units if unit]
    if DEGREES in named and len(units) > 2:
        raise UnusableCoordinatesError("it has longitude, latitude and a third axis, which share no unit")
    if len(set(named)) <= 1:
        is_half_geographic = named == [DEGREES]
        return named[0] if named and not is_half_geographic else "", np.ones(len(units))
    for sizes in (METRES, DEGREES_IN):
        if set(named) <= sizes.keys():
            return named[0], np.array([sizes[unit or named[0]] / sizes[named[0]] for unit in units])
    raise UnusableCoordinatesError("its axes are in " + " and ".join(map(repr, dict.fromkeys(named))))


def upright(stored: StoredImage, coordinates: Coordinates, *, y_down: bool = False) -> StoredImage:
    """A picture with the coordinates of its stored samples, shown with x to the right and y upwards."""
    cells, columns, rows = coordinates.cells, False, False
    if isinstance(cells, Lattice) and not (cells.steps[0, 1] or cells.steps[1, 0]):
        x, y = cells.steps[0, 0], cells.steps[1, 1]
        columns, rows = bool(x < 0), bool(y < 0 if y_down else y > 0)
    shown = coordinates.flipped([axis for axis, flip in enumerate((rows, columns)) if flip])
    return replace(stored, orientation=((1, 2), (4, 3))[rows][columns], coordinates=shown)
