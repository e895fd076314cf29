"""The one choice of metric: from the coordinates of two files to the space that they share."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Measure
from wassimg.measures.coordinates import (
    DEGREES,
    CoordinateRounding,
    Coordinates,
    Floats,
    StraightGrid,
    System,
)
from wassimg.measures.lengths import DEGREES_IN, EARTH_RADIUS, METRES
from wassimg.placing import earth, sky
from wassimg.placing.earth import LONGITUDE_LATITUDE, UnknownSystemError
from wassimg.placing.planes import with_equal_dimensions
from wassimg.placing.unnamed_projections import agrees_with, are_of_one_projection, lie_on

_SMALLEST, _LARGEST = 1e-100, 1e100  # of a file's coordinates, so that a volume stays in range
_ALIKE = 1e-7  # of the planet's radius: between definitions that agree so closely, a map stays flat
_CONVERSION_ERROR = 1e-6  # cells, to which a conversion is taken to be exact
_KINDS = {"crs": "on the Earth", "cf": "on the Earth", "geotiff": "on the Earth", "sky": "on the sky"}
_CONTRADICTION = "its longitudes and latitudes contradict its grid mapping, and were used in its place"


class Space(NamedTuple):
    """Distances are straight, or with a `radius` they follow great circles between angles in degrees."""

    source: Coordinates
    target: Coordinates
    unit: str  # of a length; empty if neither file says
    radius: float | None = None
    notes: Messages = ()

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


def coordinates_of(image: Measure) -> Coordinates:
    if image.coordinates is None:
        is_volume = image.mass.ndim == 3
        reason = image.why_unplaced or (
            "it gives no voxel size" if is_volume else "dots per inch do not count"
        )
        remedy = f"give the size of a cell with --pixel-size {('DX[,DY,DZ]' if is_volume else 'DX[,DY]')}"
        raise InputError(f"has no coordinates ({reason})", remedy, image.name)
    cells = image.coordinates.cells
    sizes = abs(
        np.vstack([image.coordinates.samples(), cells.steps]) if isinstance(cells, StraightGrid) else cells
    )
    largest = sizes.max(initial=0, where=~np.isnan(sizes))
    if largest > _LARGEST:
        raise InputError(f"has coordinates beyond {_LARGEST:g}", "give them in a larger unit", image.name)
    if 0 < largest < _SMALLEST:
        raise InputError(
            f"has only coordinates below {_SMALLEST:g}", "give them in a smaller unit", image.name
        )
    return image.coordinates


def or_as_pictures(*images: Measure) -> str:
    """The end of a remedy. A list of points is nothing without its coordinates."""
    if any(image.is_scattered for image in images):
        return ""
    return ", or leave the coordinates aside with --align pixels or --align side"


def own_space(image: Measure) -> Space:
    """The space of one image, whatever it is compared with."""
    return common_space(image, image)


def common_space(source: Measure, target: Measure) -> Space:
    """Raises `InputError` if a file has no coordinates, or the two have nothing in common."""
    grids, notes = [coordinates_of(image) for image in (source, target)], []
    try:
        grids = [_with_known_angles(grid) for grid in grids]
        first = grids[0]
        for side, image in enumerate((source, target) if source is not target else ()):
            if (angles := grids[side].in_degrees) and grids[side].system:
                is_kept = _fits_its_angles(grids[side])
                grids[side] = replace(grids[side], in_degrees=None) if is_kept else angles
                notes += [] if is_kept else [Message("contradiction", _CONTRADICTION, subject=image.name)]
        space = _chosen(*with_equal_dimensions(*grids))
        if grids[0] is first.in_degrees and first.unit in METRES and space.radius:
            space = space._replace(unit=first.unit, radius=space.radius * unit_ratio(space.unit, first.unit))
        return space._replace(notes=tuple(notes))
    except UnknownSystemError as error:
        raise InputError(
            f"have different reference systems, and {error.message.cause}",
            error.message.remedy + or_as_pictures(source, target),
            f"{source.name} and {target.name}",
        ) from None


def _fits_its_angles(grid: Coordinates) -> bool:
    """Whether the grid mapping gives the longitudes and latitudes that the file lists too."""
    assert grid.system
    try:
        earth.unit_of(grid.system)
    except UnknownSystemError:
        return True  # nothing tells
    try:
        return agrees_with(grid, earth.to_angles(grid.samples(), grid.unit, grid.system))
    except UnknownSystemError:
        return False


def check_latitudes(space: Space, source: Measure, target: Measure) -> None:
    if space.radius is None:
        return
    for grid, image in zip(space.grids, (source, target), strict=True):
        if space.is_sky and grid.system and grid.system.definition:
            continue
        latitudes = (grid.samples() if isinstance(grid.cells, StraightGrid) else grid.cells)[..., 1]
        if (abs(latitudes) > 90 + grid.most_rounding() + 1e-4).any():
            raise InputError(
                f"its y runs from {np.nanmin(latitudes):g} to {np.nanmax(latitudes):g}, which cannot be "
                "latitudes",
                "check that x and y are not swapped, and that both files are in degrees",
                image.name,
            )


def _chosen(first: Coordinates, second: Coordinates) -> Space:
    if _needs_degrees(first, second) or _needs_degrees(second, first):
        space = _chosen(first.in_degrees or first, second.in_degrees or second)
        if first.in_degrees:  # lengths are in the source's unit all the same
            return space._replace(unit=first.unit, radius=EARTH_RADIUS / METRES[first.unit])
        return space
    kinds = {_KINDS.get(grid.system.kind, "in a patient") for grid in (first, second) if grid.system}
    kinds |= {"on the Earth" for grid in (first, second) if grid.unit == DEGREES}
    if len(kinds) > 1:
        raise UnknownSystemError(f"one is {' and the other '.join(sorted(kinds))}", "convert one")
    if kinds == {"on the sky"}:
        return _on_the_sky(first, second)
    if kinds == {"in a patient"}:
        second = _in_the_same_patient(first, second)
    elif kinds:
        return _on_the_earth(first, second)
    return _in_one_system(first, second)


def _needs_degrees(grid: Coordinates, other: Coordinates) -> bool:
    """Whether a grid on a projection that its file does not name can only meet the other on the globe."""
    if grid.in_degrees is None or grid.in_degrees is other.in_degrees:
        return False
    if other.in_degrees:
        return not are_of_one_projection(grid, other.mapped(unit_ratio(other.unit, grid.unit)))
    return other.unit == DEGREES or (other.system is not None and not _is_on_own_map(grid, other))


def _is_on_own_map(grid: Coordinates, other: Coordinates) -> bool:
    """Whether the other file's system turns the grid's longitudes and latitudes into its x and y."""
    assert grid.in_degrees and other.system
    try:
        points = earth.converted(
            grid.in_degrees.samples(), DEGREES, LONGITUDE_LATITUDE, grid.unit, other.system
        )
    except UnknownSystemError:
        return True  # what one file leaves unsaid, the other says
    return lie_on(grid, points)


def _in_one_system(first: Coordinates, second: Coordinates) -> Space:
    """What one file leaves unsaid, the other says."""
    unit, system = first.unit or second.unit, first.system or second.system
    second = second.mapped(unit_ratio(second.unit, unit))
    first, second = (replace(grid, unit=unit, system=system) for grid in (first, second))
    if unit == DEGREES or earth.mapping_name(system) == "rotated_latitude_longitude":
        return Space(first, second, "km", earth.radius_of(system) / METRES["km"])
    return Space(first, second, unit)


def unit_ratio(unit: str, into: str) -> float:
    if unit == into or not (unit and into):
        return 1.0
    for sizes in (METRES, DEGREES_IN):
        if unit in sizes and into in sizes:
            return sizes[unit] / sizes[into]
    raise UnknownSystemError(
        f"their units {into!r} and {unit!r} cannot be converted", "give both files the same"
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
        size = earth.degrees_in_a_unit(grid.system)
        return replace(grid.mapped(size), unit=units.get(name, grid.unit))
    try:
        unit = earth.unit_of(grid.system)
    except UnknownSystemError:
        return grid
    if (size := earth.degrees_in_a_unit(grid.system)) != 1:
        return replace(grid.mapped(size), unit=DEGREES)
    if grid.unit == DEGREES != unit:
        return replace(grid, system=None)
    return replace(grid, unit=unit)


def _on_the_earth(first: Coordinates, second: Coordinates) -> Space:
    first, second = _with_implied_system(first, second), _with_implied_system(second, first)
    if not (first.system and second.system) or first.system == second.system:
        return _in_one_system(
            *(_with_unit(grid, other) for grid, other in ((first, second), (second, first)))
        )
    radius, other_radius = earth.radius_of(first.system), earth.radius_of(second.system)
    if not math.isclose(radius, other_radius, rel_tol=0.01):
        raise UnknownSystemError(
            f"their planets have radii of {radius / 1000.0:.0f} and {other_radius / 1000.0:.0f} km",
            "correct one",
        )
    if all(map(_is_plain_geographic, (first, second))):
        return _in_one_system(first, second)
    first, second = (replace(g, unit=g.unit or earth.unit_of(g.system)) for g in (first, second) if g.system)
    assert first.system and second.system

    metres = [earth.metres_in(grid.unit, grid.system) for grid in (first, second) if grid.system]
    sizes = [
        size or math.radians(radius) * DEGREES_IN.get(grid.unit, 1.0)
        for size, grid in zip(metres, (first, second), strict=True)
    ]
    is_alike = (metres[0] is None) == (metres[1] is None)
    if is_alike and (restated := _restated(second, first, sizes[1] / sizes[0], _ALIKE * radius / sizes[0])):
        return _in_one_system(first, restated)

    if any(grid.dimensions == 3 for grid in (first, second)):
        raise UnknownSystemError("volumes are not converted", "reproject one")
    grids = [_in_degrees(grid, size / radius) for grid, size in zip((first, second), sizes, strict=True)]
    unit, length = (first.unit, metres[0]) if metres[0] else ("km", METRES["km"])
    return Space(grids[0], grids[1], unit, radius / length)


def _restated(grid: Coordinates, other: Coordinates, ratio: float, reach: float) -> Coordinates | None:
    """The grid in the other's system, if converting changes its unit by `ratio` and moves it a little."""
    assert grid.system and other.system
    scaled = replace(grid.mapped(ratio), unit=other.unit)
    before = scaled.samples()[:, :2]
    miss = earth.converted(grid.samples()[:, :2], grid.unit, grid.system, other.unit, other.system) - before
    if other.unit in (DEGREES, "deg") and np.isfinite(miss).all():
        miss = (miss + 180) % 360 - 180
    if not (abs(miss) <= reach).all():
        return None
    if isinstance(scaled.cells, StraightGrid):
        cell = np.linalg.norm(scaled.cells.steps, axis=1).min()
    else:
        cell = np.ptp(before, axis=0).max() / math.sqrt(scaled.cells.size)
    if abs(miss).max() <= _CONVERSION_ERROR * cell:
        return scaled
    if not isinstance(scaled.cells, StraightGrid):
        points = scaled.cells.copy()
        points[..., :2] = earth.converted(grid.centres(), grid.unit, grid.system, other.unit, other.system)
        return replace(scaled, cells=np.where(np.isfinite(points), points, np.nan))
    centred, shift = before - before.mean(axis=0), miss.mean(axis=0)
    linear = np.zeros((2, 2))
    if abs(miss - shift).max() > _CONVERSION_ERROR * cell:
        linear = np.linalg.lstsq(centred, miss - shift)[0]
    if abs(miss - shift - centred @ linear).max() > _CONVERSION_ERROR * cell:
        return None
    further = grid.dimensions - 2
    scaled = scaled.mapped(np.eye(grid.dimensions) + np.pad(linear.T, (0, further)))
    return scaled.shifted(np.pad(shift - before.mean(axis=0) @ linear, (0, further)))


