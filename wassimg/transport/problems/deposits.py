"""Between points and a lattice: their mass onto its cells, and its values back to them.

A point is shared among the cells that a box around it meets. A box of one cell gives multilinear shares,
which keep the centre of mass; moving each point to the nearest centre instead would make moiré patterns.
"""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.types import Indices
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.grids.poisson import Grid
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.problems.moves import NOBODY, UNIT, Amounts

SLIVER = 1e-3  # of a cell; a box that reaches less far into one does so by a file's rounding

Between = tuple[int, int, float]  # two neighbouring cells, and how far a position is from the first


class Span(NamedTuple):
    """A point's box along one axis, in cells of the finest lattice."""

    start: float
    end: float
    first: int  # cell
    last: int


class LatticeAxes(NamedTuple):
    """A lattice as kernels see it. Shares are those of the finest lattice, so that all levels agree."""

    origin: tuple[float, ...]
    inverse: tuple[float, ...]  # one over the finest cell's sides
    reach: tuple[float, ...]  # half of a point's box, in finest cells
    counts: tuple[int, ...]  # of the finest lattice
    halvings: tuple[int, ...]
    columns: int
    rows: int
    is_periodic: bool


class Deposits(NamedTuple):
    """For each cell, a linked list of the points that have mass in it."""

    first: Indices
    following: Indices
    points: Indices
    amounts: Amounts


def frame_of(lattice: Lattice, finest: Lattice, box: tuple[float, ...] | None = None) -> LatticeAxes:
    """The frame of a lattice. `box` is the size of a point's box, if that is not one cell."""
    sides = (*box, 0.0) if box else finest.cell
    reach = tuple(side / cell / 2 for side, cell in zip(sides, finest.cell, strict=True))
    inverse = tuple(1 / cell for cell in finest.cell)
    columns, rows, _ = lattice.counts
    return LatticeAxes(
        finest.origin, inverse, reach, finest.counts, lattice.halvings, columns, rows, finest.is_periodic
    )


def deposits_of(cloud: Cloud, frame: LatticeAxes, cells: int) -> Deposits:
    """Share each point's mass among the cells, in whole amounts."""
    each = math.prod(math.ceil(2 * reach) + 1 for reach in frame.reach[: cloud.chart.shape[1]])
    lists = _new_lists(cells, each * len(cloud))
    count = _deposit(cloud.chart, cloud.mass, frame, lists, np.empty(0, np.float32), 0.0)
    return Deposits(lists.first, lists.following[:count], lists.points[:count], lists.amounts[:count])


def _new_lists(cells: int, room: int) -> Deposits:
    following, points = np.empty(room, np.int32), np.empty(room, np.int32)
    return Deposits(np.full(cells, NOBODY, np.int32), following, points, np.empty(room, np.int64))


def supply_of(source: Cloud, target: Cloud, lattice: Lattice) -> Grid:
    """What leaves each cell, times the number of cells."""
    supply = np.zeros(lattice.shape, np.float32)
    add_supply(supply, lattice, source.chart, source.mass)
    add_supply(supply, lattice, target.chart, target.mass, -1.0)
    return supply


def add_supply(supply: Grid, lattice: Lattice, chart: Floats, mass: Floats, sign: float = 1.0) -> None:
    """Add masses at places in the chart to the supply, times `sign` and the number of cells."""
    no_lists = _new_lists(0, 0)
    _deposit(chart, mass, frame_of(lattice, lattice), no_lists, supply.reshape(-1), sign * lattice.cells)


def heaviest_in_cells(cloud: Cloud, lattice: Lattice) -> Indices:
    """The heaviest point of each cell that has any."""
    chosen = _heaviest(cloud.chart, cloud.mass, lattice.origin, lattice.cell, lattice.counts)
    return chosen[chosen != NOBODY]


def values_at(grid: Grid, lattice: Lattice, chart: Floats) -> Floats:
    """The multilinear interpolant of the values at the cells' centres."""
    return _interpolate(grid, lattice.origin, lattice.cell, chart)


@helper
def span_of(chart: Floats, point: int, axis: int, frame: LatticeAxes) -> Span:
    """Return the span of a point's box along one axis."""
    centre = (chart[point, axis] - frame.origin[axis]) * frame.inverse[axis] if axis < chart.shape[1] else 0.5
    start, end = centre - frame.reach[axis], centre + frame.reach[axis]
    first = int64(min(start + SLIVER, centre) + 1) - 1
    return Span(start, end, first, max(int64(end - SLIVER + 1) - 1, first))


