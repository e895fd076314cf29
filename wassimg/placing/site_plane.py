"""The coordinates of sites, and the image's own: x to the right and y down from its top left corner."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wassimg.errors import InputError
from wassimg.lengths import DEGREES_IN, METRES
from wassimg.measures import DEGREES, Coordinates, Density, Floats, Sites
from wassimg.options import Extent, PartitionOptions
from wassimg.placing import maps


@dataclass(frozen=True, eq=False)
class SitePlane:
    """The image's coordinates keep distances: their unit is a pixel's shorter side."""

    corner: Floats  # the image's top left corner, in the sites' coordinates
    axes: Floats  # one unit along the image's x and y, in the sites' coordinates
    pixel: Floats  # the width and height of a pixel
    length: float  # one unit, in the units of the result
    units: str
    sides: Extent | None  # the image's left, right, bottom and top, if the sites are on a map
    unit_name: str = ""  # of map units, if it is known
    middle_longitude: float | None = None  # if x is a longitude, which may be given a whole turn away
    notes: tuple[str, ...] = ()

    def to_image(self, points: Floats) -> Floats:
        if self.middle_longitude is not None:
            points = points - np.outer(_turns(points, self.middle_longitude), (360, 0))
        return (points - self.corner) / self.axes

    def from_image(self, points: Floats) -> Floats:
        return points * self.axes + self.corner


def place_sites(density: Density, sites: Sites, options: PartitionOptions) -> SitePlane:
    """Raises `InputError` if the sites are on a map and the density is on none, or on another."""
    is_named = sites.axes != "plain"
    units = (
        "map" if options.extent else options.units or ("map" if is_named or options.pixel_size else "side")
    )
    on_map = is_named or units == "map"
    counts = np.array(density.shape[::-1])
    place = _map_of(density, sites, options) if on_map else Coordinates((1.0, 1.0))

    notes = () if on_map else _notes_on_pixels(density, sites, options)
    if options.pixel_size:
        pixel, unit_name = np.array(options.pixel_size), ""
    else:
        stretch, unit_name, flat_notes = maps.flattening([(place, density)])
        pixel, notes = maps.squared(place, density.shape, stretch), notes + flat_notes
    corner, step, middle = np.array(place.corner or (0.0, 0.0)), np.array(place.step), None
    if place.tangent:
        to_sky = DEGREES_IN[place.unit] / np.array([math.cos(math.radians(place.tangent[1])), 1])
        corner, step = corner * to_sky + place.tangent, step * to_sky
        notes += ("the sites were read as degrees on the sky, which was taken as flat",)
    if place.tangent or place.unit == DEGREES:
        turns = _turns(sites.points, corner[0] + counts[0] * step[0] / 2)
        corner[0] += 360 * turns[0] * (turns == turns[0]).all()  # so that the cells are in the sites' terms
        middle = float(corner[0] + counts[0] * step[0] / 2)

    shorter = float(pixel.min())
    length = shorter / {"map": 1, "pixels": pixel[0], "side": (pixel * counts).max()}[units]
    (left, top), (right, bottom) = corner.tolist(), (corner + counts * step).tolist()
    return SitePlane(
        corner, step / (pixel / shorter), pixel / shorter, float(length), units,
        (left, right, bottom, top) if on_map else None, unit_name if units == "map" else "", middle, notes,
    )  # fmt: skip


def _turns(points: Floats, longitude: float) -> Floats:
    return np.rint((points[:, 0] - longitude) / 360)


def _map_of(density: Density, sites: Sites, options: PartitionOptions) -> Coordinates:
    """The density in the sites' coordinates."""
    place = density.coordinates
    if options.extent:
        xmin, xmax, ymin, ymax = options.extent
        place = Coordinates(
            ((xmax - xmin) / density.shape[1], (ymin - ymax) / density.shape[0]), (xmin, ymax)
        )
    if place is None or place.corner is None:
        if sites.axes != "plain":
            raise InputError(
                f"{density.name}: has no place on a map, but the sites have; give its edges with --extent, "
                "or name the columns x and y if they are pixels"
            )
        return Coordinates(options.pixel_size) if options.pixel_size else maps.coordinates_of(density)
    if place.turn.startswith("turned"):  # a medical image has x and y in its own plane, however that lies
        raise InputError(
            f"{density.name}: is {place.turn} against its map; warp it, or give the sites in pixels"
        )
    is_projected = place.unit in METRES or (
        bool(place.system) and place.unit != DEGREES and not place.tangent
    )
    if (sites.axes, True) in (("geographic", is_projected), ("projected", place.unit == DEGREES)):
        raise InputError(
            f"{density.name}: has the reference system {place.system or place.unit}, but the sites' "
            f"coordinates are {sites.axes}; convert them to that system"
        )
    return replace(place, unit=DEGREES) if sites.axes == "geographic" and not place.tangent else place


def _notes_on_pixels(density: Density, sites: Sites, options: PartitionOptions) -> tuple[str, ...]:
    place = density.coordinates
    notes = () if options.pixel_size else maps.oblong_notes(density)
    if place and place.corner and not place.tangent:
        shares = (sites.points - place.corner) / np.multiply(place.step, density.shape[::-1])
        if ((shares >= 0) & (shares <= 1)).all():
            notes += (
                f"the sites were read as pixels, but all lie within the map of {density.name}; "
                "--units map reads them as its coordinates",
            )
    return notes
