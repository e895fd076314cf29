"""The simplex method in rounds, in each of which no potential may rise by more than a step.

Mass that would need more goes by the hub. That cuts the tree into small branches, in which pivots are cheap
and local, and only pairs within two steps of a tie can matter, which one c-transform lists.

This trust region on the duals is from Marsten, Hogan and Blankenship, "The Boxstep Method for Large-Scale
Optimization" (1975).
"""

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import kernel
from wassimg.kernels.vectors import careful_dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.discrete import simplex
from wassimg.transport.discrete.simplex import NONE, POTENTIAL, ArcList
from wassimg.transport.geometry.points.c_transform import Ties, c_transform
from wassimg.transport.problems.moves import UNIT, Moves, amounts_of
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.duals import dual_value

MOST_TIES = 24  # for one point in one round
VISITS_PER_CALL = 1 << 23  # some hundredths of a second
ZONE_NODES = 1 << 15  # fewer leave too many branches across the borders
IGNORED = 0.03  # of a step or of the gap: smaller savings take a third of the pivots, and keep till later


class Boxstep:
    """The network simplex on a whole problem, from given weights. Each round proves a bound `lower`."""

    def __init__(self, problem: Problem, weights: Floats, step: float, workers: Workers) -> None:
        self._problem, self._workers, self._step = problem, workers, step
        self._count = len(problem.source)
        amounts = amounts_of(np.concatenate([problem.source.mass, problem.target.mass]))
        self._tree = simplex.Tree(*simplex.star(amounts, self._count))
        self._tree.prices[self._count : -1, POTENTIAL] = -weights
        self._arcs: list[ArcList] = []
        self._zones = np.zeros(len(self._tree.caps), np.int32)
        self._from_sinks = False
        self.weights = weights  # of the last listing
        self.error = 0.0  # which its lower bound has paid for rounding
        self.work, self.is_optimal = 0.0, False
        self.lower = self._list_ties(2 * step)
        self._budget = work.simplex(0, 8 * problem.size, 400 * problem.size)  # for the pivots of a round

    def solve_round(self) -> None:
        """Pivot on the listed arcs, list the ties anew, and adapt the step.

        The step is a trust region: it grows unless ties that were not listed cost more than it does.
        """
        noise, diameter, spent = 128 * self._problem.rounding, self._problem.diameter, self.work
        self._pivot(max(noise, IGNORED * min(self._step, self._cost() - self.lower - self.error)))
        promised, before = self._cost(), self.lower
        blocked = simplex.blocked_mass(self._tree, self._problem.mass_cost)
        self.lower = self._list_ties(min(4 * self._step, 2 * diameter))
        broken = promised - self.lower - self.error
        self.is_optimal = broken <= 4 * noise + self.error and blocked * diameter <= noise
        if broken <= max((promised - before) / 2, blocked * self._step, 4 * noise):
            self._step = min(2 * self._step, diameter)
        self._budget = max(self._budget, 2 * (self.work - spent))

    def _list_ties(self, margin: float) -> float:
        """Prepare a round, and return the lower bound that the potentials prove.

        The sides take turns, so that a point with many partners is found from each of those.
        """
        problem, tree = self._problem, self._tree
        sides = [
            (problem.source, slice(0, self._count), 1),
            (problem.target, slice(self._count, len(tree.caps)), -1),
        ]
        (cloud, near, _), (sites, far, sign) = sides[::-1] if self._from_sinks else sides
        tree.caps[far] = problem.centred(sign * tree.prices[far, POTENTIAL])
        found = c_transform(
            sites.points, tree.caps[far], cloud, problem.radius, self._workers, 0.0, margin, MOST_TIES
        )
        tree.caps[near] = np.minimum(found.values, problem.mass_cost)

        def as_arcs(ties: Ties) -> ArcList:
            first, others = near.start + ties.first, ties.sites + np.int32(far.start)
            nodes = np.concatenate([np.arange(first, first + len(ties.starts) - 1, dtype=np.int32), others])
            return ArcList(nodes, ties.starts, others[ties.columns], ties.lengths)

        self._arcs, self._from_sinks = list(map(as_arcs, found.ties)), not self._from_sinks
        self.weights, self.error = tree.caps[self._count :].copy(), found.error
        self.work += found.work
        return dual_value(problem, tree.caps[: self._count], self.weights) - found.error

    def _pivot(self, slack: float) -> None:
        """Solve on the listed arcs, within the budget: zone by zone, and then across the zones."""
        tree, zones, budget = self._tree, self._zoned(), self._budget
        np.minimum(tree.caps + self._step, self._problem.mass_cost, out=tree.caps)
        simplex.start_round(tree, self._zones)
        if len(zones) > 1:
            self.work += sum(
                self._workers.map(
                    lambda zone: self._solve(zones[zone], zone, slack, budget / len(zones)), range(len(zones))
                )
            )
        self.work += self._solve(self._arcs, NONE, slack, budget)
        self._arcs = []

    def moves(self) -> Moves:
        """The plan of the present tree, without what goes by the hub."""
        sources, sinks, amounts = simplex.moves_of(self._tree)
        return Moves(sources, sinks - np.int32(self._count), amounts)

    def _cost(self) -> float:
        """Of the tree, with what goes by the hub at its caps."""
        return careful_dot(self._tree.flow / UNIT, self._tree.prices[:, simplex.COST].copy())

    def _zoned(self) -> list[list[ArcList]]:
        """Cut the lists, whose neighbours are neighbours in space, into runs."""
        zones: list[list[ArcList]] = [[]]
        for arcs in self._arcs:
            if sum(len(earlier.starts) for earlier in zones[-1]) >= ZONE_NODES:
                zones.append([])
            zones[-1].append(arcs)
        for zone, lists in enumerate(zones):
            for arcs in lists:
                _claim(self._zones, arcs, zone)
        return zones

    def _solve(self, lists: list[ArcList], zone: int, slack: float, budget: float) -> float:
        spent, is_open = 0.0, True
        while is_open and spent < budget:
            is_open = False
            for arcs in lists:
                self._workers.check()
                pivots, visits = simplex.improve(self._tree, arcs, zone, slack, VISITS_PER_CALL)
                spent += work.simplex(len(arcs.others), pivots, visits)
                is_open |= pivots > 0
        return spent


@kernel
def _claim(zones: NDArray[np.int32], arcs: ArcList, zone: int) -> None:
    for node in arcs.nodes[: len(arcs.starts) - 1]:
        zones[node] = zone
    for node in arcs.others:
        zones[np.uint64(node)] = zone