@helper
def share_of(span: Span, cell: int) -> float:
    """The share of a point's span that lies in one finest cell."""
    start, end, first, last = span
    if first == last:
        return 1.0
    return ((end if cell == last else cell + 1) - (start if cell == first else cell)) / (end - start)


@helper
def cell_along(cell: int, axis: int, frame: LatticeAxes) -> int:
    """The frame's cell along an axis that holds a finest cell, which is wrapped or clamped first."""
    count = frame.counts[axis]
    inside = cell % count if axis == 0 and frame.is_periodic else min(max(cell, 0), count - 1)
    return inside >> frame.halvings[axis]


@kernel
def _deposit(
    chart: Floats, mass: Floats, frame: LatticeAxes, lists: Deposits, supply: Grid, scale: float
) -> int:
    """Add the points to the supply if there is one, and else to the lists. Returns the lists' length."""
    first, following, points, amounts = lists
    count, x_axis, y_axis, z_axis = 0, int64(0), int64(1), int64(2)
    for point in range(len(mass)):
        xs, ys = span_of(chart, point, x_axis, frame), span_of(chart, point, y_axis, frame)
        zs = span_of(chart, point, z_axis, frame) if frame.counts[2] > 1 else Span(0.0, 1.0, x_axis, x_axis)
        left, latest = np.int64(mass[point] * UNIT), NOBODY
        for z in range(zs.first, zs.last + 1):
            for y in range(ys.first, ys.last + 1):
                row = cell_along(z, z_axis, frame) * frame.rows + cell_along(y, y_axis, frame)
                for x in range(xs.first, xs.last + 1):
                    cell = np.uint64(row * frame.columns + cell_along(x, x_axis, frame))
                    part = mass[point] * share_of(zs, z) * share_of(ys, y) * share_of(xs, x)
                    if len(supply):
                        supply[cell] += scale * part
                        continue
                    latest = first[cell]
                    if latest == NOBODY or points[np.uint64(latest)] != point:
                        following[count], points[count], amounts[count] = latest, point, 0
                        first[cell] = latest = count
                        count += 1
                    amount = min(np.int64(part * UNIT), left)
                    amounts[np.uint64(latest)] += amount
                    left -= amount
        if latest != NOBODY:
            amounts[np.uint64(latest)] += left
    return count


@kernel
def _heaviest(
    chart: Floats, mass: Floats, origin: tuple[float, ...], cell: tuple[float, ...], counts: tuple[int, ...]
) -> Indices:
    chosen = np.full(counts[0] * counts[1] * counts[2], NOBODY, np.int32)
    inverse = 1 / cell[0], 1 / cell[1], 1 / cell[2]
    for point in range(len(mass)):
        at = 0
        for axis in range(chart.shape[1] - 1, -1, -1):
            index = int((chart[point, axis] - origin[axis]) * inverse[axis])
            at = at * counts[axis] + min(max(index, 0), counts[axis] - 1)
        if chosen[at] == NOBODY or mass[point] > mass[chosen[at]]:
            chosen[at] = point
    return chosen


@helper
def _between(position: float, count: int) -> Between:
    """The two cell centres nearest to a position, and how far it is from the first to the second."""
    before = min(max(int(position - 0.5), 0), max(count - 2, 0))
    return before, min(before + 1, count - 1), position - 0.5 - before


@helper
def _bilinear(plane: Grid, ys: Between, xs: Between) -> float:
    (top, bottom, down), (left, right, along) = ys, xs
    upper = plane[top, left] + along * (plane[top, right] - plane[top, left])
    lower = plane[bottom, left] + along * (plane[bottom, right] - plane[bottom, left])
    return upper + down * (lower - upper)


@kernel
def _interpolate(grid: Grid, origin: tuple[float, ...], cell: tuple[float, ...], chart: Floats) -> Floats:
    values = np.empty(len(chart))
    for k in range(len(chart)):
        xs = _between((chart[k, 0] - origin[0]) / cell[0], grid.shape[2])
        ys = _between((chart[k, 1] - origin[1]) / cell[1], grid.shape[1])
        if len(grid) == 1:
            values[k] = _bilinear(grid[0], ys, xs)
        else:
            front, back, deep = _between((chart[k, 2] - origin[2]) / cell[2], len(grid))
            values[k] = (1 - deep) * _bilinear(grid[front], ys, xs) + deep * _bilinear(grid[back], ys, xs)
    return values
