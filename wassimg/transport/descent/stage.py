"""L-BFGS on one level, with one sampling and one softness."""

from collections.abc import Sequence

from wassimg.measures import Floats
from wassimg.transport.descent.decomposition import Level
from wassimg.transport.descent.lbfgs import descend
from wassimg.transport.descent.objective import Phi
from wassimg.transport.descent.preconditioners import MOST_HESSIAN_SITES, CellHessian, GridLaplacian
from wassimg.transport.descent.tuning import Tuning
from wassimg.transport.runtime.workers import Workers

FIRST_GRID_STEP = 0.1  # a good start is almost as steep as weights can be, where Phi bends sharply
WINDOW = 3  # steps over which progress is judged: single steps are erratic


class Stage:
    def __init__(
        self,
        level: Level,
        tuning: Tuning,
        starts: Sequence[Floats],
        scales: tuple[float, float, float],
        workers: Workers,
        *,
        hessian: bool,
    ) -> None:
        """Begins at the best of the starts. The scales are a cell's size, the source's area and the distance."""
        self.level, self.tuning, self.hessian = level, tuning, hessian
        self.phi = phi = Phi(level.sites, tuning.sampling, tuning.softness, workers)
        self.point = min(map(phi, starts), key=lambda point: point.phi)
        self.exhausted = False  # no step improves on this raster
        if hessian and level.count <= MOST_HESSIAN_SITES:
            self._steps = descend(phi, self.point, CellHessian(phi), 1.0)
        else:
            self._steps = descend(phi, self.point, GridLaplacian(phi, level.cell, *scales), FIRST_GRID_STEP)
        self._values = [self.point.phi]
        self._before = self.point.weights

    def run(self, evaluations: int, least_gain: float = 0.0, misplaced_mass: float = 0.0) -> None:
        """End early once the last steps gain less, or once no more mass is misplaced."""
        last = self.phi.evaluations + evaluations
        while self.phi.evaluations < last and not self.exhausted:
            if not (point := next(self._steps, None)):
                self.exhausted = True
                return
            self._before, self.point = self.point.weights, point
            self._values.append(point.phi)
            if (
                len(self._values) >= WINDOW and self.recent_gain < least_gain
            ) or point.misplaced_mass <= misplaced_mass:
                return

    @property
    def recent_gain(self) -> float:
        return self._values[max(len(self._values) - 1 - WINDOW, 0)] - self._values[-1]

    def steadied_weights(self) -> Floats:
        """Steps overshoot in turn, so halfway through the last one less mass is misplaced."""
        return (self._before + self.point.weights) / 2
