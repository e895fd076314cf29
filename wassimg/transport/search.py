"""The state of the multiscale descent: the current stage, and how the next one starts."""

from wassimg.measures import Floats
from wassimg.results import LevelReport
from wassimg.transport import schedule
from wassimg.transport.decomposition import Level
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.objective import Phi
from wassimg.transport.preconditioners import CellHessian, GridLaplacian
from wassimg.transport.problem import Problem
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.stage import Stage
from wassimg.transport.voronoi.raster import Raster

COARSE_EVALUATIONS, COARSE_STALL = 14, 1e-3  # the next level undoes finer work
SMALL_LEVEL = 5000  # sites; an evaluation takes a millisecond or two
FLOW_FROM = 1.5  # spacings of travel; with less, the flow is a poor start and a loose bound
SPARSE = 256  # pixels for each site, from which a flow costs more than all else
MOST_HESSIAN_SITES = 100_000  # a factorisation then takes seconds


class Search:
    stage: Stage

    def __init__(self, problem: Problem, finest: Level, distance: float, workers: Workers) -> None:
        self.problem = problem
        self.workers = workers
        self.schedule = schedule.Schedule(problem.source)
        self.distance = self._least = distance  # a rough idea, which sets the schedule
        self.flow: Flow | None = None
        self.reports: list[LevelReport] = []
        self.has_begun = False
        self._flow_pays = isinstance(problem.target, Raster) and (
            problem.target.mass.size <= SPARSE * (finest.count + problem.source.pixels)
        )
        self._evaluations, self._since = 0, workers.seconds()

    def is_far(self, level: Level) -> bool:
        return self._flow_pays and self.distance >= schedule.FAR * self.schedule.reach(level)

    def any_flow(self) -> Flow:
        assert isinstance(self.problem.target, Raster)
        self.flow = self.flow or Flow(self.problem.source, self.problem.target, self.workers)
        return self.flow

    def solve_roughly(self, level: Level) -> None:
        """Bring a new level as far as the next one can profit from."""
        far, reach = self.is_far(level), self.schedule.reach(level)
        raster = self.schedule.coarse_raster(level, self.distance)
        if far and level.count > SMALL_LEVEL:  # the flow's start is as good as a dozen steps would get
            self._begin(level, raster, 0.0, self._starts(level, flow_only=True))
        else:
            softness = (schedule.SHARP_SOFTNESS if far else schedule.SOFTNESS) * reach
            self._begin(level, raster, softness, self._starts(level))
            self.stage.run(COARSE_EVALUATIONS, lambda: self.stage.has_stalled(COARSE_STALL))
        self.note_progress()

    def enter(self, level: Level, softness: float) -> None:
        """Begin a stage that a final answer can come from."""
        same = self.has_begun and self.stage.level is level
        starts = [self.stage.point.weights] if same else self._starts(level)
        self._begin(level, self.schedule.fine_raster(level, self.distance, softness), softness, starts)

    def sharpen(self, softness: float, finest_step: float) -> None:
        """Begin a stage that is after the cells' masses, where the grid Laplacian would be slow."""
        level = self.stage.level
        step = max(self.schedule.fine_raster(level, self.distance, softness).step / 4, finest_step)
        raster = self.schedule.split_for(min(step, self.stage.phi.raster.step))
        self._begin(level, raster, softness, [self.stage.point.weights], exact_hessian=True)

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

    def _starts(self, level: Level, *, flow_only: bool = False) -> list[Floats]:
        points = level.sites.points
        if self._flow_pays and self.distance >= FLOW_FROM * level.spacing:
            self.any_flow().refine_to(level.spacing)
            starts = [self.any_flow().weights_at(points)]
        else:
            starts = [self.problem.source.distance_to(points)]  # a site outside then reaches the border
        if self.has_begun and not flow_only:
            starts.append(self.stage.weights_at(points))
        return starts

    def _begin(self, level: Level, raster: Raster, softness: float, starts: list[Floats], exact_hessian: bool = False) -> None:
        phi = Phi(level.sites, raster, softness, self.problem.precision, self.workers)
        reach = self.schedule.reach(level)
        scattered = not isinstance(self.problem.target, Raster)
        if not (exact_hessian or scattered) or level.count > MOST_HESSIAN_SITES:
            stage = Stage(level, phi, starts, GridLaplacian(phi, reach, self.distance))
        else:
            stage = Stage(level, phi, starts, CellHessian(phi))
        if self.has_begun and self.stage.level is level:
            self._evaluations += self.stage.phi.evaluations
        else:
            self._evaluations, self._since = 0, self._since + (self.reports[-1].seconds if self.reports else 0)
            self.reports.append(LevelReport(0, (0, 0), 0, 0.0, 0.0, 0.0))
        self.stage, self.has_begun = stage, True
        self.note_progress()
