"""A point for each cell, where grids are curved, uneven or askew. Cells that coincide get equal bits."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.errors import InputError
from wassimg.measures import Measure, Places
from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid, arithmetic_error
from wassimg.placing.layout import Layout, Ruler
from wassimg.placing.rounding import ROUGHEST, allowance, are_one_number
from wassimg.placing.sizes import in_space, is_upright, spacing
from wassimg.placing.spaces import Space, or_as_pictures
from wassimg.system.imports import importing


class _Cells(NamedTuple):
    """In the coordinates that the metric takes."""

    points: Floats
    allowed: Floats  # how far each coordinate may be moved

    def take(self, index: Any) -> "_Cells":
        return _Cells(*(part.reshape(-1, part.shape[-1])[index] for part in self))


def at_their_points(source: Measure, target: Measure, space: Space) -> Layout:
    """The layout in map units."""
    cell, finer = _cell_sizes(space)
    own, other = (
        _placed_cells(grid, image, finer, space)
        for grid, image in zip(space.grids, (source, target), strict=True)
    )
    if space.radius is None:
        first, second = own.points, _snapped(other, own, finer, space)
    else:
        middle = _middle_longitude(space.source, own.points, space)
        own, other = _in_one_turn(own, middle), _in_one_turn(other, middle)
        other = other._replace(points=_snapped(other, own, finer, space))
        first, second = _with_one_pole(own, middle), _with_one_pole(other, middle)
    size = first.shape[-1]
    is_y_down = is_upright(space.source) and space.source.samples()[0, 1] < space.source.samples()[-1, 1]
    signs = (1.0,) * size if size == 3 or is_y_down else (1.0, -1.0)
    return Layout(
        Places(first, space.radius), Places(second, space.radius), "map", (), "map",
        Ruler((0.0,) * size, signs, space.unit, space.is_sky), cell=cell,
        scattered=(space.source.is_scattered, space.target.is_scattered),
    )  # fmt: skip


def are_one_grid(source: Measure, target: Measure, space: Space, *, roughly: bool = False) -> bool:
    """Whether each cell of the target lies where the same cell of the source does.

    `roughly` is enough to share a mask, which moves no cell.
    """
    first, second = space.grids
    if source.mass.shape != target.mass.shape or (space.is_sky and first.system != second.system):
        return False
    _, finer = _cell_sizes(space)
    if isinstance(first.cells, StraightGrid) and isinstance(second.cells, StraightGrid):
        points = _along_the_axes(first.cells), _along_the_axes(second.cells)
    else:
        points = first.centres(), second.centres()
    own, other = (
        _Cells(at, np.array(ROUGHEST * finer) if roughly else _allowed(grid, at, finer, space))
        for grid, at in zip(space.grids, points, strict=True)
    )
    unplaced = np.isnan(own.points).any(axis=-1) | np.isnan(other.points).any(axis=-1)
    return bool((_coincide(own, other, space) | unplaced).all())


def _along_the_axes(cells: StraightGrid) -> Floats:
    lines = [np.outer(ticks, step) for step, ticks in zip(cells.steps, cells.ticks, strict=True)]
    return cells.origin + np.concatenate(lines)


def _cell_sizes(space: Space) -> tuple[float, float]:
    """The source's cell as a length, and the finer of the two in the unit of the coordinates."""
    cells = [size for grid in space.grids if (size := spacing(grid, space))] or [1.0]
    return cells[0], min(cells) if space.radius is None else math.degrees(min(cells) / space.radius)


def _allowed(grid: Coordinates, centres: Floats, finer: float, space: Space) -> Floats:
    """The centres of a lattice are computed, and so are longitudes in another turn."""
    size = abs(grid.samples()).max() if isinstance(grid.cells, StraightGrid) else 0.0
    noise = arithmetic_error(max(size, 360.0 if space.radius else 0.0))
    some = centres if np.any(grid.rounding.rate) else centres[(0,) * (centres.ndim - 1)]  # spares memory
    return np.broadcast_to(np.nan_to_num(allowance(grid, some, finer)) + noise, centres.shape)


def _placed_cells(grid: Coordinates, image: Measure, finer: float, space: Space) -> _Cells:
    centres = grid.centres()
    return _Cells(_all_placed(space.measurable(centres, grid), image), _allowed(grid, centres, finer, space))


