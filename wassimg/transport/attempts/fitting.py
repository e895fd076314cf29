"""L-BFGS from a density to all sites, in rounds, after each of which the largest error is attacked."""

import math
from dataclasses import replace

from wassimg.kernels.vectors import dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid, misplaced_mass
from wassimg.transport.descent.decomposition import finest_level
from wassimg.transport.descent.review import Round, errors_of_cells, errors_of_gap, errors_of_guess
from wassimg.transport.descent.stage import ROUND, Stage
from wassimg.transport.descent.starts import reflected_weights
from wassimg.transport.descent.tuning import Errors, Tuning
from wassimg.transport.goal import Goal
from wassimg.transport.proof.potentials import cones_value
from wassimg.transport.record import DOUBT, FittedCells, Record
from wassimg.transport.voronoi.diagram import Diagram
from wassimg.transport.voronoi.sampling import MOST_SAMPLES

LONGEST_ROUND = 4  # times the first
GRID_ROUNDS = 3  # from the flow's start; later rounds are worth the true Hessian
PATIENCE, PROGRESS = 16, 0.9  # give up when that many rounds leave this much of what is missing
LAVISH = 1 << 16  # samples for each site; more are spent only on a gap that they may close
CROWDED = 16  # sites for each pixel of the source, from which its pixels are like points


