"""The state of the multiscale descent: the current stage, and how the next one starts."""

import math

from wassimg.measures import Floats
from wassimg.results import LevelReport
from wassimg.transport.descent import schedule
from wassimg.transport.descent.decomposition import Level
from wassimg.transport.descent.objective import Phi
from wassimg.transport.descent.preconditioners import CellHessian, GridLaplacian
from wassimg.transport.descent.stage import Stage
from wassimg.transport.descent.starts import reflected_weights
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.problem import Problem
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

COARSE_EVALUATIONS, COARSE_STALL = 14, 1e-3  # the next level undoes finer work
SMALL_LEVEL = 5000  # sites; an evaluation takes a millisecond or two
FLOW_FROM = 1.5  # spacings of travel; with less, the flow is a poor start and a loose bound
SPARSE = 256  # pixels for each site, from which a flow costs more than all else
MOST_HESSIAN_SITES = 100_000  # a factorisation then takes seconds
SPARSE_SOURCE = 16  # sites for each source pixel
FIRST_STEP_FROM_FLOW = 0.1  # its weights are almost as steep as they can be, where Phi bends sharply


class Search:
    stage: Stage

    def __init__(self, problem: Problem, finest: Level, distance: float, workers: Workers) -> None:
        self.problem = problem
        self.finest = finest
        self.workers = workers
        self.schedule = schedule.Schedule(problem.source)
        self.distance = self._least = distance  # a rough idea, which sets the schedule
        self.flow: Flow | None = None
        self.reports: list[LevelReport] = []
        self.flow_pays = False
        if isinstance(problem.target, Raster):
            source = problem.source
            cells = max(problem.target.mass.size, source.mass.size * source.pixel**2)
            self.flow_pays = cells <= SPARSE * (finest.count + source.pixels)
        self._evaluations, self._since = 0, 0.0  # before the current stage, and before its level

    @property
    def has_begun(self) -> bool:
        return bool(self.reports)

    def is_far(self, level: Level) -> bool:
        return self.flow_pays and self.distance >= schedule.FAR * self.schedule.reach(level)

    def any_flow(self) -> Flow:
        assert isinstance(self.problem.target, Raster)
        self.flow = self.flow or Flow(self.problem.source, self.problem.target, self.workers)
        return self.flow

    def trusts_flow(self, level: Level) -> bool:
        """Whether the flow's start is as good on this level as a dozen dear steps would get."""
        spread = self.problem.source.spread
        return level.count > SMALL_LEVEL and (self.is_far(level) or (spread and self.flow_pays))

    def solve_roughly(self, level: Level) -> None:
        """Bring a new level as far as the next one can profit from."""
        if self.trusts_flow(level):
            self.enter(level, self.schedule.coarse_raster(level, math.inf), 0.0)
        else:
            softness = schedule.SHARP_SOFTNESS if self.is_far(level) else schedule.SOFTNESS
            raster = self.schedule.coarse_raster(level, self.distance)
            self.enter(level, raster, softness * self.schedule.reach(level))
            self.stage.run(COARSE_EVALUATIONS, lambda stage: stage.has_stalled(COARSE_STALL))
        self.note_progress()
        if self.flow and self.trusts_flow(level):  # a level's own value has the floor of its own spacing
            self.distance = max(self.flow.rough_cost(), self._least)

    def enter(self, level: Level, raster: Raster, softness: float, *, hessian: bool = False) -> None:
        """Begin a stage: on a new level from the best start at hand, else where the last one ended."""
        again = self.has_begun and self.stage.level is level
        starts = [self.stage.point.weights] if again else self._starts(level)
        phi = Phi(level.sites, raster, softness, self.problem.precision, self.workers)
        # Where a flow does not pay, sites are too scattered for the grid Laplacian as well.
        if (hessian or not self.flow_pays) and level.count <= MOST_HESSIAN_SITES:
            stage = Stage(level, phi, starts, CellHessian(phi), 1.0)
        else:
            laplacian = GridLaplacian(phi, self.schedule.reach(level), self.distance)
            stage = Stage(level, phi, starts, laplacian, FIRST_STEP_FROM_FLOW if self.flow else 1.0)
        if again:
            self._evaluations += self.stage.phi.evaluations
        else:
            self._evaluations, self._since = 0, sum(report.seconds for report in self.reports)
            self.reports.append(LevelReport(0, (0, 0), 0, 0.0, 0.0, 0.0))
        self.stage = stage
        self.note_progress()

    def note_progress(self, misplaced_mass: float | None = None) -> None:
        """Bring the distance and the level's report up to date."""
        stage = self.stage
        self.distance = max(stage.point.value, self._least)
        self.reports[-1] = LevelReport(
            stage.level.count,
            stage.phi.raster.shape,
            self._evaluations + stage.phi.evaluations,
            stage.point.value,
            stage.point.misplaced_mass if misplaced_mass is None else misplaced_mass,
            self.workers.seconds() - self._since,
        )

    def _starts(self, level: Level) -> list[Floats]:
        points, source = level.sites.points, self.problem.source
        if self.flow_pays and (source.spread or self.distance >= FLOW_FROM * level.spacing):
            self.any_flow().refine_to(level.spacing)
            starts = [self.any_flow().weights_at(points)]
            if source.pixels * SPARSE_SOURCE <= level.count or source.area * SPARSE_SOURCE <= level.count:
                starts.append(
                    reflected_weights(level, starts[0], source, self.workers, self.problem.precision)
                )
        else:
            starts = [source.distance_to(points)]  # a site outside then reaches the border
        if self.has_begun and not self.trusts_flow(level):
            starts.append(self.stage.weights_at(points))
        return starts