def _coincide(first: _Cells, second: _Cells, space: Space) -> NDArray[np.bool_]:
    miss = first.points - second.points
    if space.radius is not None:
        miss[..., 0] = ((miss[..., 0] + 180) % 360 - 180) * np.cos(np.radians(first.points[..., 1]))
    return np.asarray(are_one_number(miss, first.allowed, second.allowed).all(axis=-1))


def _all_placed(points: Floats, image: Measure) -> Floats:
    """An empty cell that its file gives no place, as beyond the rim of the Earth, takes a neighbour's."""
    if np.isfinite(points).all():
        return points + 0.0
    known = np.isfinite(points).all(axis=-1).ravel()
    lost = np.count_nonzero(image.mass.ravel()[~known])
    if lost or not known.any():
        cause = f"has mass in {lost:,} cells that its coordinates give no place"
        raise InputError(cause, f"mark them as having no data{or_as_pictures(image)}", image.name)
    before = np.maximum.accumulate(np.where(known, np.arange(known.size), known.argmax()))
    return points.reshape(known.size, -1)[before].reshape(points.shape) + 0.0


def _middle_longitude(grid: Coordinates, angles: Floats, space: Space) -> float:
    """The file's own way of counting is kept, unless that would cut a window in two."""
    longitudes = angles[..., 0]
    middle = float(longitudes.min() + longitudes.max()) / 2
    if np.ptp(longitudes) <= 180 or (isinstance(grid.cells, StraightGrid) and not space.is_sky):
        return middle
    turned = (longitudes - middle) % 360 + middle
    return float(turned.min() + turned.max()) / 2 if np.ptp(turned) < np.ptp(longitudes) - 90 else middle


def _in_one_turn(cells: _Cells, middle: float) -> _Cells:
    """With longitudes within half a turn of the middle."""
    longitudes = cells.points[..., 0]
    longitudes -= 360 * np.floor((longitudes - middle + 180 + cells.allowed[..., 0]) / 360)
    return cells


def _with_one_pole(cells: _Cells, longitude: float) -> Floats:
    longitudes, latitudes = cells.points[..., 0], cells.points[..., 1]
    at_pole = abs(latitudes) >= 90 - cells.allowed[..., 1]
    longitudes[at_pole], latitudes[at_pole] = longitude, np.copysign(90, latitudes[at_pole])
    return cells.points


def _snapped(cells: _Cells, onto: _Cells, finer: float, space: Space) -> Floats:
    """Move the points that coincide with one of `onto` exactly there."""
    if cells.points.shape == onto.points.shape and _coincide(onto, cells, space).all():
        return onto.points
    if all(map(is_upright, space.grids)) and not space.is_sky:
        return _snapped_by_axis(cells, onto, finer)
    with importing():
        from scipy.spatial import KDTree

    known, listed = onto.take(slice(None)), cells.take(slice(None))
    reach = finer / 2 * (math.radians(space.radius) if space.radius else 1)
    tree = KDTree(in_space(known.points, space), balanced_tree=False, compact_nodes=False)
    _, nearest = tree.query(in_space(listed.points, space), distance_upper_bound=reach)
    near = np.flatnonzero(nearest < len(known.points))
    same = near[_coincide(known.take(nearest[near]), listed.take(near), space)]
    if _is_no_accident(len(same), len(near)):
        listed.points[same] = known.points[nearest[same]]
    return listed.points.reshape(cells.points.shape)


def _snapped_by_axis(cells: _Cells, onto: _Cells, finer: float) -> Floats:
    size = cells.points.shape[-1]
    for k in range(size):
        line: Any = (*(slice(None) if axis == size - 1 - k else 0 for axis in range(size)), k)
        values, known = cells.points[line], onto.points[line]
        order = np.argsort(known)
        nearest = order[np.searchsorted((known[order][1:] + known[order][:-1]) / 2, values)]
        misses = abs(known[nearest] - values)
        same = are_one_number(misses, cells.allowed[line], onto.allowed[line][nearest])
        if _is_no_accident(int(same.sum()), int((misses < finer / 2).sum())):
            cells.points[..., k] = np.where(same, known[nearest], values).reshape(-1, *[1] * k)
    return cells.points


def _is_no_accident(coinciding: int, overlapping: int) -> bool:
    """A few cells of unrelated grids always fall within each other's rounding, and stay where they are."""
    return 2 * coinciding >= overlapping
