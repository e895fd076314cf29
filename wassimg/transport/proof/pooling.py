"""Upper bounds from a plan between pools of points, which spares a large problem a move for each point.

A move between two pools stands for taking its mass from all points of the one alike, to all of the other. In
flat space its mean length is at most the root of its mean square, by Jensen's inequality. That square is the
one of the distance between the centres of mass, plus the variances of both pools.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from wassimg.kernels.jit import int64, kernel
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.problems.deposits import LatticeAxes, Span, cell_along, frame_of, share_of, span_of
from wassimg.transport.problems.moves import UNIT, Moves
from wassimg.transport.problems.points import Problem

PLAIN_SUMS = 2.0**-18  # relative: a few plain sums of up to 2**31 terms
MASS, SQUARE = 3, 4  # the columns of a pool's moments, after those for x, y and z


class Pools(NamedTuple):
    """The mass of a cloud in each cell of a lattice, at its centre of mass."""

    cloud: Cloud
    variances: Floats

    @classmethod
    def of(cls, cloud: Cloud, lattice: Lattice, finest: Lattice) -> Self:
        """Points are shared among the cells as they are for a flow, which therefore balances the pools."""
        assert not lattice.sphere
        indices = np.indices(lattice.shape).reshape(3, -1)[::-1].T
        centres = np.ascontiguousarray(
            ((indices + 0.5) * lattice.cell + lattice.origin)[:, : len(cloud.box[0])]
        )
        moments = _moments(cloud.points, cloud.mass, frame_of(lattice, finest), centres)
        filled = np.flatnonzero(moments[:, MASS])
        centres, mass = centres[filled], moments[filled, MASS]
        offsets, squares = moments[filled, : centres.shape[1]] / mass[:, None], moments[filled, SQUARE] / mass
        variances = (squares * (1 + PLAIN_SUMS) - (offsets**2).sum(axis=1)).clip(0)
        pooled = Cloud.of(centres + offsets, mass, chart=centres)
        return cls(pooled, variances[pooled.ids])


def pooled_cost(problem: Problem, sources: Pools, sinks: Pools, moves: Moves) -> float:
    """At least the cost of the problem, from any moves between the pools of its source and of its target."""
    if any((column < 0).any() for column in moves):
        return math.inf
    mass, unmatched = moves.amounts / UNIT, 0.0
    squares = ((sources.cloud.points[moves.sources] - sinks.cloud.points[moves.sinks]) ** 2).sum(axis=1)
    for pools, ends in ((sources, moves.sources), (sinks, moves.sinks)):
        squares += pools.variances[ends]
        unmatched += float(np.abs(pools.cloud.mass - np.bincount(ends, mass, len(pools.cloud))).sum())
    cost = float((mass * np.sqrt(squares)).sum()) + unmatched * problem.unmatched_cost
    longest = max(problem.diameter, 2 * problem.unmatched_cost)
    return cost + PLAIN_SUMS * (cost + longest) + problem.rounding


@kernel
def _moments(points: Floats, mass: Floats, frame: LatticeAxes, centres: Floats) -> Floats:
    """Of each cell's mass about its centre. Whatever the shares are, a point gives its mass and no more."""
    moments = np.zeros((len(centres), 5))
    x_axis, y_axis, z_axis = int64(0), int64(1), int64(2)
    for point in range(len(mass)):
        xs, ys = span_of(points, point, x_axis, frame), span_of(points, point, y_axis, frame)
        zs = span_of(points, point, z_axis, frame) if frame.counts[2] > 1 else Span(0.0, 1.0, x_axis, x_axis)
        left = mass[point]
        for z in range(zs.first, zs.last + 1):
            for y in range(ys.first, ys.last + 1):
                row = cell_along(z, z_axis, frame) * frame.rows + cell_along(y, y_axis, frame)
                for x in range(xs.first, xs.last + 1):
                    cell, part = np.uint64(row * frame.columns + cell_along(x, x_axis, frame)), left
                    if x < xs.last or y < ys.last or z < zs.last:
                        share = share_of(zs, z) * share_of(ys, y) * share_of(xs, x)
                        part = min(max(mass[point] * share, 0.0), left)
                    left, square = left - part, 0.0
                    for axis in range(points.shape[1]):
                        offset = points[point, axis] - centres[cell, axis]
                        moments[cell, axis] += part * offset
                        square += offset * offset
                    moments[cell, MASS] += part
                    moments[cell, SQUARE] += part * square
    return moments
