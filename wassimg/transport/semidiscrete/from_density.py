"""The order of steps from a density to point masses."""

import math
from collections.abc import Generator
from functools import cached_property

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import quantisation_error
from wassimg.options import Accuracy
from wassimg.transport import work
from wassimg.transport.discrete.between_points import PointSolve
from wassimg.transport.driver import Driver, Steps
from wassimg.transport.flow.beckmann import STEPS, Flow, Schedule
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.goal import Goal
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.flows import FINE, FINEST, FINEST_GAIN, ROUGH, OnLattice
from wassimg.transport.record import Record
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Start
from wassimg.transport.semidiscrete.expansion import expansion_estimate
from wassimg.transport.semidiscrete.newton import Newton
from wassimg.transport.semidiscrete.rounds import Rounds
from wassimg.transport.semidiscrete.starts import start_from_flow, start_from_simplex
from wassimg.transport.semidiscrete.thesis import multiscale_start

Starting = Generator[str, None, Start]

STEP_PER_GAP = 26  # on photographs, a lattice's step is at least so many times the gap that it leaves
SHORT_MOVES = 3  # lattice steps; shorter moves depend on what happens within a pixel, which only L-BFGS sees
FLOW_COMPONENTS = 7  # numbers for each cell
# Gathering into bright pixels inflates the mean flux, so these thresholds are below those between points.
FIRST_FLOW, FAINT_FLOW = Schedule(STEPS, 0.35), Schedule(4 * STEPS, 0.1)
MOST_NEWTON_WORK = 2e11  # some minutes


