"""The sides and areas of cells. A cell reaches halfway to its neighbours."""

from functools import reduce

import numpy as np

from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid
from wassimg.measures.sphere import unit_vectors
from wassimg.placing.rounding import evened
from wassimg.placing.spaces import Space
from wassimg.system.imports import importing

_SPACING_SAMPLE = 1000  # points
_JUMP = 4  # a neighbour so many times as far as the opposite one lies beyond a seam, or has no real place


def in_space(points: Floats, space: Space) -> Floats:
    """Cartesian coordinates, in which short distances are those of the metric."""
    return points if space.radius is None else space.radius * unit_vectors(points)


def is_upright(grid: Coordinates) -> bool:
    """Whether each axis of a grid follows one coordinate."""
    steps = grid.cells.steps if isinstance(grid.cells, StraightGrid) else None
    return steps is not None and len(steps) == len(steps.T) and not (steps - np.diag(steps.diagonal())).any()


def middle_cell(grid: Coordinates, space: Space) -> Floats:
    """The width, height and perhaps depth of the cell in the middle of a grid."""
    cells = evened(grid, 0).cells
    if isinstance(cells, StraightGrid):
        middle = np.array([ticks[len(ticks) // 2] for ticks in cells.ticks])
        sides = cells.steps * np.array([[_widths(ticks)[len(ticks) // 2]] for ticks in cells.ticks])
        if space.radius is not None:
            small = 1e-3  # of a cell: then a chord is as long as its arc, to seven digits
            ends = cells.origin + middle @ cells.steps + np.multiply.outer([-small / 2, small / 2], sides)
            sides = np.subtract(*in_space(space.measurable(ends, grid), space)) / small
    else:
        sides = _sides_near_the_middle(cells, grid, space)
    lengths = np.nan_to_num(np.linalg.norm(sides, axis=-1))
    return np.where(lengths > 1e-9 * lengths.max(), lengths, lengths.max() or 1.0)


def _sides_near_the_middle(cells: Floats, grid: Coordinates, space: Space) -> Floats:
    middle = np.array(cells.shape[:-1]) // 2
    if not np.isfinite(cells[tuple(middle)]).all():
        known = np.argwhere(np.isfinite(cells).all(axis=-1))
        middle = known[abs(known - middle).sum(axis=1).argmin()] if len(known) else middle
    block = cells[tuple(slice(max(k - 1, 0), k + 2) for k in middle)]
    sides = _side_vectors(in_space(space.measurable(block, grid), space))
    return np.array([side[tuple(np.minimum(middle, 1))] for side in sides])


def spacing(grid: Coordinates, space: Space) -> float | None:
    """The shortest side of the middle cell, or the usual distance between neighbouring points."""
    if not grid.is_scattered:
        return float(middle_cell(grid, space).min())
    with importing():
        from scipy.spatial import KDTree

    points = in_space(space.measurable(grid.centres()[:, 0], grid), space)
    points = np.unique(points[np.isfinite(points).all(axis=1)], axis=0)
    if len(points) < 2:
        return None
    distances, _ = KDTree(points, balanced_tree=False).query(points[:: 1 + len(points) // _SPACING_SAMPLE], 2)
    return float(np.median(distances[:, 1]))


def areas(grid: Coordinates, space: Space) -> Floats:
    """Each cell's area or volume, 0 if it is unknown. The shape broadcasts to the grid's."""
    cells = evened(grid, 0).cells
    if isinstance(cells, StraightGrid) and space.radius is None:
        unit = np.sqrt(np.linalg.det(cells.steps @ cells.steps.T))
        widths = [np.ones(1) if cells.is_even else _widths(ticks) for ticks in reversed(cells.ticks)]
        return np.asarray(unit * reduce(np.multiply.outer, widths))
    if isinstance(cells, StraightGrid) and space.radius and is_upright(grid) and not space.is_sky:
        latitudes = np.clip(cells.origin[1] + cells.steps[1, 1] * _edges(cells.ticks[1]), -90, 90)
        belts = abs(np.diff(np.sin(np.radians(latitudes))))
        longitudes = abs(cells.steps[0, 0]) * _edges(cells.ticks[0])
        overlap = max(np.ptp(longitudes) - 360, 0) / 2  # where the last column repeats the first
        longitudes = np.clip(longitudes, longitudes[0] + overlap, longitudes[-1] - overlap)
        return space.radius**2 * np.outer(belts, np.radians(np.diff(longitudes)))
    sides = _side_vectors(in_space(space.measurable(grid.centres(), grid), space))
    if sides[0].shape[-1] == 2:
        return np.nan_to_num(abs(sides[0][..., 0] * sides[1][..., 1] - sides[0][..., 1] * sides[1][..., 0]))
    normals = np.cross(sides[0], sides[1])
    sizes = np.linalg.norm(normals, axis=-1) if len(sides) == 2 else abs((normals * sides[2]).sum(axis=-1))
    return np.nan_to_num(sizes)


def _edges(ticks: Floats) -> Floats:
    if len(ticks) == 1:
        return ticks + np.array([-0.5, 0.5])
    padded = np.pad(ticks, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _widths(ticks: Floats) -> Floats:
    return np.diff(_edges(ticks))


def _side_vectors(points: Floats) -> list[Floats]:
    """For x, y and perhaps z, the mean of each cell's steps from one neighbour and to the other."""
    sides = []
    for axis in reversed(range(points.ndim - 1)):
        steps = np.moveaxis(np.diff(points, axis=axis, prepend=np.nan, append=np.nan), axis, 0)
        lengths = np.linalg.norm(steps, axis=-1, keepdims=True)
        lengths[~(lengths > 0)] = np.inf
        side = np.where(lengths[:-1] > _JUMP * lengths[1:], steps[1:], (steps[:-1] + steps[1:]) / 2)
        side = np.where(lengths[1:] > _JUMP * lengths[:-1], steps[:-1], side)
        sides.append(np.moveaxis(side, 0, axis))
    return sides
