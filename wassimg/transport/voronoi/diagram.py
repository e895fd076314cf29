"""The weighted Voronoi diagram of some sites, and what can be summed over a raster with it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats
from wassimg.transport.runtime.jit import kernel
from wassimg.transport.runtime.lanes import LANES
from wassimg.transport.runtime.vectors import add_at, dot
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi import leaves, sharing
from wassimg.transport.voronoi.candidates import NEVER, list_leaves, narrow
from wassimg.transport.voronoi.raster import Raster

Block = tuple[int, int, int, int]  # top, left, bottom, right, in samples
Indices = NDArray[np.int32]
Outcome = TypeVar("Outcome")

TILE = 256  # samples a side in one kernel call: hides Python's overhead, and Ctrl-C need not wait
SMALLEST_TASK = 64  # samples a side; less is not worth a thread
TASKS_A_SIDE = 4  # each task scans all sites once, so few are better


class Assignment(NamedTuple):
    value: float  # the integral of the lowest cone
    received: Floats  # the mass of each cell


class Sharing(NamedTuple):
    soft_value: float
    value: float
    excess: float  # what sharing adds to the cost
    received: Floats


class Integral(NamedTuple):
    below: float
    middle: float
    above: float


class Tile(NamedTuple):
    block: Block
    sites: Indices  # of the columns of its table
    arguments: tuple[Any, ...]  # what every leaf kernel starts with


def _cut(block: Block, side: int) -> list[Block]:
    top, left, bottom, right = block
    return [
        (row, column, min(row + side, bottom), min(column + side, right))
        for row in range(top, bottom, side)
        for column in range(left, right, side)
    ]


class Diagram:
    """Site i owns the points x where its cone, |x - points[i]| - weights[i], is the lowest."""

    def __init__(
        self, points: Floats, weights: Floats, workers: Workers, precision: type = np.float32
    ) -> None:
        self._weights, self._count = weights, len(weights)
        self._workers = workers
        self._table: NDArray[Any] = np.empty((3, self._count + LANES), precision)
        self._table[:2, : self._count], self._table[2, : self._count] = points.T, weights
        self._table[:2, self._count :], self._table[2, self._count :] = 0, -NEVER

    def assign(self, raster: Raster) -> Assignment:
        """Give every sample to the cell that holds it."""
        (value,), received = self._sum(raster, leaves.assign, 0.0)
        return Assignment(value, received)

    def share(self, raster: Raster, softness: float) -> Sharing:
        """Split every sample among the sites that almost win it; with no softness, `assign` it."""
        if not softness:
            value, received = self.assign(raster)
            return Sharing(value, value, 0.0, received)
        sums, received = self._sum(raster, sharing.share, softness, 0.0, margin=sharing.RANGE * softness)
        soft_value, value, cost = sums
        return Sharing(soft_value, value, cost - dot(received, self._weights) - value, received)

    def price(self, raster: Raster, softness: float) -> tuple[float, Floats]:
        """Return the cost of `share` as a plan, from above, and what each site receives."""
        side = raster.step if raster.spread else 0.0
        if softness:
            sums, received = self._sum(raster, sharing.share, softness, side, margin=sharing.RANGE * softness)
            return sums[-1], received
        (total,), received = self._sum(raster, leaves.assign, side)
        return total if side else total + dot(received, self._weights), received

    def rivalries(
        self, raster: Raster, softness: float, use: Callable[[Indices, Floats], Outcome]
    ) -> list[Outcome]:
        """Call use(pairs of sites, rates) for each tile, with its part of the Hessian of the soft minimum."""

        def visit(tile: Tile) -> Outcome:
            pairs, rates = sharing.rivalries(*tile.arguments, softness)
            return use(tile.sites[pairs], rates / raster.split**2)

        return self._sweep(raster, visit, margin=sharing.RANGE * softness)

    def integrate(self, raster: Raster) -> Integral:
        """Enclose the integral of the lowest cone."""
        if not raster.spread:
            return Integral(*[self.assign(raster).value] * 3)
        parts = self._sweep(raster, lambda tile: leaves.integrate(*tile.arguments), reach=0.5)
        return Integral(*(np.sum(parts, axis=0) / raster.split**2).tolist())

    def each_tile(self, raster: Raster, use: Callable[[Block, Indices, Floats], Outcome]) -> list[Outcome]:
        """Call use(block, winners, lowest cones) for each tile. Samples without mass may have winner -1."""

        def visit(tile: Tile) -> Outcome:
            winners, cones = leaves.label(*tile.arguments, tile.block)
            return use(tile.block, np.append(tile.sites, np.int32(-1))[winners], cones)

        return self._sweep(raster, visit)

    def label(self, raster: Raster) -> tuple[Indices, Floats]:
        """Return the winner and the lowest cone at each sample; those without mass may be left unset."""
        all_winners, all_cones = np.full(raster.shape, -1, np.int32), np.zeros(raster.shape)

        def paste(block: Block, winners: Indices, cones: Floats) -> None:
            window = slice(block[0], block[2]), slice(block[1], block[3])
            all_winners[window], all_cones[window] = winners, cones

        self.each_tile(raster, paste)
        return all_winners, all_cones

    def near_ties(self, raster: Raster, margin: float) -> Indices:
        """Return as rows (sample row, sample column, site) the cones within `margin` of the lowest."""

        def visit(tile: Tile) -> Indices:
            pairs = leaves.near_ties(*tile.arguments, margin)
            pairs[:, 2] = tile.sites[pairs[:, 2]]
            return pairs

        return np.concatenate(self._sweep(raster, visit, margin=margin))

    def _sum(
        self, raster: Raster, job: kernel, *more: float, margin: float = 0.0
    ) -> tuple[list[float], Floats]:
        """Add up a kernel's integrals and its masses by site."""
        parts = self._sweep(raster, lambda tile: (tile.sites, job(*tile.arguments, *more)), margin=margin)
        per_sample = 1 / raster.split**2
        received = np.zeros(self._count)
        for sites, outcome in parts:
            add_at(received, sites, outcome[-1], per_sample)
        return (np.sum([outcome[:-1] for _, outcome in parts], axis=0) * per_sample).tolist(), received

    def _sweep(
        self, raster: Raster, visit: Callable[[Tile], Outcome], *, reach: float = 0.0, margin: float = 0.0
    ) -> list[Outcome]:
        """Visit every tile that holds mass, with the candidates of its leaves."""
        rule = raster.step, reach, margin

        def tiles(table: NDArray[Any], sites: Indices, block: Block, side: int) -> Iterator[Tile]:
            if not raster.holds_mass(*block):
                return
            self._workers.check()
            table, sites = narrow(table, sites, block, *rule)
            if side <= TILE:
                found = list_leaves(table, raster.occupied, raster.shift, block, *rule)
                yield Tile(block, sites, (table, *found, raster.mass, raster.shift, raster.step))
            else:
                for quarter in _cut(block, side // 2):
                    yield from tiles(table, sites, quarter, side // 2)

        side = SMALLEST_TASK
        while side * TASKS_A_SIDE < max(raster.shape):
            side *= 2
        everyone = np.arange(self._count, dtype=np.int32)
        tasks = self._workers.map(
            lambda block: [visit(tile) for tile in tiles(self._table, everyone, block, side)],
            _cut((0, 0, *raster.shape), side),
        )
        return [outcome for task in tasks for outcome in task]
