"""A point for each cell, where grids are curved, uneven or askew. Cells that coincide get equal bits."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.coordinates import Coordinates, Floats, Lattice
from wassimg.errors import InputError
from wassimg.measures import Density, Places
from wassimg.placing.layout import Layout, Ruler
from wassimg.placing.rounding import coincide, slack
from wassimg.placing.sizes import in_space, is_upright, spacing
from wassimg.placing.spaces import Space, or_as_pictures


class _Rounding(NamedTuple):
    """In the units of the coordinates."""

    tolerance: Floats  # how far each coordinate may differ by rounding alone
    finer_cell: float


def at_their_points(source: Density, target: Density, space: Space) -> Layout:
    """The layout in map units."""
    cell, rounding = _cell_and_rounding(space)
    first, second = (
        _all_placed(space.measurable(grid.centres(), grid), image)
        for grid, image in zip(space.grids, (source, target), strict=True)
    )
    if space.radius is not None:
        middle = _middle_longitude(space.source, first, space)
        first = _in_one_turn(first, middle, rounding.tolerance)
        second = _in_one_turn(second, middle, rounding.tolerance)
    second = _snapped(second, first, rounding, space)
    size = first.shape[-1]
    is_y_down = is_upright(space.source) and space.source.samples()[0, 1] < space.source.samples()[-1, 1]
    signs = (1.0,) * size if size == 3 or is_y_down else (1.0, -1.0)
    return Layout(
        Places(first, space.radius), Places(second, space.radius), "map", (), "map",
        Ruler((0.0,) * size, signs, space.unit, space.is_sky), cell=cell,
        scattered=(space.source.is_scattered, space.target.is_scattered),
    )  # fmt: skip


def are_one_grid(source: Density, target: Density, space: Space) -> bool:
    """Whether each cell of the target lies where the same cell of the source does."""
    first, second = space.grids
    if source.mass.shape != target.mass.shape or (space.is_sky and first.system != second.system):
        return False
    _, rounding = _cell_and_rounding(space)
    if isinstance(first.cells, Lattice) and isinstance(second.cells, Lattice):
        own, other = _along_the_axes(first.cells), _along_the_axes(second.cells)
    else:
        own, other = first.centres(), second.centres()
    unplaced = np.isnan(own).any(axis=-1) | np.isnan(other).any(axis=-1)
    # Both the first cell's place and the steps from there may be rounded.
    return bool((coincide(own, other, 2 * rounding.tolerance, space) | unplaced).all())


def _along_the_axes(cells: Lattice) -> Floats:
    lines = [np.outer(ticks, step) for step, ticks in zip(cells.steps, cells.ticks, strict=True)]
    return cells.origin + np.concatenate(lines)


def _cell_and_rounding(space: Space) -> tuple[float, _Rounding]:
    """The source's cell as a length, and how far coordinates may differ by rounding alone."""
    cells = [size for grid in space.grids if (size := spacing(grid, space))] or [1.0]
    finer = min(cells) if space.radius is None else math.degrees(min(cells) / space.radius)
    is_scattered = space.source.is_scattered and space.target.is_scattered
    tolerance = slack(finer, space.source.rounding, space.target.rounding, is_computed=not is_scattered)
    return cells[0], _Rounding(np.broadcast_to(tolerance, space.source.dimensions), finer)


def _all_placed(points: Floats, image: Density) -> Floats:
    """An empty cell that its file gives no place, as beyond the rim of the Earth, takes a neighbour's."""
    if np.isfinite(points).all():
        return points + 0.0
    known = np.isfinite(points).all(axis=-1).ravel()
    lost = np.count_nonzero(image.mass.ravel()[~known])
    if lost or not known.any():
        raise InputError(
            f"{image.name}: has mass in {lost:,} cells that its coordinates give no place; "
            f"mark them as having no data{or_as_pictures(image)}"
        )
    before = np.maximum.accumulate(np.where(known, np.arange(known.size), known.argmax()))
    return points.reshape(known.size, -1)[before].reshape(points.shape) + 0.0


def _middle_longitude(grid: Coordinates, angles: Floats, space: Space) -> float:
    """The file's own way of counting is kept, unless that would cut a window in two."""
    longitudes = angles[..., 0]
    middle = float(longitudes.min() + longitudes.max()) / 2
    if np.ptp(longitudes) <= 180 or (isinstance(grid.cells, Lattice) and not space.is_sky):
        return middle
    turned = (longitudes - middle) % 360 + middle
    return float(turned.min() + turned.max()) / 2 if np.ptp(turned) < np.ptp(longitudes) - 90 else middle


def _in_one_turn(angles: Floats, middle: float, tolerance: Floats) -> Floats:
    """One pair of angles for each place: longitudes within half a turn of the middle, and one for a pole."""
    longitudes, latitudes = angles[..., 0], angles[..., 1]
    longitudes -= 360 * np.floor((longitudes - middle + 180 + tolerance[0]) / 360)
    at_pole = abs(latitudes) >= 90 - tolerance[1]
    longitudes[at_pole], latitudes[at_pole] = middle, np.copysign(90, latitudes[at_pole])
    return angles


def _snapped(points: Floats, onto: Floats, rounding: _Rounding, space: Space) -> Floats:
    """Move the points that coincide with one of `onto` exactly there."""
    if points.shape == onto.shape and coincide(onto, points, rounding.tolerance, space).all():
        return onto
    if all(map(is_upright, space.grids)) and not space.is_sky:
        return _snapped_by_axis(points, onto, rounding)
    from scipy.spatial import KDTree

    known, listed = onto.reshape(-1, onto.shape[-1]), points.reshape(-1, points.shape[-1])
    reach = rounding.finer_cell / 2 * (math.radians(space.radius) if space.radius else 1)
    tree = KDTree(in_space(known, space), balanced_tree=False, compact_nodes=False)
    _, nearest = tree.query(in_space(listed, space), distance_upper_bound=reach)
    near = np.flatnonzero(nearest < len(known))
    same = near[coincide(known[nearest[near]], listed[near], rounding.tolerance, space)]
    if _is_no_accident(len(same), len(near)):
        listed[same] = known[nearest[same]]
    return listed.reshape(points.shape)


def _snapped_by_axis(points: Floats, onto: Floats, rounding: _Rounding) -> Floats:
    for k, tolerance in enumerate(rounding.tolerance):
        values, known = points[..., k], np.unique(onto[..., k])
        nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, values)]
        misses = abs(nearest - values)
        same = misses <= tolerance
        if _is_no_accident(int(same.sum()), int((misses < rounding.finer_cell / 2).sum())):
            values[same] = nearest[same]
    return points


def _is_no_accident(coinciding: int, overlapping: int) -> bool:
    """A few cells of unrelated grids always fall within each other's rounding, and stay where they are."""
    return 2 * coinciding >= overlapping
