"""Where the cells of a variable lie: its axes, its auxiliary coordinates and its grid mapping."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Turn
from wassimg.measures.coordinates import DEGREES, Coordinates, Floats, StraightGrid, System
from wassimg.measures.lengths import DEGREES_IN, EARTH_RADIUS, METRES
from wassimg.reading import axis_names
from wassimg.reading.axes import UnusableCoordinatesError, common_unit, from_axes, from_points
from wassimg.reading.scientific import cf_bounds
from wassimg.reading.scientific.cf_axes import Coordinate, FrameAxes, geographic_direction
from wassimg.reading.scientific.datasets import Index, Variable, leaf_of, number_in
from wassimg.reading.scientific.packing import values_of
from wassimg.reading.stored import Samples
from wassimg.reading.volumes import rising_order

_MAPPING_KEYS = ("grid_mapping_name", "crs_wkt", "spatial_ref", "epsg_code", "proj4", "proj4_params")
_MOST_CORNERS = 16


class FrameLocation(NamedTuple):
    turn: Turn  # that shows the frame upright
    coordinates: Coordinates | None = None  # after that turn
    notes: Messages = ()
    problem: str = ""  # why its coordinates cannot be used


class Locator:
    """Places the frames of one variable."""

    def __init__(
        self,
        data: Variable,
        others: Sequence[Variable],
        coordinates: Sequence[Coordinate],
        axes: FrameAxes,
        volume: bool,
        with_bounds: bool,
    ) -> None:
        cells, colour, _ = axes
        self._data, self._others, self._cells = data, others, cells
        self._directions = "xyz" if volume else "xy"
        self._usable = [c for c in coordinates if set(c.axes) & set(cells) and not set(c.axes) & set(colour)]
        self._scales = [self._along(axis) for axis in reversed(cells)] if len(cells) > 1 else []
        self._mapping = _grid_mapping(data, others)
        self._chosen = self._choose()
        self._bounds = [_bounds_of(c.variable, others) for c in self._chosen] if with_bounds else []
        self._lacks_bounds = (
            with_bounds and not all(self._bounds) and any(c.variable.text("bounds") for c in self._chosen)
        )
        has_axes = len(cells) == 2 and self._chosen == self._scales and not self._chosen[0].is_geographic
        is_projected = has_axes and (self._mapping or _unit(self._chosen[0]) in METRES)
        self._angles = self._auxiliary(geographic=True) if is_projected else []
        self._latest: tuple[list[Index], FrameLocation] | None = None

    def placement(self, index: Index) -> FrameLocation:
        """Of the frame at this index. Coordinates may change from frame to frame, but seldom do."""
        key = [tuple(index[axis] for axis in coordinate.axes) for coordinate in self._chosen + self._angles]
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._place(index)
        return self._latest[1]

    def _along(self, axis: int) -> Coordinate | None:
        return next((c for c in self._usable if c.axes == (axis,) and (c.is_axis or c.direction)), None)

    def _choose(self) -> list[Coordinate]:
        """The axes, unless they say less about the place than auxiliary coordinates do."""
        scales = [scale for scale in self._scales if scale]
        scales = scales if len(scales) == len(self._cells) else []
        if scales and (self._mapping or _unit(scales[0]) in (*METRES, DEGREES)):
            return scales
        projected, geographic = self._auxiliary(geographic=False), self._auxiliary(geographic=True)
        if projected and self._mapping and not self._mapping_name.startswith("rotated"):
            return projected
        return geographic or projected or scales

    def _auxiliary(self, *, geographic: bool) -> list[Coordinate]:
        found = []
        for direction in self._directions:
            fitting = [
                c for c in self._usable
                if c.direction == direction and (direction == "z" or c.is_geographic == geographic)
            ]  # fmt: skip
            if not fitting:
                return []
            found.append(max(fitting, key=lambda c: len(set(c.axes) & set(self._cells))))
        return found if set(self._cells) <= {axis for c in found for axis in c.axes} else []

    @property
    def _mapping_name(self) -> str:
        return self._mapping.text("grid_mapping_name") if self._mapping else ""

    def _place(self, index: Index) -> FrameLocation:
        turn = self._turn_by_axes(index)
        if not self._chosen:
            return FrameLocation(turn, problem=self._why_none())
        try:
            coordinates = self._coordinates(index)
        except UnusableCoordinatesError as error:
            return FrameLocation(turn, problem=str(error))
        if len(self._cells) == 3:
            return FrameLocation(*rising_order(coordinates), self._left_aside(coordinates))
        coordinates = coordinates.flipped(turn.reversed_axes)
        if self._angles and isinstance(coordinates.cells, StraightGrid) and min(coordinates.cells.counts) > 1:
            angles = from_points([self._values(c, index) for c in self._angles], [DEGREES] * 2)
            if np.isfinite(angles.centres()).all():
                coordinates = replace(coordinates, in_degrees=angles.flipped(turn.reversed_axes))
        return FrameLocation(turn, coordinates, self._left_aside(coordinates))

    def _turn_by_axes(self, index: Index) -> Turn:
        """x rises to the right. In a picture y rises upwards, and in a volume with the index, as z does."""
        count = len(self._cells)
        if count == 1 or (count == 2 and self._scales[1] is None):
            return Turn()
        flips = []
        for axis, scale in enumerate(reversed(self._scales)):
            if scale is not None:
                centres = self._values(scale, index).ravel().astype(np.float64)
                if _unit(scale) == DEGREES and scale.direction == "x":
                    centres = np.unwrap(centres, period=360)
                is_upwards = (count, axis) == (2, 0) and not axis_names.counts_downwards(scale.variable.leaf)
                flips += (
                    [axis] if (centres[0] < centres[-1] if is_upwards else centres[0] > centres[-1]) else []
                )
        return Turn(reversed_axes=tuple(flips))

    def _coordinates(self, index: Index) -> Coordinates:
        values, units = [self._values(c, index) for c in self._chosen], [_unit(c) for c in self._chosen]
        are_axes = self._chosen == self._scales
        system = None
        if self._mapping and (are_axes or DEGREES not in units or self._mapping_name == "latitude_longitude"):
            system = _system(self._mapping, units[0], values)
        if are_axes and all(map(_is_monotonic, values, units)):
            coordinates = from_axes([centres.ravel() for centres in values], units, system)
        else:
            coordinates = from_points(values, units, system)
        return replace(coordinates, areas=self._areas(index, units))

    def _areas(self, index: Index, units: list[str]) -> Floats | None:
        if not (self._bounds and all(self._bounds)) or len(self._cells) == 1:
            return None
        on_sphere, edges = units[0] == DEGREES or self._mapping_name.endswith("latitude_longitude"), []
        for coordinate, bounds, factor in zip(self._chosen, self._bounds, common_unit(units)[1], strict=True):
            assert bounds
            own = (*(index[axis] for axis in coordinate.axes), slice(None))
            values = self._arranged(values_of(bounds, np.asarray(bounds.read(own))), coordinate)
            is_radians = on_sphere and coordinate.variable.text("units").casefold().startswith("rad")
            edges.append(values.astype(np.float64) * (DEGREES_IN["rad"] if is_radians else factor))
        if all(ends.shape[-1] == 2 for ends in edges):
            areas = cf_bounds.between_edges(edges, on_sphere=on_sphere)
        elif len(edges) == 2 and edges[0].shape[-1] == edges[1].shape[-1]:
            areas = cf_bounds.within_corners(*edges, on_sphere=on_sphere)
        else:
            option = "multiply by their sizes, and leave out --per-area"
            raise InputError("has bounds that give its cells no size", option=option)
        return np.broadcast_to(np.nan_to_num(areas), [self._data.shape[axis] for axis in self._cells])

    def _arranged(self, values: Samples, coordinate: Coordinate) -> Samples:
        """With an axis for each of the cells', of length 1 where it does not vary. Corners stay last."""
        order = np.argsort([self._cells.index(axis) for axis in coordinate.axes if axis in self._cells])
        shape = [self._data.shape[axis] if axis in coordinate.axes else 1 for axis in self._cells]
        return values.transpose(*order, *range(len(order), values.ndim)).reshape(
            *shape, *values.shape[len(order) :]
        )

    def _values(self, coordinate: Coordinate, index: Index) -> Samples:
        variable = coordinate.variable
        own = tuple(index[axis] for axis in coordinate.axes)
        values = self._arranged(values_of(variable, np.asarray(variable.read(own))), coordinate)
        if coordinate.is_geographic and variable.text("units").casefold().startswith("rad"):
            return np.degrees(values)
        if coordinate.is_geographic and len(coordinate.axes) > 1:  # such as -999, with no attribute to say so
            return np.where(abs(values) > (720 if coordinate.direction == "x" else 90.001), np.nan, values)
        is_depth = coordinate.direction == "z" and variable.text("positive").casefold() == "down"
        return 0.0 - values if is_depth and len(self._chosen) == 3 else values

    def _why_none(self) -> str:
        if any(self._scales) or any(c.direction in ("x", "y") for c in self._usable):
            return "it has coordinates for only some of its axes"
        if self._mapping:
            return "it has a grid mapping, but no x and y"
        strays = [
            other.leaf for other in self._others
            if other.shape and other.dtype.kind in "iuf"
            and (geographic_direction(other) or other.leaf.casefold() in ("x", "y"))
        ]  # fmt: skip
        if len(strays) > 1 and self._data.leaf not in strays:
            return f"its {strays[0]!r} and {strays[1]!r} are not attached to the axes that were read"
        return ""

    def _left_aside(self, coordinates: Coordinates) -> Messages:
        notes, is_geographic = [], self._chosen[0].is_geographic
        named = self._data.text("grid_mapping")
        if not (is_geographic or self._mapping or coordinates.in_degrees):
            if named:
                notes.append(
                    Message(
                        "no grid mapping",
                        f"lacks its grid mapping {named!r}, so its reference system is unknown",
                    )
                )
            if self._auxiliary(geographic=True):
                notes.append(
                    Message(
                        "unused angles",
                        "was placed by its x and y, which are lengths, and not by its longitudes and "
                        "latitudes",
                    )
                )
        if self._lacks_bounds:
            notes.append(
                Message(
                    "no bounds",
                    "lacks the bounds that its coordinates name, so --per-area lets cells reach halfway to "
                    "their neighbours",
                    "pass the whole file or Dataset",
                )
            )
        heights = [c for c in self._usable if c.direction == "z" and c not in self._chosen]
        if heights and len(self._cells) == 1:
            remedy = "" if is_geographic else "--volume uses it"
            cause = f"its coordinate {heights[0].variable.leaf!r} was left aside"
            notes.append(Message("unused height", cause, remedy))
        return tuple(notes)


