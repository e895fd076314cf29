"""`--resize N`: masses summed by area onto a grid whose longer side has N cells."""

import math
from dataclasses import replace

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Floats, Geometry, Measure, Response
from wassimg.options import CompareOptions, ImageOptions
from wassimg.placing.layout import Layout
from wassimg.system.imports import importing

_AGREEMENT = 1e-14  # relative; cells that are equal but for the rounding of their scaling


def resized(image: Measure, options: ImageOptions) -> Measure:
    """Cells keep their shape, so those at the end of a shorter side may reach beyond the image."""
    longer, count = max(image.shape), options.resize
    if count is None or count == longer:
        return image
    cells = math.prod(-(-length * count // longer) for length in image.shape)
    if cells > options.reading.max_pixels:
        raise InputError(
            f"--resize {count} makes {cells:,} cells, which is over the limit of "
            f"{options.reading.max_pixels:,}",
            "give a smaller number",
            image.name,
        )
    mass = _summed(image.mass, count)
    missing = None if image.missing is None else _summed(np.where(image.missing, 0.0, 1.0), count) == 0
    return replace(image, mass=mass / (mass.sum() or 1), missing=missing, response=Response())


def resized_if_plain(image: Measure, options: CompareOptions) -> Measure:
    """Resize ahead of placing where that makes no difference, so that a batch need keep only small images."""
    is_plain = not (image.coordinates or image.channel or image.missing is not None)
    is_stretched = options.align == "stretch"  # by the true sides, beyond which the new cells may reach
    needs_own_cells = options.pixel_size or options.per_area or options.common_mask or is_stretched
    return (
        resized(image, options)
        if is_plain and not needs_own_cells and "map" not in (options.units, options.align)
        else image
    )


def resized_layout(source: Measure, target: Measure, layout: Layout, options: CompareOptions) -> Layout:
    """Where the new cells lie, given where those of the two images do."""
    if options.resize is None:
        return layout
    if not (isinstance(layout.source, Geometry) and isinstance(layout.target, Geometry)):
        remedy = "" if any(layout.scattered) else ", or add --align side to take them as pictures"
        cause = "do not lie on flat, even grids, which --resize needs"
        raise InputError(cause, f"leave it out{remedy}", f"{source.name} and {target.name}")
    own, other = (
        replace(grid, pixel=tuple(side * max(image.shape) / options.resize for side in grid.pixel))
        for image, grid in ((source, layout.source), (target, layout.target))
    )
    if layout.alignment == "pixels" or np.allclose(own.pixel, other.pixel, _AGREEMENT, 0):
        other = replace(other, pixel=own.pixel)
    layout = replace(layout, source=own, target=other, cell=min(own.pixel))
    return layout.counted_in(own.pixel[0], "pixels") if layout.units == "pixels" else layout


def _summed(mass: Floats, count: int) -> Floats:
    with importing():
        from wassimg.measures.rebinning import rebinned_along

    longer = max(mass.shape)  # counted so that an old cell is `count` long, and a new one `longer`
    for axis, length in enumerate(mass.shape):
        mass = rebinned_along(
            mass, axis, np.arange(length) * count, count, longer, -(-length * count // longer)
        )
    return mass
