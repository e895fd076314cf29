"""Flat, even grids with parallel axes, which the solver is fastest on and the density model needs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.coordinates import Coordinates, Floats, Lattice
from wassimg.measures import Geometry
from wassimg.placing.layout import Layout, Ruler
from wassimg.placing.planes import ANGLE_TOLERANCE
from wassimg.placing.rounding import MOST_SLACK, slack
from wassimg.placing.sizes import is_upright
from wassimg.placing.spaces import Space


class Box(NamedTuple):
    """An even grid of rectangular cells. Its numbers are for x, y and perhaps z."""

    corner: Floats  # the outer one of the first cell, in the file's coordinates
    directions: Floats  # a unit vector for each axis
    pixel: Floats
    counts: Floats
    rounding: Floats


def box_of(grid: Coordinates) -> Box | None:
    """None if the grid is uneven, sheared or curved. Sides that only rounding tells apart are made equal."""
    cells = grid.cells
    if not (isinstance(cells, Lattice) and cells.is_even and len(cells.steps) == len(cells.origin)):
        return None
    pixel, counts = np.linalg.norm(cells.steps, axis=1), np.array(cells.counts, np.float64)
    directions = cells.steps / pixel[:, None]
    if abs(directions @ directions.T - np.eye(len(pixel))).max() > ANGLE_TOLERANCE:
        return None
    rounding = abs(directions) @ np.broadcast_to(grid.rounding, len(pixel))
    doubt = slack(pixel, rounding) / counts
    best = doubt.argmin()
    pixel = np.where(abs(pixel - pixel[best]) <= doubt + doubt[best], pixel[best], pixel)
    return Box(cells.origin - cells.steps.sum(axis=0) / 2, directions, pixel, counts, rounding)


def on_parallel_grids(space: Space) -> Layout | None:
    """The layout in map units, or None if the grids are not of that kind."""
    first, second = map(box_of, space.grids)
    if space.radius is not None or first is None or second is None:
        return None
    if abs(first.directions - second.directions).max() > ANGLE_TOLERANCE:
        return None
    layout = _of_boxes(first, second, first.directions @ (second.corner - first.corner))
    ruler = layout.ruler._replace(unit=space.unit)
    if is_upright(space.source):
        ruler = Ruler(floats(first.corner), floats(first.directions.diagonal()), space.unit)
    return replace(layout, ruler=ruler)


def corner_on_corner(first: Box, second: Box) -> Layout:
    return _of_boxes(first, second, np.zeros(len(first.pixel)))


def _of_boxes(first: Box, second: Box, offset: Floats) -> Layout:
    """Pixels and offsets that differ only by the files' rounding are made equal, or whole pixels apart."""
    tolerance = slack(np.minimum(first.pixel, second.pixel), first.rounding, second.rounding)
    counts = np.minimum(first.counts, second.counts)
    other_pixel = np.where(abs(second.pixel - first.pixel) * counts <= tolerance, first.pixel, second.pixel)
    finer = np.minimum(first.pixel, other_pixel)
    whole = np.rint(offset / finer)
    # A pixel's own rounding adds up over the distance from one image to the other.
    is_whole = abs(offset - whole * finer) <= np.minimum(
        tolerance * (1 + abs(whole) / counts), MOST_SLACK * finer
    )
    return of_pixels(first.pixel, other_pixel, "map", np.where(is_whole, whole * finer, offset) + 0.0)


def of_pixels(pixel: Floats, other_pixel: Floats, alignment: str, offset: Floats | None = None) -> Layout:
    origin = (0.0,) * len(pixel)
    source = Geometry(floats(pixel), origin)
    target = Geometry(floats(other_pixel), origin if offset is None else floats(offset))
    ruler = Ruler(origin, (1.0,) * len(pixel))
    return Layout(source, target, "map", (), alignment, ruler, cell=min(source.pixel))


def floats(values: Floats) -> tuple[float, ...]:
    return tuple(map(float, values))
