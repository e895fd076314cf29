"""A picture as the sites of a partition."""

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Geometry, Measure, Sites
from wassimg.options import CompareOptions, PartitionOptions
from wassimg.placing.pairs import place
from wassimg.placing.site_plane import place_sites
from wassimg.reading import settle_fields


def with_sites(density: Measure, sites: Sites | Measure, options: PartitionOptions) -> tuple[Measure, Sites]:
    """Return the density and the sites of a partition, from a table of sites or from a picture."""
    if isinstance(sites, Sites):
        return settle_fields(density)[0], sites
    density, picture = settle_fields(density, sites)
    return density, _sites_of_picture(density, picture, options)


def _sites_of_picture(density: Measure, picture: Measure, options: PartitionOptions) -> Sites:
    """Return the picture's pixel centres with mass, row by row, placed as `compare` places a target."""
    plane = place_sites(density, Sites(np.zeros((1, 2)), np.ones(1)), options)
    units = None if options.extent else options.units or ("map" if options.pixel_size else None)
    pixel_size = None if options.extent else options.pixel_size
    pairing = CompareOptions(
        units=units, pixel_size=pixel_size, per_area=options.per_area, resize=options.resize
    )
    _, picture, layout = place(density, picture, pairing)
    source, target = layout.source, layout.target
    if not (isinstance(source, Geometry) and isinstance(target, Geometry)):
        cause = f"does not lie on an even grid that is parallel to that of {density.name}"
        raise InputError(cause, "resample it, or give the sites as a table", picture.name)
    scale = plane.pixel / source.pixel
    corner = np.subtract(target.origin, source.origin) * scale
    error = (source.error + target.error) * float(scale.max())
    grid = Geometry(tuple((target.pixel * scale).tolist()), tuple(corner.tolist()), error)
    centres = corner + (np.argwhere(picture.mass)[:, ::-1] + 0.5) * grid.pixel
    notes = tuple(note for note in picture.notes + layout.notes if note not in density.notes + plane.notes)
    return Sites(
        plane.from_image(centres), picture.mass[picture.mass > 0], picture=(picture.mass, grid), notes=notes
    )
