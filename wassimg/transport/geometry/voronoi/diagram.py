"""The weighted Voronoi diagram of some sites, and what can be summed over rasters with it."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wassimg.kernels.lanes import LANES
from wassimg.kernels.types import Indices, Longs
from wassimg.kernels.vectors import add_at, dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.geometry.grids.raster import Block, Raster
from wassimg.transport.geometry.points.cones import Table, cone_table, prune
from wassimg.transport.geometry.points.morton import bounding_box
from wassimg.transport.geometry.voronoi import leaves, sharing
from wassimg.transport.geometry.voronoi.leaves import LeafArguments
from wassimg.transport.geometry.voronoi.quadtree import BEGIN, END, Pruning, box_of, list_leaves

Outcome = TypeVar("Outcome")
TileSums = tuple[Any, ...]  # some integrals, and then the mass that each site receives

TILE = 256  # samples a side in one kernel call: hides Python's overhead, and Ctrl-C need not wait
SMALLEST_TASK = 64  # samples a side; less is not worth a thread
TASKS_A_SIDE = 4  # each task scans all sites once, so few are better
MOST_LEAVES = TILE * TILE // LANES  # of a tile, and so the most terms that a kernel adds in a row


class Sharing(NamedTuple):
    """The sums over a density whose samples are split among the sites by the soft minimum."""

    soft_value: float  # the integral of the soft minimum of the cones
    value: float  # that of the true minimum
    excess: float  # what sharing adds to the cost
    received: Floats  # by each site


class Integral(NamedTuple):
    """The integral of the lowest cone over a density."""

    below: float  # a lower bound
    value: float  # not proven
    received: Floats  # the mass of each cell


class Tile(NamedTuple):
    """A part of a raster that one kernel call handles, with the sites that can win in it."""

    sites: Indices  # of the columns of its table
    arguments: LeafArguments


def _cut(block: Block, side: int) -> list[Block]:
    top, left, bottom, right = block
    return [
        (row, column, min(row + side, bottom), min(column + side, right))
        for row in range(top, bottom, side)
        for column in range(left, right, side)
    ]


class Diagram:
    """Site i owns the points x where its cone, |x - points[i]| - weights[i], is the lowest.

    Cones are worked out in single precision if that errs by less than `tolerance`, and else in double.
    """

    def __init__(self, points: Floats, weights: Floats, workers: Workers, tolerance: float = 0.0) -> None:
        self._points, self._weights, self._workers, self._tolerance = points, weights, workers, tolerance
        self._box = bounding_box(points).tolist()
        self.sum_error = 0.0  # the most by which a cone, or an integral of cones, has been off so far
        self.work = 0.0

    def share(self, rasters: Sequence[Raster], smoothing: float) -> Sharing:
        """Split every sample among the sites that almost win it."""
        margin = sharing.RANGE * smoothing
        (soft_value, value, cost), received = self._sum(
            rasters, sharing.share, smoothing, False, margin=margin
        )
        return Sharing(soft_value, value, cost - dot(received, self._weights) - value, received)

    def price(self, rasters: Sequence[Raster], smoothing: float) -> tuple[float, Floats]:
        """Return the cost of `share` as a plan, from above, and what each site receives."""
        sums, received = self._sum(rasters, sharing.share, smoothing, True, margin=sharing.RANGE * smoothing)
        return sums[-1], received

    def hessian_entries(
        self, rasters: Sequence[Raster], smoothing: float, use: Callable[[Indices, Floats], Outcome]
    ) -> list[Outcome]:
        """Call use(pairs of sites, rates) for each tile, with its part of the Hessian of the soft minimum."""

        def visit(raster: Raster, tile: Tile) -> Outcome:
            pairs, rates = sharing.hessian_entries(*tile.arguments, smoothing)
            return use(tile.sites[pairs], rates / raster.split**2)

        return self._sweep(rasters, visit, margin=sharing.RANGE * smoothing)

    def integrate(self, rasters: Sequence[Raster]) -> Integral:
        """Integrate the lowest cone over a density."""
        (below, value), received = self._sum(rasters, leaves.integrate, reach=0.5)
        return Integral(below, value, received)

    def each_tile(
        self, rasters: Sequence[Raster], use: Callable[[Raster, Longs, Indices, Floats], Outcome]
    ) -> list[Outcome]:
        """Call use(raster, pixels, winners, lowest cones) with the samples of each tile that have mass."""

        def visit(raster: Raster, tile: Tile) -> Outcome:
            pixels, winners, cones = leaves.label(*tile.arguments, raster.occupied)
            return use(raster, pixels, tile.sites[winners], cones)

        return self._sweep(rasters, visit)

    def label(self, raster: Raster) -> tuple[Indices, Floats]:
        """Return the winner and the lowest cone at the centre of each pixel with mass."""
        all_winners, all_cones = np.empty(raster.pixels, np.int32), np.empty(raster.pixels)

        def paste(_: Raster, pixels: Longs, winners: Indices, cones: Floats) -> None:
            all_winners[pixels], all_cones[pixels] = winners, cones

        self.each_tile([raster.with_split(1)], paste)
        return all_winners, all_cones

    def c_transform(self, raster: Raster) -> Floats:
        """Return the lowest cone at the centre of each pixel with mass."""
        return self.label(raster)[1]

    def _sum(
        self,
        rasters: Sequence[Raster],
        job: Callable[..., TileSums],
        *more: float,
        reach: float = 0.0,
        margin: float = 0.0,
    ) -> tuple[list[float], Floats]:
        parts = self._sweep(
            rasters,
            lambda raster, tile: (raster, tile.sites, job(*tile.arguments, *more)),
            reach=reach,
            margin=margin,
        )
        return _added(parts, len(self._weights))

    def _sweep(
        self,
        rasters: Sequence[Raster],
        visit: Callable[[Raster, Tile], Outcome],
        *,
        reach: float = 0.0,
        margin: float = 0.0,
    ) -> list[Outcome]:
        """Visit every tile that holds mass, with the candidates of its leaves."""
        return [outcome for raster in rasters for outcome in self._sweep_one(raster, visit, reach, margin)]

    def _sweep_one(
        self, raster: Raster, visit: Callable[[Raster, Tile], Outcome], reach: float, margin: float
    ) -> list[Outcome]:
        table, error = self._table_for(raster)
        rule = Pruning(raster.step, reach, margin + 2 * error)

        def task(block: Block) -> list[tuple[Outcome, float]]:
            tiles = self._tiles(raster, table, everyone, block, side, rule)
            return [(visit(raster, tile), _work_of(tile)) for tile in tiles]

        side = SMALLEST_TASK
        while side * (TASKS_A_SIDE if raster.samples > MOST_LEAVES else 1) < max(raster.shape):
            side *= 2
        everyone = np.arange(len(self._weights), dtype=np.int32)
        visited = [
            each for done in self._workers.map(task, _cut((0, 0, *raster.shape), side)) for each in done
        ]
        self.work += work.CALL + sum(spent for _, spent in visited)
        return [outcome for outcome, _ in visited]

    def _tiles(
        self, raster: Raster, table: Table, sites: Indices, block: Block, side: int, rule: Pruning
    ) -> Iterator[Tile]:
        if not (samples := raster.samples_in(block)):
            return
        self._workers.check()
        table, sites = prune(table, sites, *box_of(block, rule.step, rule.reach), rule.margin, None)
        if side <= TILE or samples <= MOST_LEAVES:
            found, members = list_leaves(table, raster.occupied, raster.shift, block, samples, rule)
            yield Tile(sites, LeafArguments(table, found, members, raster.mass, raster.shift, raster.step))
        else:
            for quarter in _cut(block, side // 2):
                yield from self._tiles(raster, table, sites, quarter, side // 2, rule)

    def _table_for(self, raster: Raster) -> tuple[Table, float]:
        """Return the sites as seen from the raster's corner, and how far a cone may be off."""
        ((left, top), (right, bottom)), (x, y), (rows, columns) = self._box, raster.origin, raster.mass.shape
        width = max(right, x + columns * raster.pixel[0], 0) - min(left, x, 0)
        height = max(bottom, y + rows * raster.pixel[1], 0) - min(top, y, 0)
        table, rounding = cone_table(
            self._points,
            self._weights,
            np.array(raster.origin),
            math.hypot(width, height),
            None,
            self._tolerance,
        )
        summing = MOST_LEAVES * 2.0**-53 * (rounding.extent + rounding.heaviest)
        self.sum_error = max(self.sum_error, rounding.error() + summing)
        return table, rounding.error()


def _added(parts: Sequence[tuple[Raster, Indices, TileSums]], count: int) -> tuple[list[float], Floats]:
    """Add up the integrals and the masses by site that a kernel gave for each tile."""
    received, sums = np.zeros(count), []
    for raster, sites, (*integrals, masses) in parts:
        add_at(received, sites, masses, raster.split**-2.0)
        sums.append([raster.split**-2.0 * integral for integral in integrals])
    return list(map(math.fsum, zip(*sums, strict=True))), received


def _work_of(tile: Tile) -> float:
    found = tile.arguments.leaves
    return work.raster_pass(int((found[:, END] - found[:, BEGIN]).sum()))
