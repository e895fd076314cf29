"""The multiscale loop: solve ever finer levels until the bounds on the full problem are as asked."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wassimg.options import Accuracy
from wassimg.results import LevelReport, Progress, no_progress
from wassimg.transport import settling
from wassimg.transport.descent.decomposition import Level, block_levels, finest_level, lloyd_levels
from wassimg.transport.descent.search import SMALL_LEVEL, Search
from wassimg.transport.exact.programme import Programme
from wassimg.transport.plans import Cells
from wassimg.transport.problem import ROUNDING, Problem
from wassimg.transport.proof.goal import Goal
from wassimg.transport.proof.prover import HUGE_LEVEL, ROUGH_DETAIL, Prover
from wassimg.transport.runtime.workers import TimeIsUp, Workers
from wassimg.transport.voronoi.raster import Raster

# Sources plus sinks for which the network simplex takes 0.05 s, a second, and minutes.
EXACT_ALWAYS, EXACT_FOR_PLANS, EXACT_AS_LAST_RESORT = 1100, 5000, 70_000
STAGES_BEFORE_EXACT = 3
PROOF_SECONDS_PER_PIXEL, PROOF_SECONDS = 4e-7, 0.01  # kept back from a time limit, for the last bounds


@dataclass(frozen=True, eq=False)
class Solution:
    """Lengths are in the problem's units, and masses are shares of what it moves."""

    lower: float
    estimate: float
    upper: float
    misplaced_mass: float
    shortfall: str | None  # why the solve ended short of the request
    levels: tuple[LevelReport, ...]
    cells: Cells | None  # if asked for


def solve(
    problem: Problem,
    accuracy: Accuracy,
    workers: Workers,
    *,
    coarsen: str = "blocks",
    want_cells: bool = False,
    progress: Progress = no_progress,
) -> Solution:
    run = _Run(problem, accuracy, workers, want_cells or accuracy.mass_tol is not None)
    limit = accuracy.time_limit or math.inf
    pixels = problem.source.mass.size
    workers.deadline = limit - min(0.4 * limit, PROOF_SECONDS + PROOF_SECONDS_PER_PIXEL * pixels)
    shortfall = "no more progress is possible"
    try:
        run.descend(coarsen, progress)
    except TimeIsUp:
        shortfall = f"the time limit of {limit:g} s was reached"
        workers.deadline = limit
        with suppress(TimeIsUp):
            run.wrap_up()
    workers.deadline = math.inf
    goal, reports = run.goal, tuple(run.search.reports)
    return Solution(
        max(goal.lower - problem.price, 0.0),
        goal.estimate,
        goal.upper + problem.price,
        reports[-1].misplaced_mass if reports else float(goal.gap > 0),
        None if run.is_done else shortfall,
        reports,
        run.cells() if want_cells else None,
    )


