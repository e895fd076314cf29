"""L-BFGS on one level at one resolution, which can be paused for a look at the bounds."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.record import Record
from wassimg.transport.semidiscrete.lbfgs import descend
from wassimg.transport.semidiscrete.levels import Level
from wassimg.transport.semidiscrete.objective import Phi
from wassimg.transport.semidiscrete.preconditioners import CellHessian, GridLaplacian
from wassimg.transport.semidiscrete.resolution import Resolution

FIRST_GRID_STEP = 0.1  # a good start is almost as steep as weights can be, where Phi bends sharply
WINDOW = 3  # steps over which progress is judged: single steps are erratic


class Start(NamedTuple):
    """What a descent begins with."""

    level: Level
    resolution: Resolution
    weights: Sequence[Floats]  # it takes the best of them
    distance: float  # a rough idea
    preconditioner: Literal["grid", "Hessian"]
    is_local: bool = False  # whether the weights have no errors over long distances


class Descent:
    """`point` is the best so far, and `is_exhausted` says that no step improves on it."""

    def __init__(self, problem: DensityProblem, start: Start, workers: Workers) -> None:
        self.start, level, (sampling, smoothing, _) = start, start.level, start.resolution
        self.phi = phi = Phi(level.sites, sampling, smoothing, workers)
        self.point = self._before = min(map(phi, start.weights), key=lambda point: point.phi)
        if start.preconditioner == "Hessian":
            self._steps = descend(phi, self.point, CellHessian(phi), 1.0)
        else:
            grid = GridLaplacian(
                phi, level.cell, level.cell_size(problem), problem.source.area, start.distance
            )
            self._steps = descend(phi, self.point, grid, FIRST_GRID_STEP)
        self._values, self.is_exhausted = [self.point.phi], False

    def run(self, evaluations: int, until: Callable[[], bool], best: Record) -> None:
        """Take steps for so many evaluations at most, and enter their work in the record."""
        phi, last = self.phi, self.phi.evaluations + evaluations
        while phi.evaluations < last and not self.is_exhausted:
            if not (point := next(self._steps, None)):
                self.is_exhausted = True
                break
            self._before, self.point = self.point, point
            self._values.append(point.phi)
            if until():
                break
        point, seconds = self.point, phi.workers.seconds()
        best.report(
            self.start.level.count,
            phi.sampling.shape,
            phi.evaluations,
            point.value,
            point.misplaced_mass,
            seconds,
        )
        best.work, phi.work, phi.evaluations = best.work + phi.work, 0.0, 0

    @property
    def recent_gain(self) -> float:
        """Return how far Phi fell in the last few steps."""
        return self._values[max(len(self._values) - 1 - WINDOW, 0)] - self._values[-1]

    def has_settled(self, gain: float, steps: int) -> bool:
        """Whether it has taken so many steps, and the last few gained less."""
        return len(self._values) > steps and self.recent_gain < gain

    def steadied_weights(self) -> Floats:
        """Return the weights halfway through the last step, since steps overshoot in turn."""
        return (self._before.weights + self.point.weights) / 2
