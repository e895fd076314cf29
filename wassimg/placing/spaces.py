"""The one choice of metric: from the coordinates of two files to the space that they share."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.coordinates import DEGREES, Coordinates, Floats, Lattice, System
from wassimg.errors import InputError
from wassimg.lengths import DEGREES_IN, EARTH_RADIUS, METRES
from wassimg.measures import Density
from wassimg.placing import earth, sky
from wassimg.placing.earth import LONGITUDE_LATITUDE, UnknownSystemError

ANGLE_TOLERANCE = 1e-5  # radians; DICOM files often give directions to five or six digits

_SAME_PLACE = 1e-7  # of the sphere's radius: definitions that agree so closely differ by their rounding
_SAMPLES = 5  # along each axis of a grid
_KINDS = {"crs": "on the Earth", "cf": "on the Earth", "geotiff": "on the Earth", "sky": "on the sky"}


class Space(NamedTuple):
    """Distances are straight, or with a `radius` they follow great circles between angles in degrees."""

    source: Coordinates
    target: Coordinates
    unit: str  # of a length; empty if neither file says
    radius: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def grids(self) -> tuple[Coordinates, Coordinates]:
        return self.source, self.target

    @property
    def is_sky(self) -> bool:
        """Each grid is then still in the plane of its projection."""
        return self.source.system is not None and self.source.system.kind == "sky"

    def measurable(self, points: Floats, grid: Coordinates) -> Floats:
        """Points of one of the two grids, in the coordinates that the metric takes."""
        if self.is_sky and grid.system and self.source.system:
            return sky.to_angles(points, grid.system, self.source.system)
        return points


def coordinates_of(image: Density) -> Coordinates:
    if image.coordinates is None:
        is_volume = image.mass.ndim == 3
        reason = image.why_unplaced or (
            "it gives no voxel size" if is_volume else "dots per inch do not count"
        )
        raise InputError(
            f"{image.name}: has no coordinates ({reason}); "
            f"give the size of a cell with --pixel-size {'DX[,DY,DZ]' if is_volume else 'DX[,DY]'}"
        )
    return image.coordinates


def or_as_pictures(*images: Density) -> str:
    """The end of a remedy. A list of points is nothing without its coordinates."""
    if any(image.is_scattered for image in images):
        return ""
    return ", or leave the coordinates aside with --align pixels or --align side"


def own_space(image: Density) -> Space:
    """The space of one image, whatever it is compared with."""
    return common_space(image, image)


def common_space(source: Density, target: Density) -> Space:
    """Raises `InputError` if a file has no coordinates, or the two have nothing in common."""
    first, second = (_with_known_angles(coordinates_of(image)) for image in (source, target))
    try:
        first, second, notes = _with_equal_dimensions(first, second, source.name, target.name)
        return _chosen(first, second)._replace(notes=notes)
    except UnknownSystemError as error:
        raise InputError(
            f"{source.name} and {target.name}: have different reference systems, and "
            f"{error}{or_as_pictures(source, target)}"
        ) from None


def check_latitudes(space: Space, source: Density, target: Density) -> None:
    if space.radius is None:
        return
    for grid, image in zip(space.grids, (source, target), strict=True):
        if space.is_sky and grid.system and grid.system.definition:
            continue
        latitudes = (samples(grid) if isinstance(grid.cells, Lattice) else grid.cells)[..., 1]
        if (abs(latitudes) > 90 + np.max(grid.rounding) + 1e-4).any():
            raise InputError(
                f"{image.name}: its y runs from {np.nanmin(latitudes):g} to {np.nanmax(latitudes):g}, which "
                "cannot be latitudes; check that x and y are not swapped, and that both files are in degrees"
            )


def _chosen(first: Coordinates, second: Coordinates) -> Space:
    kinds = {_KINDS.get(grid.system.kind, "in a patient") for grid in (first, second) if grid.system}
    kinds |= {"on the Earth" for grid in (first, second) if grid.unit == DEGREES}
    if len(kinds) > 1:
        raise UnknownSystemError(f"one is {' and the other '.join(sorted(kinds))}; convert one")
    if kinds == {"on the sky"}:
        return _on_the_sky(first, second)
    if kinds == {"in a patient"}:
        second = _in_the_same_patient(first, second)
    elif kinds:
        return _on_the_earth(first, second)
    return _in_one_system(first, second)


def _in_one_system(first: Coordinates, second: Coordinates) -> Space:
    """What one file leaves unsaid, the other says."""
    unit, system = first.unit or second.unit, first.system or second.system
    second = mapped(second, unit_ratio(second.unit, unit))
    first, second = (replace(grid, unit=unit, system=system) for grid in (first, second))
    if unit == DEGREES or earth.mapping_name(system) == "rotated_latitude_longitude":
        return Space(first, second, "km", EARTH_RADIUS / METRES["km"])
    return Space(first, second, unit)


def unit_ratio(unit: str, into: str) -> float:
    if unit == into or not (unit and into):
        return 1.0
    for sizes in (METRES, DEGREES_IN):
        if unit in sizes and into in sizes:
            return sizes[unit] / sizes[into]
    raise UnknownSystemError(
        f"their units {into!r} and {unit!r} cannot be converted; give both files the same"
    )


def _with_known_angles(grid: Coordinates) -> Coordinates:
    """A grid mapping tells that axes are angles where they do not say so themselves."""
    if not (grid.system and grid.system.kind == "cf" and grid.unit in ("", "deg", DEGREES)):
        return grid
    name = earth.mapping_name(grid.system)
    if name:
        units = {"latitude_longitude": DEGREES, "rotated_latitude_longitude": "deg"}
        if grid.unit == DEGREES and name not in units:  # longitudes and latitudes beside a projection
            return replace(grid, system=None)
        return replace(grid, unit=units.get(name, grid.unit))
    try:
        unit = earth.unit_of(grid.system)
    except UnknownSystemError:
        return grid
    if grid.unit == DEGREES != unit:
        return replace(grid, system=None)
    return replace(grid, unit=unit)


def _on_the_earth(first: Coordinates, second: Coordinates) -> Space:
    first, second = _with_implied_system(first, second), _with_implied_system(second, first)
    if not (first.system and second.system) or first.system == second.system:
        return _in_one_system(
            *(_with_unit(grid, other) for grid, other in ((first, second), (second, first)))
        )
    if all(map(_is_plain_geographic, (first, second))):
        return _in_one_system(first, second)
    first, second = (replace(g, unit=g.unit or earth.unit_of(g.system)) for g in (first, second) if g.system)
    assert first.system and second.system

    # Two descriptions are of one system if converting changes nothing but the unit.
    metres = [earth.metres_in(grid.unit, grid.system) for grid in (first, second) if grid.system]
    sizes = [size or math.radians(EARTH_RADIUS) for size in metres]
    if (metres[0] is None) == (metres[1] is None):
        before = samples(second)[:, :2]
        after = earth.converted(before, second.unit, second.system, first.unit, first.system)
        miss = after - before * (sizes[1] / sizes[0])
        if metres[0] is None and np.isfinite(miss).all():
            miss = (miss + 180) % 360 - 180
        if (abs(miss) * sizes[0] <= _SAME_PLACE * EARTH_RADIUS).all():
            return _in_one_system(first, replace(mapped(second, sizes[1] / sizes[0]), unit=first.unit))

    if any(samples(grid).shape[1] == 3 for grid in (first, second)):
        raise UnknownSystemError("volumes are not converted; reproject one")
    grids = [_in_degrees(grid, size) for grid, size in zip((first, second), sizes, strict=True)]
    unit, length = (first.unit, metres[0]) if metres[0] else ("km", METRES["km"])
    return Space(grids[0], grids[1], unit, EARTH_RADIUS / length)


def _is_plain_geographic(grid: Coordinates) -> bool:
    is_cf = earth.mapping_name(grid.system) == "latitude_longitude"
    return grid.system == LONGITUDE_LATITUDE or (
        is_cf and grid.system is not None and "crs_wkt" not in dict(grid.system.definition)
    )


def _with_implied_system(grid: Coordinates, other: Coordinates) -> Coordinates:
    """Plain longitudes and latitudes need a system only to meet a projection."""
    if grid.system is None and grid.unit == DEGREES != other.unit and other.system:
        return replace(grid, system=LONGITUDE_LATITUDE)
    return grid


def _with_unit(grid: Coordinates, other: Coordinates) -> Coordinates:
    """A system's own unit is looked up only if it may differ from the other file's."""
    if grid.unit or not (grid.system and other.unit):
        return grid
    try:
        return replace(grid, unit=earth.unit_of(grid.system))
    except UnknownSystemError:
        return grid


def _in_degrees(grid: Coordinates, metres: float) -> Coordinates:
    if grid.system is None or _is_plain_geographic(grid):
        return replace(grid, system=None)
    points = earth.converted(grid.centres(), grid.unit, grid.system, DEGREES, LONGITUDE_LATITUDE)
    points[~np.isfinite(points).all(axis=-1)] = np.nan
    return Coordinates(points, DEGREES, None, math.degrees(np.max(grid.rounding) * metres / EARTH_RADIUS))


def _on_the_sky(first: Coordinates, second: Coordinates) -> Space:
    first, second = (replace(grid, system=grid.system or System.sky("")) for grid in (first, second))
    assert first.system and second.system
    if first.system != second.system:
        before = samples(second)
        after = sky.to_plane(sky.to_angles(before, second.system, first.system), first.system)
        if (abs(after - before) <= 1e-11).all():  # degrees; the headers differ in something else
            second = replace(second, system=first.system)
    return Space(first, second, "deg", math.degrees(1))


def _in_the_same_patient(first: Coordinates, second: Coordinates) -> Coordinates:
    frames = {grid.system.definition for grid in (first, second) if grid.system and grid.system.definition}
    if len(frames) > 1:
        raise UnknownSystemError(
            f"their DICOM frames of reference are {' and '.join(sorted(frames))}; register one to the other"
        )
    if first.system and second.system and first.system.kind != second.system.kind:
        return mapped(
            second, np.diag([-1.0, -1.0, 1.0])[: len(samples(second)[0]), : len(samples(second)[0])]
        )
    return second


def _with_equal_dimensions(
    first: Coordinates, second: Coordinates, *names: str
) -> tuple[Coordinates, Coordinates, tuple[str, ...]]:
    """Pictures that lie in space are measured in their own plane, unless their planes cross."""
    frames = [_plane_of(grid) for grid in (first, second)]
    if frames[0] is None or frames[1] is None:
        first, second = (
            grid if frame is None else mapped(grid, frame[:2])
            for grid, frame in zip((first, second), frames, strict=True)
        )
        return first, second, ()
    if np.linalg.norm(np.cross(frames[0][2], frames[1][2])) > 10 * ANGLE_TOLERANCE:
        return first, second, ()
    heights = [float(samples(grid)[0] @ frames[0][2]) for grid in (first, second)]
    notes: tuple[str, ...] = ()
    if abs(heights[0] - heights[1]) > max(2 * np.max(first.rounding), 2 * np.max(second.rounding), 1e-3):
        notes = (
            f"{' and '.join(names)} lie at different heights, {heights[0]:g} and {heights[1]:g} "
            f"{first.unit}, but were compared as if in one plane; --volume compares whole stacks in space",
        )
    return mapped(first, frames[0][:2]), mapped(second, frames[0][:2]), notes


def _plane_of(grid: Coordinates) -> Floats | None:
    """Unit vectors along the rows, down the columns and out of a picture that has three coordinates."""
    if not isinstance(grid.cells, Lattice) or grid.cells.steps.shape != (2, 3):
        return None
    across, normal = grid.cells.steps[0], np.cross(*grid.cells.steps)
    frame = np.array([across, np.cross(normal, across), normal])
    return frame / np.linalg.norm(frame, axis=1, keepdims=True)


def mapped(grid: Coordinates, linear: Floats | float) -> Coordinates:
    """The coordinates times a number, or in a frame whose axes are the rows of a matrix."""
    if isinstance(linear, float) and linear == 1:
        return grid
    cells, size = grid.cells, len(samples(grid)[0])
    matrix = (linear * np.eye(size) if isinstance(linear, float) else linear).T
    if isinstance(cells, Lattice):
        cells = Lattice(cells.origin @ matrix, cells.steps @ matrix, cells.ticks)
    else:
        cells = cells @ matrix
    return replace(grid, cells=cells, rounding=np.broadcast_to(grid.rounding, size) @ abs(matrix))


def samples(grid: Coordinates) -> Floats:
    """The centres of a few cells from all over a grid, the first cell's first."""
    cells = grid.cells

    def spread(count: int) -> NDArray[np.intp]:
        return np.linspace(0, count - 1, _SAMPLES).astype(int)

    if isinstance(cells, Lattice):
        few = replace(cells, ticks=tuple(ticks[spread(len(ticks))] for ticks in cells.ticks))
        return few.centres().reshape(-1, len(cells.origin))
    points = cells[np.ix_(*map(spread, cells.shape[:-1]))].reshape(-1, cells.shape[-1])
    known = points[np.isfinite(points).all(axis=1)]
    return known if len(known) else points
