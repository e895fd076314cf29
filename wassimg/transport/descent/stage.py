"""L-BFGS on one level, with one sampling and one smoothing."""

import math
from collections.abc import Sequence
from dataclasses import replace

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.results import LevelReport
from wassimg.transport.density_problem import DensityProblem
from wassimg.transport.descent.lbfgs import descend
from wassimg.transport.descent.levels import Level
from wassimg.transport.descent.objective import Evaluation, Phi
from wassimg.transport.descent.preconditioners import MOST_HESSIAN_SITES, CellHessian, GridLaplacian
from wassimg.transport.descent.tuning import Errors, State, Tuning

ROUND = 6  # evaluations between looks at the bounds; from the flow's start most solves need no more
FIRST_GRID_STEP = 0.1  # a good start is almost as steep as weights can be, where Phi bends sharply
WINDOW = 3  # steps over which progress is judged: single steps are erratic
MOST_STARVED = (
    0.05  # of the mass; such sites need samples that a shortlist denies them, and Phi has no minimum
)
CREEPING = 0.7  # of an error that a round leaves; a round that goes well leaves under a third


class Stage:
    def __init__(
        self,
        problem: DensityProblem,
        level: Level,
        tuning: Tuning,
        starts: Sequence[Floats],
        distance: float,
        workers: Workers,
    ) -> None:
        """Begins at the best of the starts. `distance` is a rough idea."""
        self.level, self.tuning = level, tuning
        self.phi = phi = Phi(level.sites, tuning.sampling, tuning.smoothing, workers)
        if tuning.shortlisted and len(starts) == 1:
            phi.keep_candidates_of(starts[0])
        self.point = min(map(phi, starts), key=lambda point: point.phi)
        if phi.shortlist and _starved_mass(self.point, level.sites.mass) > MOST_STARVED:
            self.tuning, phi.shortlist = replace(tuning, shortlisted=False), None
        self.rounds, self.exhausted = 0, False
        if tuning.hessian and level.count <= MOST_HESSIAN_SITES:
            self._steps = descend(phi, self.point, CellHessian(phi), 1.0)
        else:
            laplacian = GridLaplacian(
                phi, level.cell, level.cell_size(problem), problem.source.area, distance
            )
            self._steps = descend(phi, self.point, laplacian, FIRST_GRID_STEP)
        self._values = [self.point.phi]
        self._before = self.point.weights

    def run(
        self,
        evaluations: int,
        least_gain: float = 0.0,
        misplaced_mass: float = 0.0,
        ceiling: float = math.inf,
    ) -> None:
        """End early once the last steps gain less, no more is misplaced, or the value passes a ceiling."""
        last, self.rounds = self.phi.evaluations + evaluations, self.rounds + 1
        while self.phi.evaluations < last and not self.exhausted:
            if not (point := next(self._steps, None)):
                self.exhausted = True
                return
            self._before, self.point = self.point.weights, point
            self._values.append(point.phi)
            has_stalled = len(self._values) >= WINDOW and self.recent_gain < least_gain
            if has_stalled or point.misplaced_mass <= misplaced_mass or point.value > ceiling:
                return

    @property
    def recent_gain(self) -> float:
        return self._values[max(len(self._values) - 1 - WINDOW, 0)] - self._values[-1]

    def steadied_weights(self) -> Floats:
        """Steps overshoot in turn, so halfway through the last one less mass is misplaced."""
        return (self._before + self.point.weights) / 2

    def state(self, earlier: Errors | None, errors: Errors) -> State:
        """Sharing a sample costs about the smoothing, which tells how many are shared."""
        samples = self.phi.sampling.samples / self.level.count
        creeps = earlier is not None and errors.weights > CREEPING * earlier.weights
        return State(creeps, self.exhausted, samples, samples * self.point.excess / self.phi.smoothing)

    def report(self, reported: int, seconds: float) -> LevelReport:
        """The first evaluations may be `reported` already."""
        phi, point = self.phi, self.point
        evaluations = phi.evaluations - reported
        return LevelReport(
            self.level.count, phi.sampling.shape, evaluations, point.value, point.misplaced_mass, seconds
        )


def _starved_mass(point: Evaluation, mass: Floats) -> float:
    """That of the sites which receive under a tenth of it."""
    return float(mass[point.gradient < -0.9 * mass].sum())