def _is_plain_geographic(grid: Coordinates) -> bool:
    if grid.system is None or earth.mapping_name(grid.system) != "latitude_longitude":
        return grid.system == LONGITUDE_LATITUDE
    given = dict(grid.system.definition)
    return not any(map(given.get, ("crs_wkt", "towgs84", "longitude_of_prime_meridian")))


def _with_implied_system(grid: Coordinates, other: Coordinates) -> Coordinates:
    """Plain longitudes and latitudes need a system only to meet a projection, and are on its planet."""
    if grid.system is None and grid.unit == DEGREES != other.unit and other.system:
        radius = earth.radius_of(other.system)
        sphere = System.grid_mapping({"grid_mapping_name": "latitude_longitude", "earth_radius": radius})
        return replace(grid, system=LONGITUDE_LATITUDE if radius == EARTH_RADIUS else sphere)
    return grid


def _with_unit(grid: Coordinates, other: Coordinates) -> Coordinates:
    """A system's own unit is looked up only if it may differ from the other file's."""
    if grid.unit or not (grid.system and other.unit):
        return grid
    try:
        return replace(grid, unit=earth.unit_of(grid.system))
    except UnknownSystemError:
        return grid


def _in_degrees(grid: Coordinates, radians: float) -> Coordinates:
    """`radians` is the angle that one of its units spans."""
    if grid.system is None or _is_plain_geographic(grid):
        return replace(grid, system=None)
    if earth.radius_of(grid.system) == EARTH_RADIUS:
        points = earth.converted(grid.centres(), grid.unit, grid.system, DEGREES, LONGITUDE_LATITUDE)
    else:
        points = earth.to_angles(grid.centres(), grid.unit, grid.system)
    points[~np.isfinite(points).all(axis=-1)] = np.nan
    return Coordinates(
        points, DEGREES, None, CoordinateRounding(math.degrees(np.min(grid.rounding.fixed) * radians))
    )


def _on_the_sky(first: Coordinates, second: Coordinates) -> Space:
    first, second = (replace(grid, system=grid.system or System.sky("")) for grid in (first, second))
    assert first.system and second.system
    if first.system != second.system:
        before = second.samples()
        after = sky.to_plane(sky.to_angles(before, second.system, first.system), first.system)
        if (abs(after - before) <= 1e-11).all():  # degrees; the headers differ in something else
            second = replace(second, system=first.system)
    return Space(first, second, "deg", math.degrees(1))


def _in_the_same_patient(first: Coordinates, second: Coordinates) -> Coordinates:
    frames = {grid.system.definition for grid in (first, second) if grid.system and grid.system.definition}
    if len(frames) > 1:
        raise UnknownSystemError(
            f"their DICOM frames of reference are {' and '.join(sorted(frames))}", "register one to the other"
        )
    if first.system and second.system and first.system.kind != second.system.kind:
        return second.mapped(np.diag([-1.0, -1.0, 1.0][: second.dimensions]))
    return second
