"""L-BFGS from a density to all sites, in rounds, after each of which the largest error is attacked."""

import math
from dataclasses import replace

from wassimg.kernels.vectors import dot
from wassimg.measures import Floats
from wassimg.transport.descent.certifying import Certifier, misplaced_mass
from wassimg.transport.descent.levels import finest_level
from wassimg.transport.descent.review import Round, errors_of_cells, errors_of_estimate, errors_of_gap
from wassimg.transport.descent.stage import ROUND, Stage
from wassimg.transport.descent.tuning import Errors, Tuning
from wassimg.transport.goal import DOUBT
from wassimg.transport.record import FittedCells
from wassimg.transport.voronoi.sampling import MOST_SAMPLES

LONGEST_ROUND = 4  # times the first
GRID_ROUNDS = 3  # from the flow's start; later rounds are worth the true Hessian
PATIENCE, PROGRESS = 16, 0.9  # give up when that many rounds leave this much of what is missing
LAVISH = 1 << 16  # samples for each site; more are spent only on a gap that they may close


class Fitting:
    """A round gives a lower bound, cells and the estimate. Its review tunes the next round."""

    def __init__(self, certifier: Certifier) -> None:
        self._certifier, self._problem = certifier, certifier.problem
        self._goal, self._best = certifier.goal, certifier.best
        self._level = finest_level(self._problem)
        # Around hot pixels L-BFGS may creep for a whole round, and then speed up again.
        self._is_erratic = self._problem.has_hot_pixels
        self._round: Round
        self._stage: Stage | None = None
        self._tuning: Tuning | None = None  # for the next round

    @property
    def has_rounds_left(self) -> bool:
        return self._tuning is not None

    def begin(self, starts: list[Floats], distance: float, *, is_warm: bool, is_local: bool) -> None:
        """Start afresh from the best of some weights. `distance` is a rough idea.

        A warm start is right to within a cell, and a local one has no errors over longer distances either.
        """
        self._starts, self._distance = starts, distance
        self._errors: list[Errors] = []  # of each round
        may_shortlist = is_local and not self._goal.needs_cells
        self._tuning = Tuning.first(
            self._problem,
            self._level,
            distance,
            warm=is_warm,
            hessian=not is_local,
            may_shortlist=may_shortlist,
        )

    def take_round(self) -> None:
        best, workers = self._best, self._certifier.workers
        since, stage = workers.seconds(), self._next_stage()
        evaluations, spent = (stage.phi.evaluations, stage.phi.work) if stage is self._stage else (0, 0.0)
        self._stage, best.wrap_up = stage, self._prove
        # A shortlist that denies some sites their mass lets the value rise beyond the truth, and without end.
        ceiling = best.upper if stage.tuning.shortlisted else math.inf
        self._run(stage, ceiling)
        best.work += stage.phi.work - spent
        if stage.point.value > ceiling:
            self._stage, best.wrap_up, self._tuning = None, None, replace(stage.tuning, shortlisted=False)
            self.take_round()
            return
        self._prove()
        best.report(stage.report(evaluations, workers.seconds() - since))

    def review(self) -> None:
        goal, best, last = self._goal, self._best, self._round
        lacks_cells = goal.needs_cells and not goal.fits(best.cells or last.cells)
        if goal.has_gap(best) and (lacks_cells or goal.has_cells(best)):
            errors = errors_of_estimate(last)
        else:
            upper, errors = errors_of_gap(last, self._problem)
            best.reduce_upper(upper)
        errors = errors_of_cells(last) if lacks_cells else errors
        stage, missing = last.stage, [sum(each) for each in (*self._errors, errors)]
        is_stuck = len(missing) > PATIENCE and min(missing[-PATIENCE:]) >= PROGRESS * min(missing[:-PATIENCE])
        is_stuck |= not lacks_cells and self._is_out_of_reach(stage, errors)
        earlier = self._errors[-1] if self._errors and stage.rounds > 1 else None
        tuning = None if is_stuck else stage.tuning.against(errors, stage.state(earlier, errors), goal.noise)
        if tuning and (tuning.shortlisted or (not tuning.hessian and len(missing) >= GRID_ROUNDS)):
            is_early = len(missing) == 1 and tuning.sampling is stage.tuning.sampling and goal.has_gap(best)
            is_faithful = last.drift <= stage.recent_gain
            tuning = replace(
                tuning, hessian=len(missing) >= GRID_ROUNDS, shortlisted=is_early and is_faithful
            )
        self._tuning = tuning
        self._errors.append(errors)

    def _run(self, stage: Stage, ceiling: float) -> None:
        """Rounds grow longer. One ends early if nothing but the estimate is missing, and that has settled."""
        goal, best, mass_tol = self._goal, self._best, self._goal.accuracy.mass_tol
        rounds = 1 if stage.tuning.shortlisted else 1 + len(self._errors) + (mass_tol is not None)
        hoped_for = replace(best, lower=max(best.lower, stage.point.value))
        may_end = goal.is_met_by(hoped_for) and not self._is_erratic
        lacks_cells = not (best.cells and goal.fits(best.cells))
        least_gain, enough_mass = may_end * DOUBT / 4 * stage.point.value, lacks_cells * (mass_tol or 0) / 4
        stage.run(ROUND * min(rounds, LONGEST_ROUND), least_gain, enough_mass, ceiling)

    def _next_stage(self) -> Stage:
        last, tuning = self._stage, self._tuning
        assert tuning
        if last and tuning is last.tuning:
            return last
        # A shortlist may have led the weights astray, so the first starts compete again once it is dropped.
        is_suspect = last is not None and last.tuning.shortlisted and not tuning.shortlisted
        starts = [last.point.weights] if last else []
        starts += self._starts if is_suspect or not last or not self._errors else []
        distance = self._best.estimate.value if last else self._distance
        return Stage(self._problem, self._level, tuning, starts, distance, self._certifier.workers)

    def _prove(self) -> None:
        problem, goal, best, stage = self._problem, self._goal, self._best, self._stage
        assert stage
        weights, distance = stage.point.weights, max(stage.point.value, best.lower)
        sampling = self._certifier.sampling_for(self._level.cell_size(problem), distance)
        # A raster flatters the cells that were fitted to it, and one that is far finer adds nothing.
        own = stage.phi.sampling.halvings
        sampling = sampling.halved(max(min(sampling.halvings, max(own, 0) + 3), own + goal.needs_cells))
        dual, raised = self._certifier.prove_weights(weights, sampling, distance)
        cells = FittedCells(weights, sampling, misplaced_mass(dual.received, problem.sites.mass), dual.lower)
        rise = abs(dual.value - self._round.dual.value) if self._errors else best.gap / 4
        self._round = Round(
            stage, dual, cells, dot(problem.sites.mass, raised - weights), rise * self._is_erratic
        )
        if not best.cells or goal.fits(cells) or cells.misplaced_mass < best.cells.misplaced_mass:
            best.cells = cells
        estimate = self._round.estimate()
        if not best.fitted or estimate.doubt < best.estimate.doubt:
            best.fitted = estimate

    def _is_out_of_reach(self, stage: Stage, errors: Errors) -> bool:
        """What sampling loses falls as the samples grow, and they cannot grow without end."""
        samples = stage.phi.sampling.samples
        at_last = errors.sampling * samples / MOST_SAMPLES
        allowed = self._goal.allowed_gap(self._best.upper)
        return samples >= LAVISH * self._level.count and at_last > 4 * allowed
