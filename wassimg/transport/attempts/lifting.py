"""Between points, a few rounds of L-BFGS mend the last pixel of a flow's potential."""

import math
from dataclasses import replace

from wassimg.kernels.workers import Workers
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid
from wassimg.transport.descent.decomposition import finest_level
from wassimg.transport.descent.stage import ROUND, Stage
from wassimg.transport.descent.tuning import ANNEALING, Tuning
from wassimg.transport.goal import Goal
from wassimg.transport.proof.potentials import pair_value
from wassimg.transport.record import Record
from wassimg.transport.voronoi.diagram import Diagram

MOST_GAIN = 0.15  # pixels, over the pixels that mass travels


class Lifting(Attempt):
    """A step is a round. Once one gains nothing, the simplex has to do the rest."""

    activity = "weights"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        self._level = finest_level(self.problem)
        self._stage: Stage | None = None
        self._gain = math.inf  # of the last round

    def bid(self, best: Record) -> Bid:
        if not (best.plan and best.fluxes) or best.fluxes.halvings or best.lower <= 0 or self._gain <= 0:
            return NO_BID
        hope = MOST_GAIN * self.problem.source.spacing / self.trip(best)
        if not (stage := self._stage):
            samples = self.problem.source.pixels
            return Bid(ROUND * work.voronoi(self._level.count, samples, self.trip(best)), hope)
        return Bid(
            (ROUND + 4) * stage.work_of(stage.tuning), min(max(self._gain, stage.point.excess) / 2, hope)
        )

    def step(self, best: Record) -> Record:
        assert best.weights
        since, distance, last = self.workers.seconds(), best.estimate.value, self._stage
        tuning = (
            last.tuning
            if last
            else Tuning.first(
                self.problem, self._level, distance, warm=True, hessian=False, may_shortlist=True
            )
        )
        if last and self._gain <= last.point.excess:  # what softness hides is now the larger part
            tuning = replace(tuning, softness=tuning.softness / ANNEALING)
        stage = self._stage = Stage(
            self.problem, self._level, tuning, [best.weights()], distance, self.workers
        )
        stage.run(ROUND)
        found = self.wrap_up(best)
        self._gain = found.lower - best.lower
        return replace(found, levels=(stage.report(0, self.workers.seconds() - since),))

    def wrap_up(self, best: Record) -> Record:
        if not self._stage:
            return Record()
        problem, weights = self.problem, self._stage.point.weights
        diagram = Diagram(problem.sites.points, weights, self.workers, self.tolerance(best))
        lower = pair_value(problem, diagram.label(problem.source)[1], weights) - diagram.cone_error
        return Record(lower, weights=lambda: weights)