class DensitySolve(Driver):
    """The default method for the semidiscrete model."""

    def __init__(self, problem: DensityProblem, goal: Goal, best: Record, workers: Workers) -> None:
        super().__init__(goal, best, workers)
        self.problem, self.pixel = problem, problem.source.pixel
        self._certifier = Certifier(problem, goal, best, workers)
        self._has_tried_simplex = False

    def steps(self) -> Steps:
        """Find a start, and improve it in rounds. The solver takes steps only until it has enough."""
        start = yield from self._first_bounds_and_start()
        rounds, newton = Rounds(self._certifier, start), Newton(self._certifier)
        while not rounds.are_over:
            yield from rounds.take_one()
            yield from newton.go_on(self._work_for_newton(newton, is_last_resort=rounds.are_over))
            if self._is_simplex_due(is_last_resort=rounds.are_over):
                start = yield from self._simplex_between_centres()
                rounds = Rounds(self._certifier, start)

    def _first_bounds_and_start(self) -> Starting:
        """Find the weights that L-BFGS starts from. Between pictures the bounds on the way often suffice."""
        problem = self.problem
        if not isinstance(problem.target, Raster) or problem.site_count == 1:
            return multiscale_start(self._certifier, "lloyd")
        if work.whole_simplex(problem.size) <= work.flow(problem.lattice.cells * FLOW_COMPONENTS, STEPS):
            return self._simplex_between_centres()
        return self._flows()

    def _flows(self) -> Starting:
        """Solve the flow, and again with a lower threshold if its faint parts matter."""
        fluxes = yield from self._flow_and_bounds(FIRST_FLOW, turn=0)
        if self._needs_faint_flow(fluxes):
            fluxes = yield from self._flow_and_bounds(FAINT_FLOW, turn=1)
        yield "L-BFGS"
        return start_from_flow(self._certifier, fluxes)

    def _needs_faint_flow(self, fluxes: Fluxes) -> bool:
        """Whether long moves have left a gap, or heavy pixels outshine the short moves of the rest."""
        if _has_long_moves(fluxes):
            return not (self.goal.allows_gap_of(self.best) and self.goal.has_plan(self.best))
        return self.problem.has_heavy_pixels

    def _flow_and_bounds(self, schedule: Schedule, turn: int) -> Generator[str, None, Fluxes]:
        """Bound the distance by a flow, and where moves are long also by its potential and its plans."""
        fluxes = yield from self._coarse_to_fine(schedule)
        self._report(fluxes.cost)
        if _has_long_moves(fluxes):
            yield from self._prove_both_bounds(fluxes)
        elif estimate := expansion_estimate(self.problem, fluxes, self.workers):
            self.best.offer_estimate(estimate)
        yield from self._tighten_upper(fluxes)
        yield from self._plan(fluxes, turn, for_the_gap=_has_long_moves(fluxes))
        return fluxes

    def _simplex_between_centres(self) -> Starting:
        """Solve with each source pixel as a point. The plan bounds the density too."""
        self._has_tried_simplex = True
        tol = min(self.goal.aimed_gap(self.best.upper) / self.best.upper, 1e-2) / 64
        goal, found = Goal(self.points, Accuracy(tol), wants_plan=True), Record.of(self.points)
        for activity in PointSolve(self.points, goal, found, self.workers).steps():
            if goal.is_met_by(found):
                break
            yield activity
        if found.plan:
            self._price(found.plan.moves, found.work)
        weights = self.points.target.unsorted(found.weights())
        yield "c-transform"
        self._certifier.prove_weights(weights, self.problem.sampling.certifying())
        self._report(self.best.estimate.value)
        return start_from_simplex(self._certifier, weights)

    def _work_for_newton(self, newton: Newton, is_last_resort: bool) -> float:
        """Return the work that Newton's method may take in all. It can fail, so L-BFGS has turns too.

        It is for an accuracy that the user asked for, and waits until the raster has had a first try.
        """
        goal, best, forecast = self.goal, self.best, newton.forecast()
        if forecast > MOST_NEWTON_WORK or (goal.allows_gap_of(best) and goal.has_cells(best)):
            return 0.0
        if is_last_resort:
            return MOST_NEWTON_WORK
        is_asked_for = goal.needs_exact_cells or (goal.accuracy.tol and not goal.allows_gap_of(best))
        other_work = best.work - newton.work
        return 4 * forecast + 2 * other_work if is_asked_for and other_work >= forecast / 16 else 0.0

    def _is_simplex_due(self, is_last_resort: bool) -> bool:
        """Once, if the bounds are over a pixel apart or a plan is missing, and it adds little work."""
        best = self.best
        is_lost = best.gap > self.problem.source.spacing or not self.goal.has_plan(best)
        is_cheap = 2 * best.work >= work.whole_simplex(self.problem.size)
        return is_lost and (is_cheap or is_last_resort) and not self._has_tried_simplex

    @property
    def points(self) -> Problem:
        """The problem with each source pixel's mass at its centre."""
        return self.problem.centres

    @cached_property
    def _on_lattice(self) -> OnLattice:
        return OnLattice(self.problem)

    def _new_flow(self) -> Flow:
        """A cell that passes a flux m and gathers a mass g into its site costs about hypot(m, 0.38 g)."""
        images, lattice = self._on_lattice, self.problem.lattice
        gathering = np.multiply(
            images.sinks, quantisation_error((lattice.cell[0], lattice.cell[1])), dtype=np.float32
        )
        return Flow(lattice, images.supply.astype(np.float32)[None], math.inf, self.workers, gathering[None])

    def _may_suffice(self, fluxes: Fluxes) -> bool:
        return fluxes.lattice.step <= STEP_PER_GAP * self.goal.aimed_gap(max(fluxes.cost, self.best.lower))

    def _prove_both_bounds(self, fluxes: Fluxes) -> Steps:
        yield "cost of the flow"
        self._bound_above(fluxes, ROUGH)
        yield "c-transform"
        self._certifier.prove_potential(fluxes)
        if self.goal.allows_gap_of(self.best) and not self.goal.has_plan(self.best):
            yield "flow decomposition"
            self._price(*self._decomposed(fluxes, self.goal.relative_gap(fluxes.cost)))

    def _tighten_upper(self, fluxes: Fluxes) -> Steps:
        """Integrate the flow's cost finely, and finer still if that may close the gap."""
        yield "cost of the flow"
        self._bound_above(fluxes, FINE)
        aims = self.goal.aimed_gap(self.best.upper), self.goal.allowed_gap(self.best.upper)
        if any(0 < self.best.gap - aim <= FINEST_GAIN * fluxes.lattice.step for aim in aims):
            yield "cost of the flow"
            self._bound_above(fluxes, FINEST)

    def _bound_above(self, fluxes: Fluxes, detail: int) -> None:
        self.best.reduce_upper(self._on_lattice.upper_bound(fluxes, detail, self.workers))
        self.best.work += work.flow_bound(self.problem.lattice.cells, detail)

    def _plan(self, fluxes: Fluxes, turn: int, for_the_gap: bool) -> Steps:
        """Decompose the flow and re-optimise the moves, as far as a plan or the gap is still missing."""

        def is_wanted() -> bool:
            return not self.goal.has_plan(self.best) or (
                for_the_gap and not self.goal.allows_gap_of(self.best)
            )

        if is_wanted():
            yield "flow decomposition"
            self._price(*self._decomposed(fluxes, self.goal.relative_gap(fluxes.cost)))
        if is_wanted():
            yield "local re-optimisation"
            self._reoptimise(-fluxes.potential_at(self.points.target.chart), turn, turn)

    def _report(self, value: float) -> None:
        self.best.report(
            self.problem.site_count, self.problem.source.shape, 0, value, 0.0, self.workers.seconds()
        )


def _has_long_moves(fluxes: Fluxes) -> bool:
    return fluxes.cost >= SHORT_MOVES * fluxes.lattice.step
