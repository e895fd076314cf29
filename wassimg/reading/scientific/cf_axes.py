"""Which variables are the coordinates of another, and which of its axes make a frame, as CF says."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wassimg.reading import axis_names
from wassimg.reading.scientific.datasets import Variable, leaf_of

_COLOUR_AXES = re.compile(r"c|rgba?|colou?rs?", re.IGNORECASE)
_MAYBE_COLOUR_AXES = re.compile(r"|dim_\d+|bands?|channels?", re.IGNORECASE)
_VERTICAL = re.compile(
    r"n?zc?|depth\w?|height|altitude|alt|elevation|lev|level|slices?|bottom_top", re.IGNORECASE
)
_ANGLES = {
    "x": (re.compile(r"degrees?[_ ]?e(ast)?"), re.compile(r"(nav_|x|t|geo)?lon(g|gitude)?s?(_\w+)?")),
    "y": (re.compile(r"degrees?[_ ]?n(orth)?"), re.compile(r"(nav_|x|t|geo)?lat(itude)?s?(_\w+)?")),
}


class Coordinate(NamedTuple):
    variable: Variable
    axes: tuple[int, ...]  # for each of its own axes, that of the data
    direction: str | None  # "x", "y", "z", or another such as "t"; None if nothing tells
    is_geographic: bool  # a longitude or latitude on the Earth
    is_axis: bool  # it has the name of its dimension


class FrameAxes(NamedTuple):
    """The axes of a variable that make one frame. All others count frames."""

    cells: tuple[int, ...]  # slices, rows and columns; rows and columns; or the one axis of a list of points
    colour: tuple[int, ...] = ()
    colour_is_guess: bool = False


def coordinates_of(data: Variable, others: Sequence[Variable]) -> list[Coordinate]:
    """Those of its dimensions, those that it names, and then any other longitudes and latitudes that fit."""
    listed = {leaf_of(name) for name in data.text("coordinates").split()}
    found = []
    for other in sorted(others, key=lambda other: (other.leaf not in listed, -_kinship(other, data))):
        if other.name == data.name or other.dtype.kind not in "iuf" or not other.shape:
            continue
        is_axis = len(other.shape) == 1 and other.name in data.dimensions
        angle = geographic_direction(other)
        if not (is_axis or angle or other.leaf in listed):
            continue
        axes = (data.dimensions.index(other.name),) if is_axis else _shared_axes(other, data)
        if axes and other.shape == tuple(data.shape[axis] for axis in axes):
            found.append(Coordinate(other, axes, angle or _direction(other), angle is not None, is_axis))
    return sorted(found, key=lambda coordinate: not coordinate.is_axis)


def geographic_direction(variable: Variable) -> str | None:
    """ "x" for a longitude on the Earth, and "y" for a latitude."""
    units, standard_name = variable.text("units").casefold(), variable.text("standard_name").casefold()
    if standard_name.startswith("grid_") or variable.leaf.casefold() in ("rlon", "rlat"):
        return None  # around a rotated pole
    for direction, (unit, name) in _ANGLES.items():
        is_named = name.fullmatch(standard_name or variable.leaf.casefold())
        if unit.fullmatch(units) or (is_named and (not units or units.startswith(("deg", "rad")))):
            return direction
    return None


def points_axis(coordinates: Sequence[Coordinate]) -> int | None:
    """The axis of a list of points, along which both x and y run."""
    along = {
        direction: {c.axes[0] for c in coordinates if c.direction == direction and len(c.axes) == 1}
        for direction in "xy"
    }
    shared = along["x"] & along["y"]
    is_grid = any(c.is_axis and c.direction in ("x", "y") and c.axes[0] not in shared for c in coordinates)
    return min(shared) if shared and not is_grid else None


def frame_axes(data: Variable, coordinates: Sequence[Coordinate], volume: bool) -> FrameAxes:
    directions = _axis_directions(data, coordinates)
    points = points_axis(coordinates)
    if points is not None and not {"x", "y"} <= set(directions):
        return FrameAxes((points,))
    if volume and len(data.shape) >= 3:
        return FrameAxes(_volume_axes(data.shape, directions))

    long_axes = [axis for axis, length in enumerate(data.shape) if length != 1]
    colour, is_guess = _colour_axis(data, long_axes)
    long_axes = [axis for axis in long_axes if axis not in colour]
    if directions.count("x") == directions.count("y") == 1:
        named = (directions.index("y"), directions.index("x"))
        if len(long_axes) < 2 or set(named) <= set(long_axes):
            return FrameAxes(named, colour, is_guess)
    curved = next((c.axes for c in coordinates if c.is_geographic and len(c.axes) == 2), ())
    if len(long_axes) >= 2:
        rows, columns = sorted(curved) if curved and set(curved) <= set(long_axes) else long_axes[-2:]
    else:
        rows, columns = min(int(np.argmax(data.shape)), len(data.shape) - 2), len(data.shape) - 1
    return FrameAxes((columns, rows) if directions[columns] == "y" else (rows, columns), colour, is_guess)


def _kinship(first: Variable, second: Variable) -> int:
    """How many groups the two share: a name means the nearest variable that has it."""
    groups = zip(first.name.split("/")[:-1], second.name.split("/")[:-1], strict=False)
    return sum(one == other for one, other in groups)


def _shared_axes(other: Variable, data: Variable) -> tuple[int, ...]:
    if all(other.dimensions):
        is_shared = all(data.dimensions.count(name) == 1 for name in other.dimensions)
        return tuple(map(data.dimensions.index, other.dimensions)) if is_shared else ()
    # Plain HDF5 names no axes, so only the shape tells, and a single length is too little.
    count, axes = len(other.shape), tuple(range(len(data.shape)))
    if count == 1 and len(axes) > 1:
        return ()
    return axes[-count:] if other.shape == data.shape[-count:] else axes[:count]


def _direction(variable: Variable) -> str | None:
    if axis := variable.text("axis").lower():
        return axis
    hints = variable.text("standard_name"), variable.leaf
    return next(filter(None, map(_direction_named, hints)), "z" if variable.text("positive") else None)


def _direction_named(name: str) -> str | None:
    if name.casefold() in ("t", "time"):
        return "t"
    return "z" if _VERTICAL.fullmatch(name) else axis_names.direction_of(name)


def _axis_directions(data: Variable, coordinates: Sequence[Coordinate]) -> list[str | None]:
    def direction(axis: int) -> str | None:
        along = [c for c in coordinates if c.axes == (axis,) and c.direction]
        if along and (along[0].is_axis or len({c.direction for c in along}) == 1):
            return along[0].direction
        return _direction_named(leaf_of(data.dimensions[axis]))

    return [direction(axis) for axis in range(len(data.shape))]


def _colour_axis(data: Variable, long_axes: list[int]) -> tuple[tuple[int, ...], bool]:
    if len(long_axes) > 2 and data.shape[last := long_axes[-1]] in (3, 4):
        name = leaf_of(data.dimensions[last])
        if _COLOUR_AXES.fullmatch(name) or _MAYBE_COLOUR_AXES.fullmatch(name):
            return (last,), not _COLOUR_AXES.fullmatch(name)
    if data.text("INTERLACE_MODE") == "INTERLACE_PLANE" and len(data.shape) == 3 and data.shape[0] in (3, 4):
        return (0,), False
    return (), False


def _volume_axes(shape: tuple[int, ...], directions: list[str | None]) -> tuple[int, ...]:
    """Those named z, y and x. The last of the others stand in for any that are not, but time only at need."""
    named = {
        direction: directions.index(direction) for direction in "zyx" if directions.count(direction) == 1
    }
    spare = [axis for axis in range(len(shape)) if axis not in named.values()]
    spare.sort(key=lambda axis: directions[axis] != "t")
    x, y, z = (named[direction] if direction in named else spare.pop() for direction in "xyz")
    return z, y, x