class _Run:
    def __init__(self, problem: Problem, accuracy: Accuracy, workers: Workers, every_site: bool) -> None:
        self.goal = Goal(problem, accuracy)
        self._finest = finest_level(problem)
        self.search = Search(problem, self._finest, self.goal.lower, workers)
        self._prover = Prover(self.search, self.goal)
        self._problem = problem
        self._mass_tol = accuracy.mass_tol
        self._every_site = every_site
        self._nodes = math.inf if problem.source.spread else problem.source.pixels + self._finest.count
        self._programme: Programme | None = None
        self._cells_are_right = not every_site

    @property
    def is_done(self) -> bool:
        return self.goal.distance_is_met and self._cells_are_right

    def descend(self, coarsen: str, progress: Progress) -> None:
        if self.is_done:
            return
        target, search = self._problem.target, self.search
        if coarsen == "blocks" and isinstance(target, Raster):
            levels = block_levels(target, self._finest)
        else:
            levels = lloyd_levels(self._finest, search.workers)
        for done, level in enumerate(levels):
            progress(done / (len(levels) + 1), f"{level.count:,} sites")
            if level is self._finest and not (search.trusts_flow(level) and not self._every_site):
                break
            search.solve_roughly(level)
            self.goal.guess(search.distance)
            if search.flow and self._may_stop_on(level):
                self._prover.by_flow(search.flow)
            elif level is self._finest:  # images that differ little are done with this
                self._prover.by_finest_flow()
                if search.flow and level.count > HUGE_LEVEL and not self.is_done:
                    self._prover.by_flow(search.flow)
            if self.is_done:
                self._count_misplaced()
                return
        self._refine()

    def _may_stop_on(self, level: Level) -> bool:
        """Whether bounds from this level are likely enough to do to be worth their full-size passes."""
        size = max(self._finest.count, self._problem.source.pixels)
        if self._every_site or size <= SMALL_LEVEL or not self.search.is_far(level):
            return False
        return level.spacing <= 8 or self.search.distance >= 16 * level.spacing

    def _refine(self) -> None:
        search, goal, finest = self.search, self.goal, self._finest
        exact = self._nodes <= (EXACT_FOR_PLANS if self._mass_tol else EXACT_ALWAYS)
        if exact:
            search.solve_roughly(finest)
        else:
            stages = STAGES_BEFORE_EXACT if self._nodes <= EXACT_AS_LAST_RESORT else math.inf
            settling.settle_distance(search, goal, self._prover, stages)
            if self._mass_tol:
                self._cells_are_right = settling.settle_cells(search, self._mass_tol) <= self._mass_tol
                value = self._prover.from_below(search.stage.phi.raster.step).value
                goal.guess(value + search.stage.point.excess / 2, settled=goal.settled)
                self._prover.by_plan()
            else:
                self._count_misplaced()
                self._cells_are_right = True
        if exact or (not self.is_done and self._nodes <= EXACT_AS_LAST_RESORT):
            self._finish_exactly()

    def _finish_exactly(self) -> None:
        source, target, search = self._problem.source, self._problem.target, self.search
        assert isinstance(target, Raster)
        programme = Programme(source, target, search.stage.point.weights, search.workers)
        while not programme.advance():
            self.goal.tighten(lower=programme.lower, upper=programme.upper)
        # The simplex ignores the tiniest savings, so only the dual value is proven from below.
        rounding = ROUNDING * self._problem.extent
        self.goal.tighten(lower=programme.lower - rounding, upper=programme.upper + rounding)
        self.goal.guess(programme.upper, settled=True)
        search.note_progress(0.0)
        self._programme, self._cells_are_right = programme, True

    def _count_misplaced(self) -> None:
        self.search.note_progress(self.search.stage.misplaced_mass())

    def wrap_up(self) -> None:
        """Prove what can be proven quickly from an interrupted search."""
        search = self.search
        if not search.has_begun:
            return
        search.note_progress()
        # A density's value on a coarse level includes the floor of that level's spacing; the flow's does not.
        coarse = self._problem.source.spread and search.stage.level is not self._finest
        self.goal.guess(search.flow.rough_cost() if search.flow and coarse else search.distance)
        if search.flow_pays:  # first, as it is quicker, and the bound that it replaces is the worse one
            self.goal.tighten(upper=search.any_flow().cost(ROUGH_DETAIL).upper)
        self._prover.from_below(self._problem.source.pixel)
        self._count_misplaced()
        self._prover.by_plan()

    def cells(self) -> Cells:
        sites, source = self._finest.sites, self._problem.source
        if self._programme:
            return Cells(sites, self._programme.weights, source, 0.0, self._programme.moves())
        if not self.search.has_begun:
            return Cells(sites, np.zeros(len(sites.mass)), source, 0.0, None)
        stage = self.search.stage
        if stage.level is not self._finest:
            return Cells(sites, stage.weights_at(sites.points), source, 0.0, None)
        raster = self._problem.unpooled(stage.counted_on)
        return Cells(sites, stage.point.weights, raster, 0.0 if source.spread else stage.phi.softness, None)
