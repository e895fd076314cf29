"""Beckmann's flow from a density, with the bounds and the plans that it gives."""

import math
from collections.abc import Generator

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import quantisation_error
from wassimg.transport import work
from wassimg.transport.driver import Driver, Step, Steps
from wassimg.transport.flow.beckmann import STEPS, Flow, Schedule
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.flows import FINE, FINEST, FINEST_GAIN, ROUGH, OnLattice
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Start
from wassimg.transport.semidiscrete.expansion import expand
from wassimg.transport.semidiscrete.policy import SHORT_MOVES, Flowed
from wassimg.transport.semidiscrete.starts import start_from_flow

STEP_PER_GAP = 26  # on photographs, a lattice's step is at least so many times the gap that it leaves
# Gathering into bright pixels inflates the mean flux, so these thresholds are below those between points.
FIRST_FLOW, FAINT_FLOW = Schedule(STEPS, 0.35), Schedule(4 * STEPS, 0.1)


class DensityFlows(Driver):
    """Solves flows between two pictures, and keeps the last one as `fluxes`."""

    fluxes: Fluxes

    def __init__(self, certifier: Certifier) -> None:
        super().__init__(certifier.goal, certifier.best, certifier.workers)
        self.problem, self.pixel, self._certifier = (
            certifier.problem,
            certifier.problem.source.pixel,
            certifier,
        )

    def solve(self, is_second: bool) -> Generator[Step, None, Flowed]:
        """Bound the distance from above by a flow. Its potential gives the lower bound or an estimate."""
        self.fluxes = fluxes = yield from self._coarse_to_fine(FAINT_FLOW if is_second else FIRST_FLOW)
        cells_moved = fluxes.cost / fluxes.lattice.step
        if cells_moved >= SHORT_MOVES:
            yield from self._prove_both_bounds(fluxes)
        elif self.problem.is_on_one_grid and not self._certifier.images.resampling:
            estimate, misplaced = expand(self._certifier.images, fluxes, self.workers)
            self.best.offer_estimate(estimate)
            self._certifier.report(self.problem.source.shape, 0, estimate.value, misplaced)
        yield from self._tighten_upper(fluxes)
        return Flowed(cells_moved)

    def decompose(self) -> Steps:
        """Turn the last flow into a plan."""
        yield self._step_after(self.fluxes, "flow decomposition")
        self.price(*self._decomposed(self.fluxes, self.goal.relative_gap(self.fluxes.cost)))

    def reoptimise(self, turn: int) -> Steps:
        """Solve the best plan exactly in windows, which are larger in a later turn."""
        yield self._step_after(self.fluxes, "local re-optimisation")
        self._reoptimise(-self.fluxes.potential_at(self.points.target.chart), turn, turn)

    def start(self) -> Start:
        """Return the start for L-BFGS that the last flow gives."""
        return start_from_flow(self._certifier, self.fluxes)

    @property
    def points(self) -> Problem:
        """The problem with each source pixel's mass at its centre."""
        return self.problem.centres

    def _new_flow(self) -> Flow:
        return gathering_flow(self._certifier.images, self.problem.lattice, self.workers)

    def _may_suffice(self, fluxes: Fluxes) -> bool:
        return fluxes.lattice.step <= STEP_PER_GAP * self.goal.aimed_gap(max(fluxes.cost, self.best.lower))

    def _prove_both_bounds(self, fluxes: Fluxes) -> Steps:
        yield from self._bound_above(fluxes, ROUGH)
        yield self._step_after(fluxes, "c-transform")
        self._certifier.prove_potential(fluxes)
        needs = self.goal.needs(self.best)
        if needs.plan and not needs.gap:
            yield Step("flow decomposition")
            self.price(*self._decomposed(fluxes, self.goal.relative_gap(fluxes.cost)))

    def _tighten_upper(self, fluxes: Fluxes) -> Steps:
        """Integrate the flow's cost finely, and finer still if that may close the gap."""
        yield from self._bound_above(fluxes, FINE)
        aims = self.goal.aimed_gap(self.best.upper), self.goal.allowed_gap(self.best.upper)
        if any(0 < self.best.gap - aim <= FINEST_GAIN * fluxes.lattice.step for aim in aims):
            yield from self._bound_above(fluxes, FINEST)

    def _bound_above(self, fluxes: Fluxes, detail: int) -> Steps:
        yield self._step_after(fluxes, "cost of the flow")
        self.best.reduce_upper(self._certifier.images.upper_bound(fluxes, detail, self.workers))
        self.best.work += work.flow_bound(self.problem.lattice.cells, detail)


def gathering_flow(images: OnLattice, lattice: Lattice, workers: Workers) -> Flow:
    """Set up Beckmann's problem for two images, with the cost of gathering mass into the sites.

    A cell that passes on a flux m while it gathers a mass g into its centre costs about hypot(m, 0.38 g).
    """
    gathering = np.multiply(images.sinks, quantisation_error(images.grid.cell), dtype=np.float32)
    return Flow(lattice, images.supply.astype(np.float32)[None], math.inf, workers, gathering[None])
