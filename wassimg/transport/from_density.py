"""The order of steps from a density to point masses."""

import os
from collections.abc import Generator
from functools import partial

from wassimg.kernels.workers import Workers
from wassimg.options import Accuracy
from wassimg.transport import work
from wassimg.transport.between_points import FIRST_WINDOW, GOLDEN, PointSolve
from wassimg.transport.density_problem import DensityProblem
from wassimg.transport.descent.certifying import Certifier
from wassimg.transport.descent.fitting import Fitting
from wassimg.transport.descent.multiscale import Multiscale
from wassimg.transport.descent.starts import weights_from_flow
from wassimg.transport.exact.windows import reoptimised
from wassimg.transport.flow.beckmann import STEPS, Flow, Fluxes
from wassimg.transport.flow.decomposition import decompose
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.moves import Moves
from wassimg.transport.proof.flows import FINE, ROUGH, OnLattice
from wassimg.transport.proof.moments import first_record
from wassimg.transport.proof.plans import plan_cost
from wassimg.transport.record import Record

Steps = Generator[str, None, None]

CELLS_PER_GAP = 26  # on photographs, the bounds from a lattice are closer than its cells' size over this
FLOW_TURNS = 3  # each has four times the steps of the one before; after that single precision is the limit


class DensitySolve:
    def __init__(self, problem: DensityProblem, goal: Goal, best: Record, workers: Workers) -> None:
        self.problem, self.goal, self.best, self.workers = problem, goal, best, workers
        self._certifier = Certifier(problem, goal, best, workers)
        self._fitting = Fitting(self._certifier)
        self._has_tried_simplex = False

    def steps(self, coarsen: str) -> Steps:
        problem, goal, best = self.problem, self.goal, self.best
        has_flow = isinstance(problem.target, Raster)

        yield "coarse levels"
        multiscale = Multiscale(self._certifier, coarsen)
        # A flow makes as good a start as the larger levels of blocks, for far less work.
        for level in multiscale.levels[: 1 if has_flow and coarsen == "blocks" else None]:
            multiscale.solve(level)
            yield "coarse levels"

        if not has_flow:
            self._fitting.begin([multiscale.start()], multiscale.distance, is_warm=False, is_local=False)
        elif work.whole_simplex(problem.size) <= work.flow(problem.lattice.cells * 7, STEPS):
            yield from self._simplex_between_centres()
        else:
            yield from self._flow()

        while self._fitting.has_rounds_left or not self._has_tried_simplex:
            if self._fitting.has_rounds_left:
                yield "L-BFGS"
                self._fitting.take_round()
                yield "L-BFGS"
                self._fitting.review()
            is_lost = best.gap > problem.source.spacing or not goal.has_plan(best)
            is_due = not self._fitting.has_rounds_left or 2 * best.work >= work.whole_simplex(problem.size)
            if is_due and is_lost and not self._has_tried_simplex:
                yield from self._simplex_between_centres()
            elif not self._fitting.has_rounds_left:
                return

    def _flow(self) -> Steps:
        """From coarse to fine; then more steps and plans for as long as the bounds are too far apart."""
        goal, best = self.goal, self.best
        on_lattice = OnLattice(self.problem)
        flow = on_lattice.flow(self.workers)
        fluxes = self._improve(flow, on_lattice)
        while flow.finer:
            if self._may_suffice(fluxes):
                yield from self._prove(fluxes, on_lattice)
                if goal.has_gap(best) and not goal.has_plan(best):
                    yield "flow decomposition"
                    self._decompose(fluxes)
            yield "flow"
            flow.refine()
            fluxes = self._improve(flow, on_lattice)

        # Where the bounds will not end the solve, L-BFGS follows and brings a better lower one.
        yield from self._prove(
            fluxes, on_lattice, is_lower_wanted=self._may_suffice(fluxes) or not self._is_near(fluxes)
        )
        for turn in range(FLOW_TURNS):
            if self._lacks_upper(fluxes):
                yield "flow"
                self._bound_above(fluxes, on_lattice, FINE)
            if self._lacks_upper(fluxes) or not goal.has_plan(best):
                yield "flow decomposition"
                self._decompose(fluxes)
            if self._lacks_upper(fluxes) or not goal.has_plan(best):
                yield "local re-optimisation"
                self._reoptimise(fluxes, turn)
            if goal.has_gap(best) or self._is_near(fluxes):
                break
            yield "flow"
            fluxes = self._improve(flow, on_lattice, STEPS * 4 ** (turn + 1) // 2)
            yield from self._prove(fluxes, on_lattice)
        self._fitting.begin(
            weights_from_flow(self.problem, fluxes, self.workers), fluxes.cost, is_warm=True, is_local=True
        )

    def _is_near(self, fluxes: Fluxes) -> bool:
        return fluxes.cost < float(os.environ.get("NEAR", 3)) * fluxes.lattice.step

    def _lacks_upper(self, fluxes: Fluxes) -> bool:
        """The flow's own cost stands in for a lower bound that is still to come."""
        best = self.best
        return best.upper - max(
            best.lower, fluxes.cost if self._is_near(fluxes) else 0
        ) > self.goal.allowed_gap(best.upper) * (0.7 if self._is_near(fluxes) else 1)

    def _improve(self, flow: Flow, on_lattice: OnLattice, steps: int = STEPS) -> Fluxes:
        fluxes = flow.improve(steps)
        self.best.work += flow.work_on(flow.lattice, steps)
        self.best.wrap_up = partial(list, self._prove(fluxes, on_lattice))
        return fluxes

    def _may_suffice(self, fluxes: Fluxes) -> bool:
        return fluxes.lattice.step <= CELLS_PER_GAP * self.goal.close_gap(max(fluxes.cost, self.best.lower))

    def _prove(self, fluxes: Fluxes, on_lattice: OnLattice, is_lower_wanted: bool = True) -> Steps:
        yield "flow"
        self._bound_above(fluxes, on_lattice, ROUGH)
        if is_lower_wanted:
            yield "c-transform"
            self._certifier.prove_potential(fluxes)

    def _bound_above(self, fluxes: Fluxes, on_lattice: OnLattice, detail: int) -> None:
        self.best.reduce_upper(on_lattice.upper_bound(fluxes, detail, self.workers))
        self.best.work += work.flow_bound(self.problem.lattice.cells, detail)

    def _decompose(self, fluxes: Fluxes) -> None:
        self._price(*decompose(self.problem.centres, fluxes, self.workers, self.problem.source.pixel))

    def _reoptimise(self, fluxes: Fluxes, turn: int) -> None:
        centres, plan = self.problem.centres, self.best.plan
        assert plan
        weights = -fluxes.potential_at(centres.target.chart)
        self._price(
            *reoptimised(centres, plan.moves, weights, FIRST_WINDOW << turn, turn * GOLDEN % 1, self.workers)
        )

    def _price(self, moves: Moves, spent: float) -> None:
        centres = self.problem.centres
        self.best.reduce_upper(plan_cost(centres, moves, self.problem.source.pixel))
        self.best.offer_plan(moves, plan_cost(centres, moves))
        self.best.work += spent

    def _simplex_between_centres(self) -> Steps:
        """Its plan bounds the density too, and its weights are a start where L-BFGS is lost."""
        centres, self._has_tried_simplex = self.problem.centres, True
        tol = min(self.goal.close_gap(self.best.upper) / self.best.upper, 1e-2) / 64
        goal, found = Goal(centres, Accuracy(tol), wants_plan=True), first_record(centres)
        for activity in PointSolve(centres, goal, found, self.workers).steps():
            if goal.is_met_by(found):
                break
            yield activity
        if found.plan:
            self._price(found.plan.moves, found.work)
        weights = centres.target.unsorted(found.weights())
        yield "c-transform"
        self._certifier.prove_weights(weights, self.problem.sampling.certifying())
        self._fitting.begin([weights], self.best.estimate.value, is_warm=True, is_local=False)
