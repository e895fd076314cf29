"""Dual ascent on the almost tied pairs, with entropic smoothing.

Sinkhorn iterations correct each weight against its neighbours. They would take very long over an error that
is spread across many cells, so steps along the inverse Laplacian of the lacking mass go between them.

The iterations are those of Cuturi, "Sinkhorn Distances: Lightspeed Computation of Optimal Transport" (2013),
over-relaxed as in Thibault et al., "Overrelaxed Sinkhorn-Knopp Algorithm for Regularized Optimal Transport"
(2021).
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.types import Indices, Singles
from wassimg.kernels.vectors import add_at, dot, summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.geometry.grids.poisson import Grid, Poisson
from wassimg.transport.geometry.points.c_transform import Ties, c_transform
from wassimg.transport.problems.deposits import add_supply, values_at
from wassimg.transport.problems.moves import Moves, amounts_of
from wassimg.transport.problems.points import Problem

RANGE = 12.0  # in units of epsilon: pairs that are further from a tie are left out
MOST_TIES = 16  # for each source
ITERATIONS = 2  # of Sinkhorn, before and after each smooth step
STEEPEST = 4.0  # epsilons from cell to cell in a smooth step; beyond, pairs that were left out would matter
LARGEST_EXPONENT = 300.0  # its exponential and the square of that stay finite


class Gibbs(NamedTuple):
    """The Gibbs kernel exp(-slack / epsilon) of a tile, as a sparse matrix with a row for each point."""

    first: int  # point
    sites: Indices  # of the columns
    starts: Indices
    columns: Indices
    odds: Singles


def ascended(
    problem: Problem, weights: Floats, epsilon: float, smooth_steps: int, workers: Workers
) -> tuple[Floats, float]:
    """Raise the dual value by Sinkhorn's iterations. Returns the new weights and the work spent."""
    ascent = _Ascent(problem, weights, epsilon, workers)
    ascent.run(smooth_steps, ends_overshooting=True)
    return ascent.weights(), ascent.work


def entropic_plan(
    problem: Problem, weights: Floats, epsilon: float, smooth_steps: int, workers: Workers
) -> tuple[Moves, Floats, float]:
    """Ascend, and return the smoothed coupling as moves that overfill no sink, the weights and the work.

    Altschuler, Weed and Rigollet, "Near-linear time approximation algorithms for optimal transport via
    Sinkhorn iteration" (2017), round a coupling in this way.
    """
    ascent = _Ascent(problem, weights, epsilon, workers)
    ascent.run(smooth_steps, ends_overshooting=False)
    return ascent.moves(), ascent.weights(), ascent.work


class _Ascent:
    """A weight's rise, over epsilon, is the logarithm of two scalings: its own and a smooth one."""

    def __init__(self, problem: Problem, weights: Floats, epsilon: float, workers: Workers) -> None:
        self._problem, self._workers, source, target = problem, workers, problem.source, problem.target
        self._start, self._epsilon = weights, epsilon
        found = c_transform(
            target.points, weights, source, problem.radius, workers, epsilon, RANGE * epsilon, MOST_TIES
        )
        self._tiles = workers.map(
            lambda ties: Gibbs(*_gibbs_kernel(ties, found.values, weights, epsilon)), found.ties
        )
        # With a mass cost, mass may also be destroyed or created, which competes with the moves.
        self._destroying, self._creating = (
            np.exp(np.minimum(side - problem.mass_cost, RANGE * epsilon) / epsilon)
            for side in (found.values, weights)
        )
        self._poisson = Poisson(problem.lattice.shape, problem.lattice.spacing, workers)
        self._length = np.inf  # of the next smooth step
        self.own, self.smooth, self.work = np.ones(len(target)), np.ones(len(target)), found.work

    def run(self, smooth_steps: int, ends_overshooting: bool) -> None:
        """Take smooth steps, with Sinkhorn's iterations before and after each."""
        for _ in range(smooth_steps):
            self.iterate(ends_overshooting=False)  # that would look like lacking mass
            self.step_smoothly()
        self.iterate(ends_overshooting)

    def weights(self) -> Floats:
        """Return the present weights."""
        return self._problem.centred(self._start + self._epsilon * np.log(self.own * self.smooth))

    def moves(self) -> Moves:
        """Return the shares of each source, scaled down where they overfill a sink."""
        source, target, scalings = self._problem.source, self._problem.target, self.own * self.smooth
        kept = np.minimum(target.mass / (self._received(self.smooth) + 1e-300), 1 - 1e-9)

        def of_tile(tile: Gibbs) -> Moves:
            counts, ties = np.diff(tile.starts), tile.starts[-1]
            own = np.arange(len(counts), dtype=np.int32).repeat(counts)
            sinks = tile.sites[tile.columns[:ties]]
            odds, sources = tile.odds[:ties] * scalings[sinks], own + np.int32(tile.first)
            shares = odds / (summed_by(own, odds)[own] + self._destroying[sources] + 1e-300)
            amounts = amounts_of(source.mass[sources] * shares * kept[sinks])
            return Moves(sources[amounts > 0], sinks[amounts > 0], amounts[amounts > 0])

        self.work += sum(work.entropic_moves(len(tile.odds)) for tile in self._tiles)
        return Moves.joined(self._workers.map(of_tile, self._tiles))

    def iterate(self, ends_overshooting: bool) -> None:
        """Take Sinkhorn's iterations. All but the last are over-relaxed."""
        mass = self._problem.target.mass
        for overshoots in (*[True] * (ITERATIONS - 1), ends_overshooting):
            _rescale(self.own, self._received(self.smooth), mass, overshoots, np.exp(RANGE / 2))

    def step_smoothly(self) -> None:
        """The dual value is concave along the step, so the secant method finds where its slope is 0."""
        target, lattice = self._problem.target, self._problem.lattice
        lack = target.mass - self._received(self.smooth)
        self._poisson.grid.fill(0)
        add_supply(self._poisson.grid, lattice, target.chart, lack - lack.mean())
        grid = self._poisson.solve()
        direction = values_at(grid, lattice, target.chart)
        direction -= direction.mean()
        self.work += work.smooth_step(lattice.cells, len(target))
        if not (slope := dot(lack, direction)) > 0:
            return

        def moved(length: float) -> Floats:
            return _scaled(self.smooth, direction, length, LARGEST_EXPONENT)

        def slope_at(length: float) -> float:
            return dot(target.mass - self._received(moved(length)), direction)

        longest = STEEPEST / _steepest(grid)
        length = min(self._length, longest)
        later = slope_at(length)
        length = min(length * slope / (slope - later), longest) if later < slope else longest
        if later < -slope and (later := slope_at(length)) < 0:
            length *= slope / (slope - later)
        self.smooth, self._length = moved(length), 2 * length

    def _received(self, smooth: Floats) -> Floats:
        problem, scalings = self._problem, self.own * smooth

        def receipts(tile: Gibbs) -> Floats:
            return _receipts(tile, problem.source.mass, self._destroying, scalings)

        received = problem.target.mass * self._creating
        for tile, part in zip(self._tiles, self._workers.map(receipts, self._tiles), strict=True):
            add_at(received, tile.sites, part, 1.0)
            self.work += work.sinkhorn(len(tile.odds))
        return np.multiply(received, scalings, out=received)


