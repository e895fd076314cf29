"""The order of steps between point masses, wherever they lie."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.results import LevelReport
from wassimg.transport import work
from wassimg.transport.ascent import ascended
from wassimg.transport.exact.boxstep import Boxstep
from wassimg.transport.exact.windows import reoptimised, solved_at_once
from wassimg.transport.flow.beckmann import STEPS, Flow, Fluxes
from wassimg.transport.flow.decomposition import decompose
from wassimg.transport.flow.deposits import heaviest_in_cells, supply_of
from wassimg.transport.goal import CLOSE, EXACT, Goal
from wassimg.transport.moves import Moves
from wassimg.transport.points.c_transform import c_transform
from wassimg.transport.problem import Problem
from wassimg.transport.proof.plans import plan_cost
from wassimg.transport.proof.potentials import Dual, double_c_transform, fall_of_cones, single_c_transform
from wassimg.transport.record import Record

Steps = Generator[str, None, None]

FEW_POINTS = 400  # are solved sooner than a flow would give them a start
COLD_STEP, WARM_STEP = 1 / 48, 1 / 24  # the simplex's first: of the diameter, and of a cell after a flow
CELLS_PER_MOVE = 12  # on photographs, a lattice on which a mean move is this long gives a gap of 1 %
FIRST_WINDOW = 512  # moves
MOST_STEPS = 90  # of the flow on one lattice; after them its cells are the limit
FAINTNESS = 50.0  # of the fluxes that a second flow attends to
GOLDEN = 0.618  # shifts by its multiples keep new borders of windows far from all earlier ones
LEAST_EPSILON, MOST_EPSILON = 0.025, 0.12  # cells; smoothing costs the bound about a third of epsilon
SMOOTH_STEPS = 6  # in a dual ascent other than the first, which is mostly enough
PAYS = 0.85  # of the gap: a step that leaves less is worth repeating
SIMPLEX_STEP = 0.35  # cells, over the cells that mass travels: a handful of ties for each point
ROUNDING_SHARE = 1 / 3  # of the gap that is aimed for, which single precision may take from a bound


@dataclass(eq=False)
class PointSolve:
    problem: Problem
    goal: Goal
    best: Record
    workers: Workers
    _reported: float = 0.0  # seconds

    def steps(self) -> Steps:
        problem = self.problem
        if problem.size <= FEW_POINTS:
            yield from self._solve_at_once(self.best.weights(), COLD_STEP * problem.diameter)
            return

        fluxes = yield from self._flow(STEPS, 1.0)
        lattice, cells_moved = fluxes.lattice, fluxes.cost / fluxes.lattice.step
        if problem.size <= EXACT:
            yield from self._solve_at_once(self._weights_of(fluxes), WARM_STEP * lattice.step)
            return
        yield from self._prove_flow(fluxes)
        if lattice.is_finest:
            yield from self._polish(lattice.step)
            # What is still missing lies in long moves of little mass.
            fluxes = yield from self._flow(MOST_STEPS, FAINTNESS)
            yield from self._prove_flow(fluxes)
            yield from self._polish(lattice.step)
        del fluxes
        yield from self._simplex_rounds(SIMPLEX_STEP * lattice.step / max(cells_moved, 1))

    def _flow(self, least_steps: int, faintness: float) -> Generator[str, None, Fluxes]:
        """From coarse to fine, with bounds on the way where they may suffice."""
        yield "flow"
        problem, lattice = self.problem, self.problem.lattice
        flow = Flow(
            lattice, supply_of(problem.source, problem.target, lattice), problem.mass_cost, self.workers
        )
        while True:
            # More steps are the cheapest means to a narrower gap.
            wanted = STEPS * (CLOSE / self.goal.relative_gap(self.best.upper)) ** 0.5
            steps = round(min(max(wanted, least_steps), MOST_STEPS))
            fluxes = flow.improve(steps, faintness)
            self.best.work += flow.work_on(flow.lattice, steps)
            self.best.wrap_up = partial(list, self._prove_flow(fluxes))
            if not flow.finer or self._is_simplex_due(flow.work_on(flow.finer)):
                return fluxes
            if self._may_suffice(fluxes):
                yield from self._prove_flow(fluxes)
            yield "flow"
            flow.refine()

    def _polish(self, cell: float) -> Steps:
        """Improve the plan and the potential in turn, and go on with each for as long as it pays."""
        for turn in self._while_it_pays():
            yield "local re-optimisation"
            self._reoptimise(FIRST_WINDOW << min(turn, 1), turn * GOLDEN % 1)
            for repeat in self._while_it_pays():
                yield "dual ascent"
                epsilon = max(self.best.gap / 3, LEAST_EPSILON * cell / 2**turn)
                self._ascend(min(epsilon, MOST_EPSILON * cell), SMOOTH_STEPS if turn or repeat else 1)

    def _while_it_pays(self) -> Iterator[int]:
        for turn in count():
            gap = self.best.gap
            yield turn
            if self.best.gap >= PAYS * gap:
                return

    def _simplex_rounds(self, step: float) -> Steps:
        """From the best weights to the optimum."""
        yield "network simplex"
        simplex, counted = Boxstep(self.problem, self.best.weights(), step, self.workers), 0.0
        while not simplex.is_optimal:
            simplex.solve_round()
            self._prove(Dual(simplex.lower, simplex.weights, simplex.work - counted))
            self._price(simplex.moves(), 0.0)
            counted = simplex.work
            yield "network simplex"

    def _solve_at_once(self, weights: Floats, step: float) -> Steps:
        """In one kernel call. The rounds follow only if that was cut short."""
        yield "network simplex"
        moves, weights, spent = solved_at_once(self.problem, self.problem.centred(weights), step)
        self._price(moves, spent)
        self._prove(single_c_transform(self.problem, weights, self.workers))
        yield from self._simplex_rounds(step)

    def _may_suffice(self, fluxes: Fluxes) -> bool:
        """The gap from a lattice falls a little faster than the size of its cells."""
        gap = self.goal.relative_gap(fluxes.cost)
        return CELLS_PER_MOVE * fluxes.lattice.step <= fluxes.cost * (gap / CLOSE) ** (2 / 3)

    def _is_simplex_due(self, next_work: float) -> bool:
        """Few points on a large lattice."""
        return work.whole_simplex(self.problem.size) <= 2 * next_work

    def _prove_flow(self, fluxes: Fluxes) -> Steps:
        yield "c-transform and flow decomposition"
        gap = self.goal.relative_gap(fluxes.cost)
        decomposed = partial(decompose, self.problem, fluxes, gap, self.workers)
        self._price(*self.workers.beside(partial(self._transform, fluxes), decomposed))
        self.best.wrap_up = None

    def _weights_of(self, fluxes: Fluxes) -> Floats:
        return -fluxes.potential_at(self.problem.target.chart)

    def _transform(self, fluxes: Fluxes) -> None:
        """Make the flow's potential 1-Lipschitz. From a coarse lattice, one cone in each cell does that."""
        problem, tolerance = self.problem, ROUNDING_SHARE * self.goal.close_gap(fluxes.cost)
        if fluxes.lattice.is_finest:
            self._prove(double_c_transform(problem, self._weights_of(fluxes), self.workers, tolerance))
            return
        sign = 1 if len(problem.target) >= len(problem.source) else -1
        few, many = (problem.source, problem.target)[::sign]
        chosen = heaviest_in_cells(many, fluxes.lattice)
        sites, weights = many.points[chosen], problem.centred(-sign * fluxes.potential_at(many.chart[chosen]))
        if len(few) <= len(chosen):  # then cones on all of those are as fast, and lose nothing
            values = c_transform(sites, weights, few, problem.radius, self.workers, tolerance).values
            sites, weights, sign = few.points, problem.centred(values), -sign
        self._prove(fall_of_cones(problem, sites, weights, sign, self.workers, tolerance), len(chosen))

    def _reoptimise(self, size: int, shift: float) -> None:
        if plan := self.best.plan:
            weights = self.best.weights()
            self._price(*reoptimised(self.problem, plan.moves, weights, size, shift, self.workers))

    def _ascend(self, epsilon: float, smooth_steps: int) -> None:
        weights, spent = ascended(self.problem, self.best.weights(), epsilon, smooth_steps, self.workers)
        self.best.work += spent
        tolerance = ROUNDING_SHARE * self.goal.close_gap(self.best.upper)
        self._prove(double_c_transform(self.problem, weights, self.workers, tolerance))

    def _price(self, moves: Moves, spent: float) -> None:
        cost = plan_cost(self.problem, moves)
        self.best.reduce_upper(cost)
        self.best.offer_plan(moves, cost)
        self.best.work += spent

    def _prove(self, dual: Dual, sites: int = 0) -> None:
        self.best.raise_lower(dual.lower, dual.weights)
        self.best.work += dual.work
        seconds, self._reported = self.workers.seconds() - self._reported, self.workers.seconds()
        self.best.report(LevelReport(sites or len(self.problem.target), (), 1, dual.lower, 0.0, seconds))
