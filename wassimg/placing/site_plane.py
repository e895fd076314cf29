"""The coordinates of sites, and the image's own: x to the right and y down from its top left corner."""

from dataclasses import dataclass, replace

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Measure, Sites
from wassimg.measures.coordinates import DEGREES, Coordinates, Floats, StraightGrid, System, affine, cell_size
from wassimg.measures.lengths import METRES
from wassimg.options import Extent, PartitionOptions
from wassimg.placing import sky
from wassimg.placing.flattening import evening_notes
from wassimg.placing.masses import own_areas, times_area
from wassimg.placing.pictures import has_position, own_pixel, shape_notes
from wassimg.placing.resizing import resized
from wassimg.placing.rounding import evened, evening_excess
from wassimg.placing.spaces import own_space


@dataclass(frozen=True, eq=False)
class SitePlane:
    """The image's coordinates keep distances: their unit is a pixel's shorter side."""

    density: Measure  # the mass that is split, after --per-area
    corner: Floats  # the image's top left corner, in the coordinates of its map
    axes: Floats  # rows: one unit along the image's x and y, in those coordinates
    pixel: Floats  # the width and height of a pixel
    length: float  # one unit, in the units of the result
    units: str
    is_on_map: bool
    unit_name: str = ""  # of map units, if it is known
    projection: System | None = None  # of a sky map, whose sites are angles
    middle_longitude: float | None = None  # if x is a longitude, which may be given a whole turn away
    notes: Messages = ()
    error: float = 0.0  # how far making the axes even has moved a pixel, beyond its rounding

    @property
    def sides(self) -> Extent | None:
        """The image's left, right, bottom and top in the sites' coordinates, if it is upright on a map."""
        if not self.is_on_map or self.axes[0, 1] or self.axes[1, 0]:
            return None
        middles = np.array([[0, 0.5], [1, 0.5], [0.5, 1], [0.5, 0]]) * self.pixel * self.density.shape[::-1]
        (left, _), (right, _), (_, bottom), (_, top) = self.from_image(middles).tolist()
        return left, right, bottom, top

    def to_image(self, points: Floats) -> Floats:
        points = sky.to_plane(points, self.projection) if self.projection else self._in_one_turn(points)
        if self.axes[0, 1] or self.axes[1, 0]:
            return (points - self.corner) @ np.linalg.inv(self.axes)
        return (points - self.corner) / self.axes.diagonal()

    def from_image(self, points: Floats) -> Floats:
        points = points @ self.axes + self.corner
        if self.projection:
            return self._in_one_turn(sky.to_angles(points, self.projection, self.projection))
        return points

    def _in_one_turn(self, points: Floats) -> Floats:
        if self.middle_longitude is None:
            return points
        return points - np.outer(_turns(points, self.middle_longitude), (360, 0))


def place_sites(density: Measure, sites: Sites, options: PartitionOptions) -> SitePlane:
    """Raises `InputError` if the sites are on a map and the density is on none, or on another."""
    if density.mass.ndim == 3 or density.is_scattered:
        kind = "a volume" if density.mass.ndim == 3 else "a list of points on no grid"
        raise InputError(
            f"is {kind}, but a partition needs a picture", "give one plane of pixels", density.name
        )
    is_named = sites.axes != "plain"
    units = (
        "map" if options.extent else options.units or ("map" if is_named or options.pixel_size else "side")
    )
    on_map = is_named or units == "map"
    grid = _map_of(density, sites, options) if on_map else cell_size(density.shape, (1.0, 1.0))
    placed = replace(density, coordinates=grid)
    space, own = own_space(placed), own_pixel(placed)
    pixel, unit_name, notes = own.sides, own.unit, own.notes
    if options.pixel_size:
        pixel, unit_name, notes = np.array(options.pixel_size), "", ()
    excess = np.zeros(2)
    if not on_map:
        notes = _notes_on_pixels(density, sites, options)
    elif density.coordinates and not options.extent:
        notes += evening_notes(density.coordinates)
        excess = evening_excess(density.coordinates)[:2]
    if options.per_area:
        density = times_area(density, _areas(placed if on_map else density, options))

    assert isinstance(grid.cells, StraightGrid)
    steps, middle = grid.cells.steps, None
    corner = grid.cells.origin - steps.sum(axis=0) / 2
    if space.is_sky:
        middle = float(sites.points[0, 0])
        notes += (Message("sites on the sky", "the sites were read as degrees on the sky"),)
    elif space.radius:
        middle = float(corner[0] + density.shape[1] * steps[0, 0] / 2)
        turns = _turns(sites.points, middle)
        shift = 360 * turns[0] * (turns == turns[0]).all()  # so that the cells are in the sites' terms
        corner[0], middle = corner[0] + shift, middle + shift

    shorter = float(pixel.min())
    length = shorter / {"map": 1, "pixels": pixel[0], "side": (pixel * density.shape[::-1]).max()}[units]
    plane = SitePlane(
        density, corner, steps / (pixel / shorter)[:, None], pixel / shorter, float(length), units, on_map,
        unit_name if units == "map" else "", grid.system if space.is_sky else None, middle, notes,
        float(np.linalg.norm(excess * pixel)) / shorter,
    )  # fmt: skip
    return _resized(plane, options) if options.resize else plane


