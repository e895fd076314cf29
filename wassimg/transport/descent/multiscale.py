"""The thesis's multiscale L-BFGS: the weights of ever finer sets of sites, each a start for the next."""

from dataclasses import replace

from wassimg.measures import Floats
from wassimg.transport.descent.certifying import Certifier
from wassimg.transport.descent.levels import Level, coarse_levels
from wassimg.transport.descent.stage import ROUND, Stage
from wassimg.transport.descent.starts import carried_weights, reaching_weights
from wassimg.transport.descent.tuning import Tuning
from wassimg.transport.goal import DOUBT
from wassimg.transport.grids.raster import Raster


class Multiscale:
    """Solves the coarse levels. `Fitting` works on all sites."""

    def __init__(self, certifier: Certifier, coarsen: str) -> None:
        self._certifier, self._problem, self._workers = certifier, certifier.problem, certifier.workers
        self.levels = coarse_levels(self._problem, coarsen, self._workers)
        self._stage: Stage | None = None

    @property
    def distance(self) -> float:
        """A rough idea: a level's value includes the quantisation error of its own spacing."""
        best = self._certifier.best
        return min(max(self._stage.point.value if self._stage else 0, best.lower, 0), best.upper)

    def solve(self, level: Level) -> None:
        problem, best, since = self._problem, self._certifier.best, self._workers.seconds()
        on_grid = isinstance(problem.target, Raster)
        starts = [reaching_weights(problem.source, level.sites.points)]
        starts += [self._carried_to(level.sites.points)] if self._stage else []
        tuning = Tuning.first(
            problem, level, self.distance, warm=on_grid, hessian=not on_grid, may_shortlist=False
        )
        stage = self._stage = Stage(problem, level, tuning, starts, self.distance, self._workers)
        best.wrap_up = self._prove
        stage.run(2 * ROUND, least_gain=DOUBT * stage.point.value)
        best.work += stage.phi.work
        best.report(stage.report(0, self._workers.seconds() - since))
        if self._certifier.goal.is_met_by(replace(best, lower=stage.point.value)):
            self._prove()

    def start(self) -> Floats:
        """Weights for all sites."""
        points = self._problem.sites.points
        return self._carried_to(points) if self._stage else reaching_weights(self._problem.source, points)

    def _carried_to(self, points: Floats) -> Floats:
        assert self._stage
        return carried_weights(self._stage.level, self._stage.point.weights, points, self._workers)

    def _prove(self) -> None:
        assert self._stage
        certifier, level = self._certifier, self._stage.level
        if isinstance(self._problem.target, Raster):
            certifier.prove_coarse(level.sites, self._stage.point.weights, level.spacing, self.distance)
        else:
            certifier.prove_weights(
                self.start(), certifier.sampling_for(level.spacing, self.distance), self.distance
            )
