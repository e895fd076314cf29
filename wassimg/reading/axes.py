"""From the coordinates that a file lists to a grid or a list of points, with how much they are rounded."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.errors import Message
from wassimg.measures.coordinates import (
    DEGREES,
    CoordinateRounding,
    Coordinates,
    Floats,
    StraightGrid,
    System,
    arithmetic_error,
)
from wassimg.measures.lengths import DEGREES_IN, METRES
from wassimg.reading.axis_names import direction_of
from wassimg.reading.precision import FEWEST_ROUNDED, axis_rounding, last_digit, list_rounding
from wassimg.reading.stored import Samples, StoredImage

# Shares of a step by which the values of a grid's axis may miss: for any reason, and if digits explain it.
_ANY_MISS, _ROUNDED_MISS = 0.01, 0.08
_MOST_STEPS = 2.0**30  # of its shortest; counted from the end of a longer axis, cells lose their digits


class UnusableCoordinatesError(Exception):
    """Coordinates that place no cells. The message is a reason for `without_coordinates`."""


class Axis(NamedTuple):
    first: float  # the centre of the first cell
    step: float  # the mean one; 0 if there is only one cell
    ticks: Floats  # each cell's place, in steps from the first
    rounding: float  # how far storing may have moved a centre


def axis_through(values: Samples, cells: Samples | None = None) -> Axis:
    """The axis that has exactly `values` at these cells (default: all in turn)."""
    cells = np.arange(len(values)) if cells is None else cells
    exact, even = values.astype(np.float64), np.arange(cells[-1] + 1.0)
    if not (np.isfinite(exact).all() and ((np.diff(exact) > 0).all() or (np.diff(exact) < 0).all())):
        raise UnusableCoordinatesError("one of its axes neither rises nor falls throughout")
    if len(values) == 1:
        return Axis(exact[0], 0.0, even, axis_rounding(values))
    rise = exact - exact[0]
    step = rise[-1] / cells[-1]
    if abs(rise - step * cells).max() <= arithmetic_error(abs(exact).max()):  # nothing was cut, then
        return Axis(exact[0], step, even, 0.0)
    return Axis(exact[0], step, np.interp(even, cells, rise / step), axis_rounding(values))


def makes_an_axis(values: Samples) -> bool:
    """False for sorted values of which some are far out, as a fill value is."""
    gaps = abs(np.diff(values.astype(np.float64)))
    return not gaps.sum() > _MOST_STEPS * gaps.min(initial=np.inf)


def looks_even(values: Floats, cells: Samples | None = None) -> bool:
    """Whether the values are those of these cells of an even grid, roughly. No cell is moved for it."""
    cells = np.arange(len(values)) if cells is None else cells
    if len(values) == 1:
        return True
    rise, spread = values - values.mean(), cells - cells.mean()
    step = (spread * rise).sum() / (spread * spread).sum()
    digit = max(last_digit(values), 2 * axis_rounding(values))
    digit = 0.0 if digit >= 1 and len(values) < FEWEST_ROUNDED else digit
    allowed = np.clip(digit, _ANY_MISS * abs(step), _ROUNDED_MISS * abs(step))
    return bool(step and abs(rise - step * spread).max() <= allowed)


def without_coordinates(stored: StoredImage, reason: str) -> StoredImage:
    note = Message("no coordinates", f"{reason}, so it was read as plain pixels, without coordinates")
    return replace(stored, coordinates=None, why_unplaced=reason).noting(note)


def unread_axes(stored: StoredImage, names: Iterable[str]) -> StoredImage:
    """For a format that may hold arrays or labels named like x and y, but does not tie them to its cells."""
    found = {direction_of(name): name for name in names}
    if not {"x", "y"} <= found.keys():
        return stored
    reason = (
        f"its {found['x']!r} and {found['y']!r} would count as axes only in NetCDF or an xarray DataArray"
    )
    return without_coordinates(stored, reason)


def from_axes(centres: Sequence[Samples], units: Sequence[str], system: System | None = None) -> Coordinates:
    """A grid from the centres along x, y and perhaps z, even or not, in the type that the file stores."""
    x, *others = centres
    if not all(map(makes_an_axis, centres)):
        return from_points(np.meshgrid(*centres[::-1], indexing="ij", sparse=True)[::-1], units, system)
    if units[0] == DEGREES and abs(np.diff(x.astype(float))).max(initial=0) > 180:
        across = axis_through(np.unwrap(x.astype(float), period=360))
        across = across._replace(rounding=axis_rounding(x))
    else:
        across = axis_through(x)
    return on_these_axes([across, *map(axis_through, others)], units, system)


def on_these_axes(axes: Sequence[Axis], units: Sequence[str], system: System | None) -> Coordinates:
    unit, factors = common_unit(units)
    origin, sides, rounding = (
        np.transpose([(axis.first, axis.step, axis.rounding) for axis in axes]) * factors
    )
    sides[sides == 0] = next((abs(side) for side in sides if side), 1.0)  # an axis with a single cell
    lattice = StraightGrid(origin, np.diag(sides), tuple(axis.ticks for axis in axes))
    return Coordinates(lattice, unit, system, CoordinateRounding(rounding))


def from_points(
    columns: Sequence[Samples], units: Sequence[str], system: System | None = None
) -> Coordinates:
    """Cells from an array each of x and perhaps y and z, NaN where unknown. Flat ones make a list."""
    if len(columns) == 1:  # points on a line
        columns, units = [columns[0], np.zeros_like(columns[0])], [units[0], units[0]]
    unit, factors = common_unit(units)
    points = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float64)
    points *= factors
    fixed, rate = np.transpose([list_rounding(values) for values in columns])
    cells = points[:, None] if points.ndim == 2 else points
    return Coordinates(cells, unit, system, CoordinateRounding(fixed * factors, rate))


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
    if isinstance(cells, StraightGrid) and not (cells.steps[0, 1] or cells.steps[1, 0]):
        x, y = cells.steps[0, 0], cells.steps[1, 1]
        columns, rows = bool(x < 0), bool(y < 0 if y_down else y > 0)
    shown = coordinates.flipped([axis for axis, flip in enumerate((rows, columns)) if flip])
    return replace(stored, orientation=((1, 2), (4, 3))[rows][columns], coordinates=shown)