def _is_monotonic(values: Samples, unit: str) -> bool:
    centres = values.ravel().astype(np.float64)
    steps = np.diff(np.unwrap(centres, period=360) if unit == DEGREES else centres)
    return bool((steps > 0).all() or (steps < 0).all())


def _unit(coordinate: Coordinate) -> str:
    if coordinate.is_geographic:
        return DEGREES
    unit = axis_names.unit_named(coordinate.variable.text("units"))
    # Such as those around a rotated pole, which are no longitude and latitude on the Earth.
    return "deg" if re.match(r"(?i)deg(?:rees?)?(?:_?[en]\w*)?$", unit) else unit


def _grid_mapping(data: Variable, others: Sequence[Variable]) -> Variable | None:
    """Of several, the projection. rioxarray keeps one as a coordinate, without always naming it."""
    names = data.text("grid_mapping").replace(":", " ").split() or data.text("coordinates").split()
    leaves = set(map(leaf_of, names))
    found = [other for other in others if other.leaf in leaves and any(map(other.text, _MAPPING_KEYS))]
    return min(found, key=lambda one: one.text("grid_mapping_name") == "latitude_longitude", default=None)


def _bounds_of(coordinate: Variable, others: Sequence[Variable]) -> Variable | None:
    name = leaf_of(coordinate.text("bounds"))
    fitting = (one for one in others if one.leaf == name and one.shape[:-1] == coordinate.shape)
    return next((one for one in fitting if one.shape[-1] in range(2, _MOST_CORNERS + 1)), None)


def _system(mapping: Variable, unit: str, centres: list[Samples]) -> System:
    """CF's parameters are in lower case. The other attributes are those of the file format, or of GDAL."""
    keys = [key for key in map(str, mapping.attributes) if key[:1].islower() and key != "coordinates"]
    given = {key: mapping.attributes[key] for key in keys}
    metres = METRES.get(unit, 1.0)
    offsets = {key: number_in(given, key, 0.0) for key in ("false_easting", "false_northing")}
    # They are in the axes' unit. Some writers leave them in metres, which would put the grid off the Earth.
    reach = max(
        np.fmin.reduce(abs(at - offset), None) for at, offset in zip(centres, offsets.values(), strict=False)
    )
    if metres != 1 and reach * metres <= np.pi * EARTH_RADIUS:
        given |= {key: offset * metres for key, offset in offsets.items() if key in given}
    return System.grid_mapping(given)
