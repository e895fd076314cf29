"""The order of steps from a density to point masses."""

from collections.abc import Callable, Generator
from functools import cached_property, partial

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
from wassimg.transport.proof.flows import FINE, FINEST, FINEST_GAIN, ROUGH, OnLattice
from wassimg.transport.proof.moments import first_record
from wassimg.transport.proof.plans import plan_cost
from wassimg.transport.record import Record

Steps = Generator[str, None, None]

CELLS_PER_GAP = 26  # on photographs, the bounds from a lattice are closer than its cells' size over this
SHORT_MOVES = 3  # cells; shorter moves depend on what happens within a pixel, which only L-BFGS sees
FLOW_COMPONENTS = 7  # numbers for each cell
FLOW_TURNS = 3  # each has four times the steps of the one before; after that single precision is the limit


class DensitySolve:
    def __init__(self, problem: DensityProblem, goal: Goal, best: Record, workers: Workers) -> None:
        self.problem, self.goal, self.best, self.workers = problem, goal, best, workers
        self._certifier = Certifier(problem, goal, best, workers)
        self._fitting = Fitting(self._certifier)
        self._has_tried_simplex = False

    def steps(self, coarsen: str) -> Steps:
        problem, fitting = self.problem, self._fitting
        has_flow = isinstance(problem.target, Raster)

        multiscale = Multiscale(self._certifier, coarsen)
        # A flow makes as good a start as the larger levels of blocks, for far less work.
        for level in multiscale.levels[: 1 if has_flow and coarsen == "blocks" else None]:
            yield "coarse levels"
            multiscale.solve(level)

        if not has_flow or problem.site_count == 1:
            fitting.begin([multiscale.start()], multiscale.distance, is_warm=False, is_local=False)
        elif work.whole_simplex(problem.size) <= work.flow(problem.lattice.cells * FLOW_COMPONENTS, STEPS):
            yield from self._simplex_between_centres()
        else:
            yield from self._flow()

        while fitting.has_rounds_left:
            yield "L-BFGS"
            fitting.take_round()
            yield "L-BFGS"
            fitting.review()
            if self._is_simplex_due():
                yield from self._simplex_between_centres()

    @cached_property
    def _on_lattice(self) -> OnLattice:
        return OnLattice(self.problem)

    def _flow(self) -> Steps:
        """From coarse to fine, with bounds where they may suffice. Its potential is the start of L-BFGS."""
        goal, best = self.goal, self.best
        yield "flow"
        flow = self._on_lattice.flow(self.workers)
        fluxes = self._improve(flow)
        while flow.finer:
            if self._may_suffice(fluxes):
                yield from self._prove(fluxes)
                if goal.has_gap(best) and not goal.has_plan(best):
                    yield "flow decomposition"
                    self._decompose(fluxes)
            yield "flow"
            flow.refine()
            fluxes = self._improve(flow)

        if fluxes.cost < SHORT_MOVES * fluxes.lattice.step:
            yield from self._bound_closely(fluxes)
            yield from self._plan(fluxes, 0, lambda: not goal.has_plan(best))
        else:
            for turn in range(FLOW_TURNS):
                if turn:
                    yield "flow"
                    fluxes = self._improve(flow, STEPS * 4**turn // 2)
                yield from self._prove(fluxes)
                yield from self._bound_closely(fluxes)
                yield from self._plan(fluxes, turn, self._lacks_gap_or_plan)
                if not self._lacks_gap_or_plan():
                    break
        starts = weights_from_flow(self.problem, fluxes, self.workers)
        self._fitting.begin(starts, fluxes.cost, is_warm=True, is_local=True)

    def _plan(self, fluxes: Fluxes, turn: int, is_wanted: Callable[[], bool]) -> Steps:
        if is_wanted():
            yield "flow decomposition"
            self._decompose(fluxes)
        if is_wanted():
            yield "local re-optimisation"
            self._reoptimise(fluxes, turn)

    def _bound_closely(self, fluxes: Fluxes) -> Steps:
        yield "flow"
        self._bound_above(fluxes, FINE)
        aims = self.goal.close_gap(self.best.upper), self.goal.allowed_gap(self.best.upper)
        if any(0 < self.best.gap - aim <= FINEST_GAIN * fluxes.lattice.step for aim in aims):
            yield "flow"
            self._bound_above(fluxes, FINEST)

    def _lacks_gap_or_plan(self) -> bool:
        return not (self.goal.has_gap(self.best) and self.goal.has_plan(self.best))

    def _is_simplex_due(self) -> bool:
        """Once, if the bounds are over a pixel apart or a plan is missing, and it adds little work."""
        best = self.best
        is_lost = best.gap > self.problem.source.spacing or not self.goal.has_plan(best)
        is_cheap = not self._fitting.has_rounds_left or 2 * best.work >= work.whole_simplex(self.problem.size)
        return is_lost and is_cheap and not self._has_tried_simplex

    def _improve(self, flow: Flow, steps: int = STEPS) -> Fluxes:
        fluxes = flow.improve(steps)
        self.best.work += flow.work_on(flow.lattice, steps)
        self.best.wrap_up = partial(list, self._prove(fluxes))
        return fluxes

    def _may_suffice(self, fluxes: Fluxes) -> bool:
        return fluxes.lattice.step <= CELLS_PER_GAP * self.goal.close_gap(max(fluxes.cost, self.best.lower))

    def _prove(self, fluxes: Fluxes) -> Steps:
        yield "flow"
        self._bound_above(fluxes, ROUGH)
        yield "c-transform"
        self._certifier.prove_potential(fluxes)

    def _bound_above(self, fluxes: Fluxes, detail: int) -> None:
        self.best.reduce_upper(self._on_lattice.upper_bound(fluxes, detail, self.workers))
        self.best.work += work.flow_bound(self.problem.lattice.cells, detail)

    def _decompose(self, fluxes: Fluxes) -> None:
        self._price(
            *decompose(
                self.problem.centres,
                fluxes,
                self.goal.relative_gap(fluxes.cost),
                self.workers,
                self.problem.source.pixel,
            )
        )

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
