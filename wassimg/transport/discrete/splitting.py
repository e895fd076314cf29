"""Split a problem whose points lie in well-separated clusters, and join the solutions of its parts.

Each cluster is a local problem, with a lattice of its own. What one side has more in a cluster is taken from
all its points alike, and travels by one more problem between the clusters' centres. The joined plan and
weights are only proposals, which are priced and c-transformed on the whole problem.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.discrete.windows import solved_at_once
from wassimg.transport.geometry.grids.coverings import over_places
from wassimg.transport.geometry.points.c_transform import Indices, c_transform
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.points.clusters import Clusters, Labels
from wassimg.transport.geometry.points.metric import distances, is_sphere
from wassimg.transport.problems.deposits import heaviest_in_cells
from wassimg.transport.problems.moves import Amounts, Moves, amounts_of, completed, north_west_corner
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.pricing import plan_cost
from wassimg.transport.record import Record

CROWDED = 4  # points in the mean occupied cell, from which a lattice no longer resolves their moves
FIRST_STEP = 1 / 48  # of the diameter, for the simplex between the centres


class Part(NamedTuple):
    """The local problem of a cluster. The `ids` of its clouds count in the clouds of the whole."""

    problem: Problem
    cluster: int
    mass: float  # that its unit stands for


class Split:
    """The local problems in `parts`, and the transport between the clusters, which costs `far_cost`."""

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        """None if the problem's lattice resolves its points, or if they are all one cluster."""
        sides = problem.source, problem.target
        if problem.size < CROWDED * sum(len(heaviest_in_cells(side, problem.lattice)) for side in sides):
            return None
        # With a mass cost, clusters are kept so far apart that they exchange no mass.
        least_gap = 2 * problem.mass_cost if problem.mass_cost < math.inf else 0.0
        clusters = Clusters.of(np.concatenate([side.points for side in sides]), least_gap)
        return cls(problem, clusters) if len(clusters.low) > 1 else None

    def __init__(self, problem: Problem, clusters: Clusters) -> None:
        self._problem, self._clusters, count = problem, clusters, len(clusters.low)
        self._is_priced = problem.mass_cost < math.inf
        self._labels = np.split(clusters.labels, [len(problem.source)])
        self._members = [_members(labels, count) for labels in self._labels]
        self._totals = np.array(
            [
                [side.mass[ids].sum() for ids in members]
                for side, members in zip((problem.source, problem.target), self._members, strict=True)
            ]
        )
        self._excess = self._totals[0] - self._totals[1]
        self.parts = [self._part(cluster) for cluster in np.flatnonzero(self._totals.min(axis=0)).tolist()]
        self._far_moves, self._far_weights, self.far_cost = Moves.none(), np.zeros(count), 0.0

    def solve_between_clusters(self, workers: Workers) -> float:
        """Solve exactly for the excess of each cluster, placed at its centre. Returns the work spent."""
        if self._is_priced or not self._excess.min() < 0 < self._excess.max():
            return 0.0
        centres, radius = self._clusters.centres, self._problem.radius
        ends = [(np.flatnonzero(side > 0), side[side > 0]) for side in (self._excess, -self._excess)]
        source, target = (Cloud.of(centres[ids], mass / mass.sum(), ids) for ids, mass in ends)
        far = replace(self._problem, source=source, target=target)
        moves, weights, spent = solved_at_once(far, np.zeros(len(target)), FIRST_STEP * far.diameter)
        everywhere = Cloud.of(centres, self._excess)
        cones = c_transform(target.points, weights, everywhere, radius, workers)
        self._far_weights = -everywhere.unsorted(cones.values)
        moved = min(float(mass.sum()) for _, mass in ends)
        self._far_moves, self.far_cost = in_the_whole(far, moves, moved), moved * plan_cost(far, moves)
        return spent + cones.work

    def joined_moves(self, records: Sequence[Record]) -> Moves:
        """A plan for the whole, from a record for each part."""
        plans = [
            in_the_whole(part.problem, best.plan.moves if best.plan else Moves.none(), part.mass)
            for part, best in zip(self.parts, records, strict=True)
        ]
        (sources, leaving), (sinks, arriving) = (self._far_ends(side) for side in (0, 1))
        starts, ends, amounts = north_west_corner(leaving, arriving)
        return Moves.joined([*plans, Moves(sources[starts], sinks[ends], amounts)])

    def joined_weights(self, records: Sequence[Record]) -> Floats:
        """Weights for the whole target: those of each part, plus a constant for each cluster."""
        weights, count = np.zeros(len(self._problem.target)), len(self._excess)
        heights, local_costs = np.zeros((2, count))
        for part, best in zip(self.parts, records, strict=True):
            weights[part.problem.target.ids] = local = part.problem.centred(best.weights())
            heights[part.cluster], local_costs[part.cluster] = np.abs(local).max(), part.problem.mass_cost
        if self._is_priced:  # the rest of the mass cost is paid on the excess alone
            shifts = np.sign(self._excess) * (local_costs - self._problem.mass_cost)
        else:
            shifts = self._feasible_shifts(self._clusters.radii + heights)
        return weights + shifts[self._labels[1]]

    def _part(self, cluster: int) -> Part:
        whole, totals = self._problem, self._totals[:, cluster]
        mass = float(totals.max() if self._is_priced else totals.min())
        source, target = (
            side.subset(members[cluster], mass if self._is_priced else total)
            for side, members, total in zip((whole.source, whole.target), self._members, totals, strict=True)
        )
        sphere = whole.radius if is_sphere(whole.radius) else None
        local = Problem(source, target, partial(over_places, source, target, sphere, None), whole.radius)
        return Part(local.with_mass_cost(whole.mass_cost) if self._is_priced else local, cluster, mass)

    def _far_ends(self, side: int) -> tuple[Indices, Amounts]:
        """The points and amounts with which the moves between clusters begin or end, move by move."""
        cloud, far = (self._problem.source, self._problem.target)[side], self._far_moves
        shares = (self._totals[side] - self._totals.min(axis=0)) / self._totals[side].clip(1e-300)
        points, by_cluster = np.concatenate(self._members[side]), np.argsort(far[side], kind="stable")
        spare = amounts_of(cloud.mass * shares[self._labels[side]])
        pieces = north_west_corner(spare[points], far.amounts[by_cluster])
        by_move = np.argsort(by_cluster[pieces.sinks], kind="stable")
        return points[pieces.sources[by_move]].astype(np.int32), pieces.amounts[by_move]

    def _feasible_shifts(self, margins: Floats) -> Floats:
        """Lower the centres' weights, by Bellman-Ford, until no cone reaches into another cluster.

        Two centres may be tied though no mass moves between them. Without the margins, the c-transform would
        then spoil the potential of a whole cluster.
        """
        count, centres = len(margins), self._clusters.centres
        starts, ends = np.indices((count, count), np.int32).reshape(2, -1)
        apart = distances(centres, starts, centres, ends, self._problem.radius).reshape(count, count)
        room, shifts = (apart - margins[:, None] - margins).clip(0), self._far_weights
        while ((lowered := (shifts + room).min(axis=1)) < shifts).any():
            shifts = lowered
        return shifts


def _members(labels: Labels, count: int) -> list[Labels]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1])


def in_the_whole(part: Problem, moves: Moves, mass: float) -> Moves:
    """Return a part's moves as moves of the whole problem, in which the part's unit is `mass`.

    They are completed first, since the whole would charge its own diameter for what they leave unmatched.
    """
    sources, sinks, amounts = completed(part, moves)
    starts, ends = part.source.ids[sources].astype(np.int32), part.target.ids[sinks].astype(np.int32)
    return Moves(starts, ends, (amounts * mass).astype(np.int64))
