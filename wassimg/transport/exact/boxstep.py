"""The simplex method in rounds, in each of which no potential may rise by more than a step.

Mass that would need more goes by the hub. That cuts the tree into small branches, in which pivots are cheap
and local, and only pairs within two steps of a tie can matter, which one Voronoi pass lists.
"""

from typing import Any

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.vectors import careful_dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.exact import simplex
from wassimg.transport.exact.simplex import NONE, PARENT, POTENTIAL, Arcs
from wassimg.transport.grids.raster import Raster
from wassimg.transport.moves import UNIT, Moves, amounts_of
from wassimg.transport.problem import Problem
from wassimg.transport.proof.potentials import pair_value
from wassimg.transport.voronoi.diagram import Diagram, Ties

MOST_TIES = 24  # for one pixel in one round
VISITS_PER_CALL = 1 << 23  # some hundredths of a second
ZONE_NODES = 1 << 15  # fewer leave too many branches across the borders


class Boxstep:
    def __init__(self, problem: Problem, weights: Floats, workers: Workers) -> None:
        self._problem, self._workers = problem, workers
        sources, sinks = problem.source.centres, problem.sites
        self._count = len(sources.mass)
        self._tree = simplex.Tree(
            *simplex.star(*((side.points, amounts_of(side.mass)) for side in (sources, sinks)))
        )
        self._tree.places[self._count : -1, POTENTIAL] = -weights
        self._arcs: list[Arcs] = []
        self._zones = np.zeros(len(self._tree.caps), np.int32)
        self._from_sinks = False
        self.weights = weights  # of the last listing
        self.work = 0.0

    def list_ties(self, margin: float) -> float:
        """Prepare a round, and return the lower bound between points that the potentials prove.

        The sides take turns, so that a pixel with many partners is found from each of those.
        """
        problem, tree = self._problem, self._tree
        sides = [
            (problem.source, slice(0, self._count), 1),
            (problem.target, slice(self._count, len(tree.caps)), -1),
        ]
        (raster, near, _), (_, far, sign) = sides[::-1] if self._from_sinks else sides
        assert isinstance(raster, Raster)
        tree.caps[far] = problem.centred(sign * tree.places[far, POTENTIAL])
        diagram = Diagram(np.ascontiguousarray(tree.places[far, :2]), tree.caps[far], self._workers)
        self._arcs.clear()

        def as_arcs(ties: Ties) -> Arcs:
            tree.caps[near][ties.pixels] = np.minimum(ties.lowest, problem.price)
            sites = ties.sites + np.int32(far.start)
            nodes = np.concatenate([ties.pixels.astype(np.int32) + np.int32(near.start), sites])
            return Arcs(nodes, ties.starts, sites[ties.columns])

        self._arcs = diagram.near_ties(raster, margin, MOST_TIES, as_arcs)
        self.work += diagram.work
        self.weights = tree.caps[self._count :].copy()
        lower = pair_value(problem, tree.caps[: self._count], self.weights) - diagram.cone_error
        self._from_sinks = isinstance(problem.target, Raster) and not self._from_sinks
        return lower

    def pivot(self, step: float, slack: float, budget: float) -> None:
        """Solve on the listed arcs, for about that much work: zone by zone, and then across the zones."""
        tree, zones = self._tree, self._zoned()
        np.minimum(tree.caps + step, self._problem.price, out=tree.caps)
        simplex.rehang(tuple(tree), self._zones)
        if len(zones) > 1:
            self.work += sum(
                self._workers.map(
                    lambda zone: self._solve(zones[zone], zone, slack, budget / len(zones)), range(len(zones))
                )
            )
        self.work += self._solve(self._arcs, NONE, slack, budget)
        self._arcs = []

    def moves(self) -> Moves:
        sources, sinks, amounts = simplex.moves_of(tuple(self._tree))
        return Moves(sources, sinks - np.int32(self._count), amounts)

    def cost(self) -> float:
        """Of the tree, with what goes by the hub at its caps."""
        return careful_dot(self._tree.flow / UNIT, self._tree.places[:, simplex.COST].copy())

    def blocked_mass(self) -> float:
        """What goes by the hub because of a cap, and not because the price is lower."""
        tree = self._tree
        by_hub = (tree.links[:, PARENT] == len(tree.caps)) & (
            tree.places[:, simplex.COST] < self._problem.price
        )
        return float(tree.flow[by_hub].sum()) / (2 * UNIT)

    def _zoned(self) -> list[list[Arcs]]:
        """Cut the lists, whose neighbours are neighbours in the image, into runs."""
        zones: list[list[Arcs]] = [[]]
        for arcs in self._arcs:
            if sum(len(earlier.starts) for earlier in zones[-1]) >= ZONE_NODES:
                zones.append([])
            zones[-1].append(arcs)
        for zone, lists in enumerate(zones):
            for arcs in lists:
                _claim(self._zones, tuple(arcs), zone)
        return zones

    def _solve(self, lists: list[Arcs], zone: int, slack: float, budget: float) -> float:
        spent, is_open = 0.0, True
        while is_open and spent < budget:
            is_open = False
            for arcs in lists:
                self._workers.check()
                pivots, visits = simplex.improve(tuple(self._tree), tuple(arcs), zone, slack, VISITS_PER_CALL)
                spent += work.simplex(len(arcs.others), pivots, visits)
                is_open |= pivots > 0
        return spent


@kernel
def _claim(zones: Any, arcs: Any, zone: int) -> None:
    nodes, starts, others = arcs
    for node in nodes[: len(starts) - 1]:
        zones[node] = zone
    for node in others:
        zones[np.uint64(node)] = zone
