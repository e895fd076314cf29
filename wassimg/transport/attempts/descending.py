"""For a density: the thesis's multiscale L-BFGS on the weights of ever finer sets of sites."""

import math
from dataclasses import replace
from functools import cached_property

from wassimg.measures import Floats
from wassimg.results import LevelReport
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid, misplaced_mass
from wassimg.transport.descent import starts
from wassimg.transport.descent.decomposition import Level, levels_of
from wassimg.transport.descent.review import Round, errors_of_cells, errors_of_gap, errors_of_guess
from wassimg.transport.descent.stage import Stage
from wassimg.transport.descent.tuning import Errors, Tuning
from wassimg.transport.goal import DOUBT, Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.proof.potentials import density_value
from wassimg.transport.record import FittedCells, Record
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.diagram import Diagram

ROUND = 6  # evaluations in the first round on a level, which is all that most solves need
LONGEST_ROUND = 24
GRID_ROUNDS = 3  # on a grid of sites; later rounds are worth the true Hessian
PATIENCE, PROGRESS = 16, 0.9  # give up when that many rounds leave this much of what is missing
CROWDED = 16  # sites for each pixel of the source, from which its pixels are like points


class Descending(Attempt):
    """A step is one coarse level, a round on the finest, or the review of that round."""

    activity = "weights"

    def __init__(self, goal: Goal, workers: Workers, coarsen: str) -> None:
        super().__init__(goal, workers)
        self._coarsen = coarsen
        self._on_grid = isinstance(self.problem.target, Raster)
        self._stage: Stage | None = None
        self._round: Round | None = None  # on the finest level, until it is reviewed
        self._tuning: Tuning | None = None  # for the next round there
        self._missing: list[float] = []  # after each
        self._errors: Errors | None = None  # of the last round, if the next goes on with its tuning
        self._lower = -math.inf

    def bid(self, best: Record) -> Bid:
        if not (stage := self._stage):
            return Bid(0.0)
        evaluation = stage.phi.work / stage.phi.evaluations
        if self._round:
            return Bid(3 * evaluation)
        if self._tuning:
            return Bid(
                self._evaluations
                * evaluation
                * (self._tuning.sampling.samples / stage.phi.sampling.samples) ** 0.5
            )
        if self._missing and not self._has_better_start(best):
            return NO_BID
        level = self._next_level(best)
        cost = ROUND * work.voronoi(
            level.count,
            self._first_tuning(level, best).sampling.samples,
            self._distance(best) / level.spacing,
        )
        # Where there is a flow, it makes a better start than a coarse level does.
        return Bid(cost * (4 if self._on_grid and level is not self._levels[-1] else 1))

    def step(self, best: Record) -> Record:
        if self._round:
            return self._review(self._round, best)
        if self._missing and self._has_better_start(best):  # the rounds so far were lost
            self._missing, self._tuning, self._errors = [], None, None
        since, level = self.workers.seconds(), self._levels[-1] if self._tuning else self._next_level(best)
        stage, before = self._enter(level, self._tuning or self._first_tuning(level, best), best)
        if level is not self._levels[-1]:
            stage.run(2 * ROUND, least_gain=DOUBT * stage.point.value)
            found = self.wrap_up(best) if self._is_worth_certifying(level, best) else Record()
        else:
            is_polishing = self.goal.is_proven_by(best)
            stage.run(
                self._evaluations,
                is_polishing * DOUBT / 4 * stage.point.value,
                0 if best.cells and self.goal.fits(best.cells) else (self.goal.accuracy.mass_tol or 0) / 4,
            )
            found = self.wrap_up(best)
        misplaced = self._round.cells.misplaced_mass if self._round else stage.point.misplaced_mass
        spent = stage.phi.evaluations - before, stage.point.value, misplaced, self.workers.seconds() - since
        return replace(found, levels=(LevelReport(level.count, stage.phi.sampling.shape, *spent),))

    def wrap_up(self, best: Record) -> Record:
        """The lowest cone is 1-Lipschitz wherever the cones stand, so a coarse level bounds the full problem."""
        if not (stage := self._stage):
            return Record()
        problem, level, weights = self.problem, stage.level, stage.point.weights
        sampling, is_finest = self.sampling_for(self._cell(level), best), level is self._levels[-1]
        if not (is_finest or self._on_grid):
            level, weights = (
                self._levels[-1],
                starts.carried_weights(level, weights, problem.sites.points, self.workers),
            )
        diagram = Diagram(level.sites.points, weights, self.workers, self.tolerance(best))
        if is_finest:  # a raster flatters the cells that were fitted to it
            fitted = stage.phi.sampling.halvings + self.goal.needs_cells
            sampling = sampling.halved(max(sampling.halvings, fitted))
        elif isinstance(problem.target, Raster):
            weights = -diagram.label(problem.target)[1]
        dual = density_value(problem, diagram, sampling.rasters, weights)
        found, self._lower = Record(lower=dual.lower, weights=lambda: weights), max(dual.lower, self._lower)
        if not is_finest:
            return found
        cells = FittedCells(weights, sampling, misplaced_mass(dual.received, problem.sites.mass), dual.lower)
        self._round = Round(stage, dual, cells)
        is_better = (
            not best.cells or self.goal.fits(cells) or cells.misplaced_mass < best.cells.misplaced_mass
        )
        return replace(found, cells=cells if is_better else None, guess=self._round.guess())

    @cached_property
    def _levels(self) -> list[Level]:
        return levels_of(self.problem, self._coarsen, self.workers)

    @property
    def _evaluations(self) -> int:
        return min(ROUND * (1 + len(self._missing) + self.goal.needs_cells), LONGEST_ROUND)

    def _distance(self, best: Record) -> float:
        """A rough idea. A coarse level's own value has the floor of that level's spacing."""
        if best.fluxes or best.plan:
            return best.estimate.value
        return min(max(self._stage.point.value if self._stage else 0, best.lower, 0), best.upper)

    def _cell(self, level: Level) -> float:
        """The size of a cell: the spacing, unless the sites are sparse."""
        return max(level.spacing, math.sqrt(self.problem.source.area / level.count))

    def _has_better_start(self, best: Record) -> bool:
        """Whether the simplex has proven more than any round, or the flow."""
        return best.plan is not None and best.lower > self._lower and (bool(self._missing) or not best.fluxes)

    def _next_level(self, best: Record) -> Level:
        """Coarse levels only make starts, so they are left out once another attempt has made one."""
        if best.fluxes or best.plan:
            return self._levels[-1]
        return self._levels[self._levels.index(self._stage.level) + 1 if self._stage else 0]

    def _first_tuning(self, level: Level, best: Record) -> Tuning:
        (left, top), (right, bottom) = self.problem.source.box
        spacing = max(math.sqrt((right - left) * (bottom - top) / level.count), level.spacing)
        scales = self._cell(level), self._distance(best), spacing
        return Tuning.first(
            self.problem.sampling, level.count, *scales, warm=bool(best.fluxes or best.plan) or self._on_grid
        )

    def _is_worth_certifying(self, level: Level, best: Record) -> bool:
        is_fine = level.spacing <= self.useful_spacing(self._distance(best))
        return is_fine and self._on_grid and not self.goal.needs_cells

    def _enter(self, level: Level, tuning: Tuning, best: Record) -> tuple[Stage, int]:
        """Go on with the stage if nothing changes. Also returns its evaluations so far."""
        is_dense = self._on_grid and (best.fluxes is not None or level is not self._levels[-1])
        hessian, last = not is_dense or len(self._missing) >= GRID_ROUNDS, self._stage
        if last and (last.level, last.tuning, last.hessian) == (level, tuning, hessian):
            return last, last.phi.evaluations
        scales = self._cell(level), self.problem.source.area, self._distance(best)
        self._stage = Stage(level, tuning, self._starts(level, best), scales, self.workers, hessian=hessian)
        return self._stage, 0

    def _starts(self, level: Level, best: Record) -> list[Floats]:
        last, source, points = self._stage, self.problem.source, level.sites.points
        found = [best.weights()] if best.weights and self._has_better_start(best) else []
        self._lower = max(self._lower, best.lower) if found else self._lower
        if last and last.level is level:
            return [last.point.weights, *found]
        if best.fluxes:
            found.append(self.problem.centred(best.fluxes.weights_at(points)))
            if CROWDED * min(source.pixels, source.area / level.spacing**2) <= level.count:
                found.append(starts.reflected_weights(level, found[-1], source, self.workers))
            return found
        found.append(starts.reaching_weights(source, points))
        return (
            [*found, starts.carried_weights(last.level, last.point.weights, points, self.workers)]
            if last
            else found
        )

    def _review(self, last: Round, best: Record) -> Record:
        """Measure what holds the last round back, and tune the next one against that."""
        found = Record()
        if not self.goal.fits(best.cells or last.cells):
            errors = errors_of_cells(last)
        elif not (self.goal.has_gap(best) and self.goal.has_cells(best)):
            upper, errors = errors_of_gap(last, self.problem)
            found = Record(upper=upper)
        else:
            errors = errors_of_guess(last)
        stage, self._round = last.stage, None
        LOG(stage.phi.sampling.halvings, stage.phi.softness, errors, stage.exhausted, stage.hessian)
        self._missing.append(sum(errors))
        earlier, recent = self._missing[:-PATIENCE], self._missing[-PATIENCE:]
        is_stuck = bool(earlier) and min(recent) >= PROGRESS * min(earlier)
        self._tuning = (
            None if is_stuck else stage.tuning.against(errors, self._errors, stage.exhausted, self.goal.noise)
        )
        self._errors = errors if self._tuning is stage.tuning else None
        return found


def LOG(*a):
    pass
