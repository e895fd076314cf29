"""The order of steps between point masses, wherever they lie."""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress, count, takewhile

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.options import Accuracy
from wassimg.transport import work
from wassimg.transport.discrete.ascent import ascended, entropic_plan
from wassimg.transport.discrete.boxstep import Boxstep
from wassimg.transport.discrete.splitting import Split, in_the_whole
from wassimg.transport.discrete.windows import solved_at_once
from wassimg.transport.driver import Driver, Step, Steps
from wassimg.transport.flow.beckmann import STEPS, THRESHOLD, Flow, Schedule
from wassimg.transport.flow.decomposition import decompose
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.points.c_transform import c_transform
from wassimg.transport.goal import AIMED_GAP, EXACT, Goal
from wassimg.transport.problems.deposits import heaviest_in_cells, supply_of
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.problems.moves import UNIT, Moves, leftovers
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.duals import Dual, double_c_transform, fall_of_cones, single_c_transform
from wassimg.transport.proof.pooling import Pools, pooled_cost
from wassimg.transport.record import Record

FEW_POINTS = 400  # are solved sooner than a flow would give them a start
COLD_STEP, WARM_STEP = 1 / 48, 1 / 24  # the simplex's first: of the diameter, and of a cell after a flow
CELLS_PER_MOVE = 12  # on photographs, a lattice on which a mean move is this long gives a gap of 1 %
MOST_STEPS = 90  # of the flow on one lattice; after them its cells are the limit
FIRST_FLOW = Schedule(STEPS, THRESHOLD)
FAINT_FLOW = Schedule(MOST_STEPS, THRESHOLD / 50)  # finds long moves of little mass, which no local step can
LEAST_EPSILON, MOST_EPSILON = 0.025, 0.12  # cells; smoothing costs the bound about a third of epsilon
SMOOTH_STEPS = 6  # in a dual ascent other than the first, which is mostly enough
PAYS = 0.85  # of what the gap has too much: a step that leaves less is worth repeating
ENTROPIC_STEPS, ENTROPIC_PAYS = 24, 0.97  # the same two for a plan from the potential, which improves slowly
ENTROPIC_GAP = 0.015  # cells, which such a plan leaves at best
REST_GAP = 0.2  # of the plan for what it leaves out
SIMPLEX_STEP = 0.35  # cells, over the cells that mass travels: a handful of ties for each point
FIRST_JOIN = 1e4  # work for each point, after which unfinished clusters give bounds; some ten c-transforms
POOL = 32  # points in the mean cell, from which a plan between cells is much quicker than one between them
RESOLVED = 0.5  # of a plan's cost: a flow that sees less of it has no useful potential
ROUNDING_SHARE = 1 / 3  # of the gap that is aimed for, which single precision may take from a bound