class Fitting(Attempt):
    """Steps take turns: a round, with its lower bound and cells; and its review, with an upper bound."""

    activity = "weights"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        self._level = finest_level(self.problem)
        self._stage: Stage | None = None
        self._round: Round | None = None  # until it is reviewed
        self._tuning: Tuning | None = None  # for the next round, unless it begins afresh
        self._errors: list[Errors] = []  # of each round since then
        self._knows_flow = False  # whether there was one at the last fresh start
        self._lower = -math.inf  # the best that was known at a fresh start, or proven since

    def bid(self, best: Record) -> Bid:
        stage, gain = self._stage, math.inf if self.goal.needs_cells else best.gap
        if stage and self._round:
            return Bid(3 * stage.work_of(stage.tuning), gain)
        if stage and self._tuning:
            return Bid(self._evaluations * stage.work_of(self._tuning), gain)
        if not self._has_new_start(best):
            return NO_BID
        samples = self._first_tuning(best).sampling.samples
        return Bid((ROUND + 2) * work.voronoi(self._level.count, samples, self.trip(best)), gain)

    def step(self, best: Record) -> Record:
        if self._round:
            return self._review(self._round, best)
        since, goal = self.workers.seconds(), self.goal
        stage = self._next_stage(best)
        before = stage.phi.evaluations if stage is self._stage else 0
        self._stage, lacks_cells = stage, not (best.cells and goal.fits(best.cells))
        least_gain = DOUBT / 4 * stage.point.value if goal.is_proven_by(best) else 0.0
        stage.run(self._evaluations, least_gain, lacks_cells * (goal.accuracy.mass_tol or 0) / 4)
        found, row = self.wrap_up(best), stage.report(before, self.workers.seconds() - since)
        return replace(found, levels=(row,))

    def wrap_up(self, best: Record) -> Record:
        if not (stage := self._stage):
            return Record()
        problem, weights = self.problem, stage.point.weights
        sampling = self.sampling_for(self._level.cell_size(problem), best, stage.point.value)
        # A raster flatters the cells that were fitted to it, and one that is far finer adds nothing.
        own = stage.phi.sampling.halvings
        sampling = sampling.halved(max(min(sampling.halvings, max(own, 0) + 3), own + self.goal.needs_cells))
        # Single precision is enough for a value, but moves the borders of thin cells.
        tolerance = 0.0 if self.goal.needs_cells else self.tolerance(best)
        diagram = Diagram(problem.sites.points, weights, self.workers, tolerance)
        raised = self.raised(diagram, weights, best)
        dual = cones_value(problem, diagram, sampling, raised)
        cells = FittedCells(weights, sampling, misplaced_mass(dual.received, problem.sites.mass), dual.lower)
        self._round = Round(stage, dual, cells, dot(problem.sites.mass, raised - weights))
        self._lower = max(dual.lower, self._lower)
        is_better = (
            not best.cells or self.goal.fits(cells) or cells.misplaced_mass < best.cells.misplaced_mass
        )
        return Record(
            dual.lower, weights=lambda: raised, guess=self._round.guess(), cells=cells if is_better else None
        )

    @property
    def _evaluations(self) -> int:
        return ROUND * min(1 + len(self._errors) + (self.goal.accuracy.mass_tol is not None), LONGEST_ROUND)

    def _has_new_start(self, best: Record) -> bool:
        """Once it has given up, that takes weights that prove more than its own."""
        if self._stage:
            return best.lower > self._lower
        return bool(best.start or best.fluxes or best.plan)

    def _first_tuning(self, best: Record) -> Tuning:
        is_warm = bool(best.fluxes or best.plan)
        distance = (
            best.estimate.value if is_warm else max(best.lower, best.levels[-1].value if best.levels else 0)
        )
        may_shortlist = bool(best.fluxes) and not self.goal.needs_cells
        return Tuning.first(
            self.problem,
            self._level,
            distance,
            warm=is_warm,
            hessian=not best.fluxes,
            may_shortlist=may_shortlist,
        )

    def _next_stage(self, best: Record) -> Stage:
        last, tuning = self._stage, self._tuning
        if best.fluxes and not self._knows_flow and best.lower > self._lower:  # the flow has overtaken it
            tuning = None
        if last and tuning is last.tuning:
            return last
        starts = [last.point.weights] if last else []
        is_suspect = last and last.tuning.shortlisted and not (tuning and tuning.shortlisted)
        starts += self._first_starts(best) if not tuning or is_suspect else []
        if best.weights and best.lower > self._lower and (last or not starts):
            starts.append(best.weights())
        if not tuning:
            tuning, self._errors, self._knows_flow = self._first_tuning(best), [], best.fluxes is not None
        self._lower = max(self._lower, best.lower)
        return Stage(self.problem, self._level, tuning, starts, best.estimate.value, self.workers)

    def _first_starts(self, best: Record) -> list[Floats]:
        source, level = self.problem.source, self._level
        if best.plan and not best.fluxes:
            return []
        if not best.fluxes:
            return [best.start()] if best.start else []
        weights = self.problem.centred(best.fluxes.weights_at(level.sites.points))
        if CROWDED * min(source.pixels, source.area / level.spacing**2) > level.count:
            return [weights]
        return [weights, reflected_weights(level, weights, source, self.workers)]

    def _is_out_of_reach(self, stage: Stage, errors: Errors, best: Record) -> bool:
        """What sampling loses falls as the samples grow, and they cannot grow without end."""
        samples = stage.phi.sampling.samples
        at_last = errors.sampling * samples / MOST_SAMPLES
        return samples >= LAVISH * self._level.count and at_last > 4 * self.goal.allowed_gap(best.upper)

    def _review(self, last: Round, best: Record) -> Record:
        goal, upper = self.goal, math.inf
        lacks_cells = goal.needs_cells and not goal.fits(best.cells or last.cells)
        if not (goal.has_gap(best) and (lacks_cells or goal.has_cells(best))):
            upper, errors = errors_of_gap(last, self.problem)
        else:
            errors = errors_of_guess(last)
        errors = errors_of_cells(last) if lacks_cells else errors
        stage, missing = last.stage, [sum(each) for each in (*self._errors, errors)]
        is_stuck = len(missing) > PATIENCE and min(missing[-PATIENCE:]) >= PROGRESS * min(missing[:-PATIENCE])
        is_stuck |= not lacks_cells and self._is_out_of_reach(stage, errors, best)
        earlier = self._errors[-1] if self._errors and stage.rounds > 1 else None
        tuning = None if is_stuck else stage.tuning.against(errors, stage.state(earlier, errors), goal.noise)
        if tuning and (tuning.shortlisted or (not tuning.hessian and len(missing) >= GRID_ROUNDS)):
            is_early = len(missing) == 1 and tuning.sampling is stage.tuning.sampling and goal.has_gap(best)
            tuning = replace(tuning, hessian=len(missing) >= GRID_ROUNDS, shortlisted=is_early)
        self._round, self._tuning = None, tuning
        self._errors.append(errors)
        return Record(upper=upper)
