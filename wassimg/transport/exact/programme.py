"""Solve on the pairs that good weights almost tie, and let Voronoi passes find the pairs still missing."""

import numpy as np

from wassimg.measures import Floats, Sites
from wassimg.transport.exact import simplex
from wassimg.transport.plans import Moves
from wassimg.transport.runtime.vectors import dot
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.diagram import Diagram, Indices
from wassimg.transport.voronoi.raster import Raster

UNIT = 2.0**60  # integer steps in a mass of 1
DETOUR = 1.0  # added at the hub, so that any direct arc is cheaper
SLACK = 1e-12  # of the extent: a smaller saving may be rounding
WORK_PER_CALL = 1 << 23  # some hundredths of a second
MARGIN = 0.03  # pixels
ARCS_PER_NODE = 12


class _Side:
    """The sources or the sinks."""

    def __init__(self, raster: Raster, first_node: int) -> None:
        self.raster = raster
        self.sites: Sites = raster.centres()
        self.cells = np.flatnonzero(raster.mass)
        self.nodes = np.arange(first_node, first_node + len(self.cells), dtype=np.int32)
        self.amounts = np.maximum(np.rint(self.sites.mass * UNIT).astype(np.int64), 1)

    def lowest_cones(self, diagram: Diagram) -> tuple[Indices, Floats]:
        winners, cones = diagram.label(self.raster)
        return winners.ravel()[self.cells], cones.ravel()[self.cells]

    def near_ties(self, diagram: Diagram, margin: float) -> tuple[Indices, Indices]:
        rows, columns, others = diagram.near_ties(self.raster, margin).T
        cells = rows.astype(np.int64) * self.raster.mass.shape[1] + columns
        return self.nodes[np.searchsorted(self.cells, cells)], others


class Programme:
    def __init__(self, source: Raster, target: Raster, weights: Floats, workers: Workers) -> None:
        self._workers = workers
        self._sources = _Side(source, 0)
        self._count = len(self._sources.nodes)
        self._sinks = _Side(target, self._count)
        self._points = np.concatenate([self._sources.sites.points, self._sinks.sites.points])
        self._sinks.amounts[self._sinks.amounts.argmax()] += (
            self._sources.amounts.sum() - self._sinks.amounts.sum()
        )
        hub_cost = np.hypot(*(self._points - self._points.mean(axis=0)).T) + DETOUR
        self._slack = SLACK * float(hub_cost.max())
        self._tree = simplex.star(
            np.append(self._sources.amounts, self._sinks.amounts), hub_cost, self._count
        )
        self._arcs, self._lengths = np.empty((0, 2), np.int32), np.empty(0)
        self._add_near_ties(weights)
        self.lower = 0.0

    @property
    def upper(self) -> float:
        """The tree is a plan at all times, if one with detours."""
        return dot(self._tree.flow / UNIT, self._tree.cost)

    @property
    def weights(self) -> Floats:
        return -self._tree.potential[self._count : -1]

    def advance(self) -> bool:
        """Solve on the arcs so far, and add each node's best missing one. Return whether none was."""
        at = 0
        while at != simplex.NONE:
            self._workers.check()
            state = tuple(self._tree)
            at = simplex.improve(
                self._lengths, self._arcs, state, self._count, self._slack, at, WORK_PER_CALL
            )

        sources, sinks = self._sources, self._sinks
        heights, weights = self._tree.potential[: self._count], self.weights
        best_sinks, cones = sources.lowest_cones(self._diagram(sinks, weights))
        self.lower = dot(sources.sites.mass, cones) + dot(sinks.sites.mass, weights)
        missing = cones < heights - 2 * self._slack
        if not missing.any():
            return True
        self._add(sources.nodes[missing], sinks.nodes[best_sinks[missing]])
        best_sources, cones = sinks.lowest_cones(self._diagram(sources, heights))
        missing = cones < weights - 2 * self._slack
        self._add(best_sources[missing], sinks.nodes[missing])
        return False

    def moves(self) -> Moves:
        parents = self._tree.links[:-1, simplex.PARENT]
        nodes = np.flatnonzero((self._tree.flow[:-1] > 0) & (parents < len(parents)))
        ends = np.sort([nodes, parents[nodes]], axis=0)
        return Moves(self._sources.cells[ends[0]], ends[1] - self._count, self._tree.flow[nodes] / UNIT)

    def _diagram(self, side: _Side, weights: Floats) -> Diagram:
        return Diagram(side.sites.points, weights, self._workers, np.float64)

    def _add_near_ties(self, weights: Floats) -> None:
        sources, sinks = self._sources, self._sinks
        diagram = self._diagram(sinks, weights)
        tails, heads = sources.near_ties(diagram, MARGIN)
        first = np.column_stack([tails, sinks.nodes[heads]])
        heads, tails = sinks.near_ties(self._diagram(sources, sources.lowest_cones(diagram)[1]), MARGIN)
        arcs = np.concatenate([first, np.column_stack([tails, heads])])
        # Blocks of neighbouring arcs would all offer the same pivot.
        arcs = np.random.default_rng(0).permutation(np.unique(arcs.view(np.int64)))
        self._add(*arcs[: ARCS_PER_NODE * len(self._points)].view(np.int32).reshape(-1, 2).T)

    def _add(self, tails: Indices, heads: Indices) -> None:
        self._arcs = np.concatenate([np.column_stack([tails, heads]), self._arcs])
        self._lengths = np.append(np.hypot(*(self._points[tails] - self._points[heads]).T), self._lengths)