class PointSolve(Driver):
    """Narrows the bounds on a problem between points, from the cheapest steps to the exact one."""

    def __init__(self, problem: Problem, goal: Goal, best: Record, workers: Workers) -> None:
        super().__init__(goal, best, workers)
        self.problem = problem

    def steps(self) -> Steps:
        """Take a flow, then clusters if it fits them badly, local improvements, and the network simplex."""
        problem = self.problem
        if problem.size <= FEW_POINTS:
            yield from self._solve_at_once(self.best.weights(), COLD_STEP * problem.diameter)
            return

        fluxes = yield from self._coarse_to_fine(FIRST_FLOW)
        lattice, cells_moved = fluxes.lattice, fluxes.cost / fluxes.lattice.step
        if problem.size <= EXACT and self.goal.wants_exact:
            yield from self._solve_at_once(self._weights_of(fluxes), WARM_STEP * lattice.step)
            return
        if lattice.is_finest and cells_moved < CELLS_PER_MOVE and (split := Split.of(problem)):
            yield from self._solve_clusters(split, fluxes)
        yield from self._prove_both_bounds(fluxes)
        if lattice.is_finest:
            yield from self._polish(lattice.step, has_short_moves=cells_moved < 1)
            fluxes = yield from self._coarse_to_fine(FAINT_FLOW)
            yield from self._prove_both_bounds(fluxes)
            yield from self._polish(lattice.step)
        del fluxes
        yield from self._simplex_rounds(SIMPLEX_STEP * lattice.step / max(cells_moved, 1))

    def _solve_clusters(self, split: Split, fluxes: Fluxes) -> Steps:
        """Solve each cluster by these same steps. They advance together, so a time limit leaves none out."""
        yield self._step_after(fluxes, "clusters")
        self.best.work += split.solve_between_clusters(self.workers)
        # Half of the gap that the long moves allow is left for joining the parts.
        known = (self.goal.known + split.far_cost / 2) / max(sum(part.mass for part in split.parts), 1e-300)
        solves = [
            PointSolve(problem, self.goal.for_part(problem, known), Record.of(problem), self.workers)
            for problem, _, _ in split.parts
        ]
        records, counted, due = [solve.best for solve in solves], 0.0, FIRST_JOIN * self.problem.size
        running = [takewhile(solve._is_unfinished, solve.steps()) for solve in solves]
        join = partial(self._join, split, records)
        while running:
            yield Step("clusters", join)
            taken = self.workers.map(lambda steps: next(steps, None), running)
            running = list(compress(running, taken))
            spent = sum(record.work for record in records)
            if spent >= due or not running:
                join()
                self.best.work, counted, due = self.best.work + spent - counted, spent, 4 * spent

    def _is_unfinished(self, _step: Step) -> bool:
        return not self.goal.is_finished_with(self.best)

    def _join(self, split: Split, records: list[Record]) -> None:
        self.price(split.joined_moves(records), 0.0)
        self._prove_weights(split.joined_weights(records), self.best.upper)

    def _polish(self, cell: float, has_short_moves: bool = False) -> Steps:
        """Improve the plan and the potential in turn, and go on with each for as long as it pays."""
        for turn in self._while_it_pays():
            yield Step("local re-optimisation")
            self._reoptimise(self.best.weights(), min(turn, 1), turn)
            for repeat in self._while_it_pays():
                yield Step("dual ascent")
                epsilon = max(self.best.gap / 3, LEAST_EPSILON * cell / 2**turn)
                self._ascend(min(epsilon, MOST_EPSILON * cell), SMOOTH_STEPS if turn or repeat else 1)
            if has_short_moves:  # within a cell, so the flow has seen little of them
                yield from self._round_entropic_plans(cell)

    def _round_entropic_plans(self, cell: float) -> Steps:
        """Make plans from the potential, which knows the long-range part that windows cannot mend."""
        for _ in self._while_it_pays(ENTROPIC_PAYS):
            if self.best.gap <= self.goal.allowed_gap(self.best.upper) or self.best.gap < ENTROPIC_GAP * cell:
                return
            yield Step("rounding an entropic plan")
            epsilon = LEAST_EPSILON * cell
            moves, weights, spent = entropic_plan(
                self.problem, self.best.weights(), epsilon, ENTROPIC_STEPS, self.workers
            )
            self._prove_weights(weights, self.best.upper)
            self.price((yield from self._completed(moves)), spent)

    def _completed(self, moves: Moves) -> Generator[Step, None, Moves]:
        """Add a rough plan for the mass that the moves leave."""
        problem, left = self.problem, [amounts / UNIT for amounts in leftovers(self.problem, moves)]
        mass = max(side.sum() for side in left)
        if not min(side.sum() for side in left):
            return moves
        sources, sinks = (
            replace(cloud, mass=rest).subset(np.flatnonzero(rest), mass)
            for cloud, rest in zip((problem.source, problem.target), left, strict=True)
        )
        rest = replace(problem, source=sources, target=sinks, make_lattice=lambda: problem.lattice)
        rest = rest.with_mass_cost(rest.mass_cost) if rest.mass_cost < math.inf else rest
        goal, found = Goal(rest, Accuracy(REST_GAP), wants_plan=True, share=mass), Record.of(rest)
        solve = PointSolve(rest, goal, found, self.workers)
        for step in takewhile(solve._is_unfinished, solve.steps()):
            yield Step(step.activity)
        self.best.work += found.work
        return Moves.joined([moves, in_the_whole(rest, found.plan.moves, mass)]) if found.plan else moves

    def _while_it_pays(self, pays: float = PAYS) -> Iterator[int]:
        """Count turns for as long as each leaves less than this share of the way to the goal."""
        for turn in count():
            gap, aim = self.best.gap, min(self.goal.aimed_gap(self.best.upper), self.best.gap)
            yield turn
            if self.best.gap - aim >= pays * (gap - aim):
                return

    def _simplex_rounds(self, step: float) -> Steps:
        """From the best weights to the optimum."""
        yield Step("network simplex")
        simplex, counted = Boxstep(self.problem, self.best.weights(), step, self.workers), 0.0
        while not simplex.is_optimal:
            simplex.solve_round()
            self._prove(Dual(simplex.lower, simplex.weights, simplex.work - counted))
            self.price(simplex.moves(), 0.0)
            counted = simplex.work
            yield Step("network simplex")

    def _solve_at_once(self, weights: Floats, step: float) -> Steps:
        """In one kernel call. The rounds follow only if that was cut short."""
        yield Step("network simplex")
        moves, weights, spent = solved_at_once(self.problem, self.problem.centred(weights), step)
        self.price(moves, spent)
        self._prove(single_c_transform(self.problem, weights, self.workers))
        yield from self._simplex_rounds(step)

    @property
    def points(self) -> Problem:
        """The problem itself."""
        return self.problem

    def _new_flow(self) -> Flow:
        problem, lattice = self.problem, self.problem.lattice
        supply = supply_of(problem.source, problem.target, lattice)
        return Flow(lattice, supply, problem.mass_cost, self.workers)

    def _steps_on_a_lattice(self, schedule: Schedule) -> int:
        """More steps are the cheapest means to a narrower gap."""
        wanted = STEPS * (AIMED_GAP / self.goal.relative_gap(self.best.upper)) ** 0.5
        return round(min(max(wanted, schedule.steps), MOST_STEPS))

    def _may_suffice(self, fluxes: Fluxes) -> bool:
        """The gap from a lattice falls a little faster than the size of its cells."""
        gap = self.goal.relative_gap(fluxes.cost)
        return CELLS_PER_MOVE * fluxes.lattice.step <= fluxes.cost * (gap / AIMED_GAP) ** (2 / 3)

    def _is_fine_enough(self, flow: Flow) -> bool:
        """With few points on a large lattice, the simplex is cheaper than a finer flow."""
        return not flow.finer or work.whole_simplex(self.problem.size) <= 2 * flow.work_on(flow.finer)

    def _prove_both_bounds(self, fluxes: Fluxes) -> Steps:
        yield self._step_after(fluxes, "c-transform and flow decomposition")
        transform = partial(self._transform, fluxes)
        decomposed = partial(self._decomposed, fluxes, self.goal.relative_gap(fluxes.cost))
        if self._may_pool(fluxes.lattice):
            upper, spent = self.workers.beside(transform, partial(self._pooled_cost, fluxes))
            self.best.reduce_upper(upper)
            self.best.work += spent
        elif fluxes.cost >= fluxes.lattice.step:
            self.price(*self.workers.beside(transform, decomposed))
        else:
            self.price(*decomposed())
            if fluxes.cost >= RESOLVED * self.best.upper:
                transform()
            else:  # most moves are within a cell, and the nearest neighbours know more of them than the flow
                self._prove_weights(np.zeros(len(self.problem.target)), self.best.upper)

    def _may_pool(self, lattice: Lattice) -> bool:
        """Whether no later step needs a plan from this lattice, and its cells hold many points."""
        is_plan_needed = self.goal.needs_plan or lattice.is_finest
        return not (is_plan_needed or lattice.sphere) and self.problem.size >= POOL * lattice.cells

    def _pooled_cost(self, fluxes: Fluxes) -> tuple[float, float]:
        """An upper bound from decomposing the flow between whole cells, and the work spent."""
        problem, gap = self.problem, self.goal.relative_gap(fluxes.cost)
        pool = partial(Pools.of, lattice=fluxes.lattice, finest=problem.lattice)
        sources, sinks = self.workers.map(pool, (problem.source, problem.target))
        pooled = replace(
            problem, source=sources.cloud, target=sinks.cloud, make_lattice=lambda: problem.lattice
        )
        moves, spent = decompose(pooled, fluxes, gap, self.workers)
        return pooled_cost(problem, sources, sinks, moves), spent + work.pooling(problem.size)

    def _weights_of(self, fluxes: Fluxes) -> Floats:
        return -fluxes.potential_at(self.problem.target.chart)

    def _transform(self, fluxes: Fluxes) -> None:
        """Make the flow's potential 1-Lipschitz. From a coarse lattice, one cone in each cell does that."""
        problem, tolerance = self.problem, ROUNDING_SHARE * self.goal.aimed_gap(fluxes.cost)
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

    def _ascend(self, epsilon: float, smooth_steps: int) -> None:
        weights, spent = ascended(self.problem, self.best.weights(), epsilon, smooth_steps, self.workers)
        self.best.work += spent
        self._prove_weights(weights, self.best.upper)

    def _prove_weights(self, weights: Floats, distance: float) -> None:
        tolerance = ROUNDING_SHARE * self.goal.aimed_gap(distance)
        self._prove(double_c_transform(self.problem, weights, self.workers, tolerance))

    def _prove(self, dual: Dual, sites: int = 0) -> None:
        self.best.raise_lower(dual.lower, dual.weights)
        self.best.work += dual.work
        self.best.report(sites or len(self.problem.target), (), 1, dual.lower, 0.0, self.workers.seconds())
