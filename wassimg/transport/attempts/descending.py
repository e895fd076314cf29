"""The thesis's multiscale L-BFGS: the weights of ever finer sets of sites, each a start for the next."""

from dataclasses import replace
from functools import cached_property, partial

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid
from wassimg.transport.descent.decomposition import Level, coarse_levels
from wassimg.transport.descent.stage import ROUND, Stage
from wassimg.transport.descent.starts import carried_weights, reaching_weights
from wassimg.transport.descent.tuning import Tuning
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.proof.potentials import cones_value
from wassimg.transport.record import DOUBT, Record
from wassimg.transport.voronoi.diagram import Diagram

FLOW_ADVANTAGE = 8  # where there can be a flow, it makes as good a start for this much less work


class Descending(Attempt):
    """A step is one coarse level. The last hands its weights on to `Fitting`, which works on all sites."""

    activity = "coarse levels"

    def __init__(self, goal: Goal, workers: Workers, coarsen: str) -> None:
        super().__init__(goal, workers)
        self._coarsen, self._on_grid = coarsen, isinstance(self.problem.target, Raster)
        self._stage: Stage | None = None
        self._done = 0

    def bid(self, best: Record) -> Bid:
        if best.start or best.fluxes or best.plan:
            return NO_BID
        if not self._stage:
            return Bid(0.0)
        level = self._levels[self._done]
        samples, trip = self._tuning(level, best).sampling.samples, self._distance(best) / level.spacing
        return Bid(
            ROUND * work.voronoi(level.count, samples, trip) * (FLOW_ADVANTAGE if self._on_grid else 1)
        )

    def step(self, best: Record) -> Record:
        source, last = self.problem.source, self._stage
        if not self._levels:
            return Record(start=partial(reaching_weights, source, self.problem.sites.points))
        level, since = self._levels[self._done], self.workers.seconds()
        starts = [reaching_weights(source, level.sites.points)]
        if last:
            starts.append(carried_weights(last.level, last.point.weights, level.sites.points, self.workers))
        stage = Stage(
            self.problem, level, self._tuning(level, best), starts, self._distance(best), self.workers
        )
        self._stage, self._done = stage, self._done + 1
        stage.run(2 * ROUND, least_gain=DOUBT * stage.point.value)
        may_suffice = self.goal.is_proven_by(replace(best, lower=stage.point.value))
        found = self.wrap_up(best) if may_suffice else Record()
        start = partial(self._carried, stage) if self._done == len(self._levels) else None
        return replace(found, start=start, levels=(stage.report(0, self.workers.seconds() - since),))

    def wrap_up(self, best: Record) -> Record:
        """The lowest cone is 1-Lipschitz wherever the cones stand, so a coarse level gives a true bound."""
        if not (stage := self._stage) or best.fluxes or best.cells:
            return Record()
        problem, tolerance = self.problem, self.tolerance(best)
        if isinstance(problem.target, Raster):
            diagram = Diagram(stage.level.sites.points, stage.point.weights, self.workers, tolerance)
            weights = -diagram.label(problem.target)[1]
        else:
            weights = self._carried(stage)
            diagram = Diagram(problem.sites.points, weights, self.workers, tolerance)
        dual = cones_value(
            problem, diagram, self.sampling_for(stage.level.spacing, best, self._distance(best)), weights
        )
        return Record(lower=dual.lower, weights=lambda: weights)

    @cached_property
    def _levels(self) -> list[Level]:
        return coarse_levels(self.problem, self._coarsen, self.workers)

    def _carried(self, stage: Stage) -> Floats:
        return carried_weights(stage.level, stage.point.weights, self.problem.sites.points, self.workers)

    def _distance(self, best: Record) -> float:
        """A rough idea: a level's own value has the floor of its own spacing."""
        return min(max(self._stage.point.value if self._stage else 0, best.lower, 0), best.upper)

    def _tuning(self, level: Level, best: Record) -> Tuning:
        return Tuning.first(
            self.problem,
            level,
            self._distance(best),
            warm=self._on_grid,
            hessian=not self._on_grid,
            may_shortlist=False,
        )