def _resized(plane: SitePlane, options: PartitionOptions) -> SitePlane:
    """Sum the density onto larger or smaller pixels, which become the unit of the image's coordinates."""
    density = resized(plane.density, options)
    scale = max(plane.density.shape) / max(density.shape)
    length = plane.length * (1 if plane.units == "pixels" else scale)
    return replace(plane, density=density, axes=plane.axes * scale, length=length, error=plane.error / scale)


def _turns(points: Floats, longitude: float) -> Floats:
    return np.rint((points[:, 0] - longitude) / 360)


def _areas(density: Measure, options: PartitionOptions) -> Floats:
    if options.pixel_size:
        return np.array(np.prod(options.pixel_size))
    return own_areas(density)


def _map_of(density: Measure, sites: Sites, options: PartitionOptions) -> Coordinates:
    """The density as an even grid in the sites' coordinates."""
    if options.extent:
        xmin, xmax, ymin, ymax = options.extent
        step = np.array([(xmax - xmin) / density.shape[1], (ymin - ymax) / density.shape[0]])
        unit = DEGREES if sites.axes == "geographic" else ""
        return _checked(affine(density.shape, (xmin, ymax) + step / 2, np.diag(step), unit), density)
    if not has_position(density):
        if sites.axes != "plain":
            remedy = "give its edges with --extent, or name the columns x and y if they are pixels"
            raise InputError("has no place on a map, but the sites have", remedy, density.name)
        return (
            cell_size(density.shape, options.pixel_size) if options.pixel_size else own_space(density).source
        )
    space = own_space(density)
    grid, is_geographic = space.source, space.source.unit == DEGREES
    is_projected = not (is_geographic or space.is_sky) and bool(grid.unit in METRES or grid.system)
    if (sites.axes, True) in (("geographic", is_projected), ("projected", is_geographic)):
        system = grid.system.definition if grid.system and grid.system.kind == "crs" else grid.unit
        raise InputError(
            f"has the reference system {system[:60] or 'of its own'}, but the sites' coordinates are "
            f"{sites.axes}",
            "convert them to that system",
            density.name,
        )
    if sites.axes == "geographic" and not space.is_sky:
        grid = replace(grid, unit=DEGREES)
    return _checked(evened(grid), density)


def _checked(grid: Coordinates, density: Measure) -> Coordinates:
    placed = replace(density, coordinates=grid)
    if not own_pixel(placed).is_exact:
        cause = "lies on an uneven, sheared or curved grid, which a partition cannot lay flat"
        raise InputError(cause, "resample it, or give the sites in pixels", density.name)
    return grid


def _notes_on_pixels(density: Measure, sites: Sites, options: PartitionOptions) -> Messages:
    if density.coordinates and not own_pixel(density).is_exact:  # a partition would refuse --units map
        cause = "its cells differ in size or shape, but were taken to be equal"
        return (Message("unequal cells", cause, subject=density.name),)
    notes = () if options.pixel_size else shape_notes(density)
    grid = own_space(density).source if has_position(density) else None
    if grid and isinstance(grid.cells, StraightGrid) and not (grid.system and grid.system.kind == "sky"):
        centres, margin = grid.samples(), abs(grid.cells.steps).sum(axis=0) / 2
        if (
            (sites.points >= centres.min(axis=0) - margin) & (sites.points <= centres.max(axis=0) + margin)
        ).all():
            cause = "the sites were read as pixels, but all lie within the map of {0}"
            remedy = "--units map reads them as its coordinates"
            notes += (Message("sites as pixels", cause, remedy, names=(density.name,)),)
    return notes
