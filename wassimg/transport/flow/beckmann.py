"""Beckmann's problem on a lattice: the distance is the least integral of |m| with div m = source - target.

It is solved from coarse to fine by Douglas-Rachford splitting, which alternates the projection onto the flows
with that divergence (a Poisson solve) with the proximal map of the norm (shrinkage).

M. Beckmann, A continuous model of transportation, Econometrica 20 (1952). P.-L. Lions and B. Mercier,
Splitting algorithms for the sum of two nonlinear operators, SIAM J. Numer. Anal. 16 (1979).
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from wassimg.kernels.types import Longs
from wassimg.kernels.workers import Workers
from wassimg.transport import work
from wassimg.transport.flow import layers
from wassimg.transport.flow.layers import Layers
from wassimg.transport.geometry.grids import transfers
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.grids.poisson import Grid, Poisson
from wassimg.transport.problems.fluxes import Fluxes

Outcome = TypeVar("Outcome")

STEPS, THRESHOLD = 15, 0.75  # the usual `Schedule`
RELAXATION = 1.8  # anything below 2 converges; this nearly halves the steps
AVERAGING = 0.25  # the share of each new potential in their running mean, which is steadier
NO_GRID: Grid = np.zeros((0, 0, 0), np.float32)


class Schedule(NamedTuple):
    """The settings of the iteration. Fluxes of about the threshold's size converge fastest."""

    steps: int  # on each lattice
    threshold: float  # of the shrinkage, as a share of the cost-weighted mean flux


class Flow:
    """The state of the iteration, which `improve` advances and `refine` takes to the next finer lattice.

    Begins on the coarsest lattice. Between calls its state is a flow in balance.
    """

    def __init__(
        self, lattice: Lattice, supply: Grid, mass_cost: float, workers: Workers, gathering: Grid = NO_GRID
    ) -> None:
        """`supply` is a cell's outflow and `gathering` its cost for a density, both times the cell count."""
        self._workers, self._scale = workers, float(lattice.cells)
        self._layers = Layers.of(lattice.dimensions, bool(gathering.size), mass_cost)
        self._finer: list[tuple[Lattice, Grid, Grid]] = []
        while coarser := lattice.coarser:
            self._finer.append((lattice, supply, gathering))
            halves = _halves(coarser, lattice)
            supply = transfers.pool(supply, coarser.shape, halves)
            gathering = transfers.pool(gathering, coarser.shape, halves) if gathering.size else NO_GRID
            lattice = coarser
        self.lattice, self._supply, self._gathering = lattice, supply, gathering
        self._state, self._potential = self._new_state(lattice), np.zeros(lattice.shape, np.float32)

    @property
    def finer(self) -> Lattice | None:
        """The lattice that `refine` goes to, or None on the finest."""
        return self._finer[-1][0] if self._finer else None

    def work_on(self, lattice: Lattice, steps: int = STEPS) -> float:
        """The counted work of so many steps on a lattice."""
        return work.flow(lattice.cells * self._layers.components, steps)

    def refine(self) -> None:
        """Carry the flow and the potential to the next finer lattice."""
        finer, self._supply, self._gathering = self._finer.pop()
        halves, state = _halves(self.lattice, finer), self._new_state(finer)
        potential = np.empty(finer.shape, np.float32)
        share = np.float32(0.5 ** sum(halves))
        self._each_line(state, transfers.interpolate, self._state, state, self._borders(), halves, share)
        ends = self._potential[:, :, None], potential[:, :, None]
        self._each_line(
            potential,
            transfers.interpolate,
            *map(np.ascontiguousarray, ends),
            np.zeros(1, np.int64),
            halves,
            np.float32(1),
        )
        self.lattice, self._state, self._potential = finer, state, potential

    def improve(self, steps: int = STEPS, threshold: float = THRESHOLD) -> Fluxes:
        """Take steps on the present lattice, as in a `Schedule`, and return the flow that they reach."""
        lattice, weights = self.lattice, self._layers
        poisson = Poisson(
            lattice.shape,
            lattice.spacing,
            self._workers,
            float(weights.corner_weight),
            float(weights.leak_slope) ** 2,
        )
        self._advance(self._balancing(poisson))
        cost, energy = self._integrals()
        has_mass_to_move = cost > 1e-12 * lattice.cells * lattice.step
        if has_mass_to_move and math.isfinite(energy):
            threshold *= energy / cost
            self._potential = self._potential.copy()  # earlier fluxes keep theirs
            self._advance(np.multiply(self._potential, np.float32(-threshold), out=poisson.grid))
            for _ in range(steps):
                multiplier = self._balancing(poisson)
                shares = np.float32(1 - AVERAGING), np.float32(AVERAGING / threshold)
                self._each_line(multiplier, layers.update_mean, self._potential, multiplier, *shares)
                self._advance(multiplier, threshold, RELAXATION)
            self._advance(self._balancing(poisson))
            cost, _ = self._integrals()
        del poisson
        return self._fluxes(cost / self._scale)

    def _balancing(self, poisson: Poisson) -> Grid:
        """Solve for the Lagrange multiplier, whose gradient projects the state onto the balanced flows."""
        given = poisson.grid, self._supply, self._state, self.lattice.spacing, self._layers
        return poisson.solve(lambda first, last: layers.imbalance(*given, first, last))

    def _advance(self, potential: Grid, threshold: float = 0.0, relaxation: float = 1.0) -> None:
        given = self._state, potential, self._gathering, self.lattice.spacing, self._layers
        self._each_line(self._state, layers.advance, *given, np.float32(threshold), np.float32(relaxation))

    def _integrals(self) -> tuple[float, float]:
        parts = self._each_line(
            self._state, layers.integrals, self._state, self.lattice.spacing, self._layers
        )
        return sum(cost for cost, _ in parts), sum(energy for _, energy in parts)

    def _fluxes(self, cost: float) -> Fluxes:
        lattice, lost = self.lattice, NO_GRID
        faces = np.empty((self._layers.dimensions, *lattice.shape), np.float32)
        self._each_line(faces[0], layers.sum_layers, faces, self._state, lattice.spacing, self._layers)
        if self._layers.leak_slope:
            slices, rows, columns = lattice.shape
            lost = self._state[:slices, :rows, -1, :columns] * (
                lattice.spacing.area[:, None] * self._layers.leak_slope
            )
        return Fluxes(lattice, faces, lost, self._scale, self._potential, cost)

    def _new_state(self, lattice: Lattice) -> Grid:
        slices, rows, columns = lattice.shape
        return np.zeros(
            (slices + self._layers.dimensions - 2, rows + 1, self._layers.components, columns + 1), np.float32
        )

    def _borders(self) -> Longs:
        """Along which axes each component lies between the cells, as bits."""
        dimensions, each = self._layers.dimensions, 1 + self._layers.gathers
        borders = [1 << axis for axis in range(dimensions) for _ in range(each)] + [7] * (
            dimensions + each - 1
        )
        return np.array([*borders, 0][: self._layers.components], np.int64)

    def _each_line(self, grid: Grid, job: Callable[..., Outcome], *arguments: object) -> list[Outcome]:
        """Run a kernel over the grid's lines, in bands that the threads share."""
        lines = grid.shape[0] * grid.shape[1]
        return self._workers.bands(lambda first, last: job(*arguments, first, last), lines, grid.shape[-1])


def _halves(coarse: Lattice, fine: Lattice) -> tuple[int, ...]:
    return tuple(more - fewer for more, fewer in zip(coarse.halvings, fine.halvings, strict=True))