def _scaled(scalings: Floats, direction: Floats, length: float, most: float) -> Floats:
    scaled = length * direction
    np.exp(scaled.clip(-most, most, out=scaled), out=scaled)
    return np.multiply(scaled, scalings, out=scaled).clip(np.exp(-most), np.exp(most), out=scaled)


def _steepest(grid: Grid) -> float:
    return max(float(np.abs(np.diff(grid, axis=axis)).max(initial=1e-30)) for axis in range(3))


@kernel
def _gibbs_kernel(
    ties: Ties, lowest: Floats, weights: Floats, epsilon: float
) -> tuple[int, Indices, Indices, Indices, Singles]:
    """Return the fields of a tile's `Gibbs`, without the many sites that tie for no point."""
    columns, odds = np.empty_like(ties.columns), np.empty(len(ties.columns), np.float32)
    column_of, sites, count = np.full(len(ties.sites), -1, np.int32), np.empty_like(ties.sites), 0
    for point in range(len(ties.starts) - 1):
        for k in range(ties.starts[point], ties.starts[point + 1]):
            listed = ties.columns[k]
            if column_of[listed] < 0:
                column_of[listed], sites[count] = count, ties.sites[listed]
                count += 1
            columns[k] = column_of[listed]
            slack = ties.lengths[k] - lowest[ties.first + point] - weights[ties.sites[listed]]
            odds[k] = np.exp(np.float32(-slack / epsilon))
    return ties.first, sites[:count], ties.starts, columns, odds


@kernel
def _receipts(gibbs: Gibbs, mass: Floats, destroying: Floats, scalings: Floats) -> Floats:
    """Share each source among its ties. Returns what each site of the tile gets, over its scaling."""
    first, sites, starts, columns, odds = gibbs
    scaled, received = np.empty(len(sites)), np.zeros(len(sites))
    for k in range(len(sites)):
        scaled[k] = scalings[np.uint64(sites[k])]
    for point in range(len(starts) - 1):
        begin, end, total = np.uint64(starts[point]), np.uint64(starts[point + 1]), destroying[first + point]
        for k in range(begin, end):
            total += odds[k] * scaled[np.uint64(columns[k])]
        portion = mass[first + point] / (total + 1e-300)
        for k in range(begin, end):
            received[np.uint64(columns[k])] += odds[k] * portion
    return received


@kernel
def _rescale(scalings: Floats, received: Floats, mass: Floats, overshoots: bool, most: float) -> None:
    """Take Sinkhorn's step on the sites, over-relaxed by 7/4 if it overshoots. Roots are quick to take."""
    for k in range(len(scalings)):
        lack = min(mass[k] / (received[k] + 1e-300), most)
        root = np.sqrt(min(max(lack, 0.5), 2.0)) if overshoots else 1.0
        scalings[k] = min(max(scalings[k] * lack * root * np.sqrt(root), 1 / most), most)
