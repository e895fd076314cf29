"""L-BFGS on one level, with one raster and one softness."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

from wassimg.measures import Floats
from wassimg.transport.descent.decomposition import Level
from wassimg.transport.descent.lbfgs import Preconditioner, descend
from wassimg.transport.descent.objective import Phi
from wassimg.transport.descent.starts import carried_weights
from wassimg.transport.voronoi.raster import Raster

WINDOW = 3  # steps over which progress is judged: single steps are erratic


class Stage:
    def __init__(
        self,
        level: Level,
        phi: Phi,
        starts: Sequence[Floats],
        preconditioner: Preconditioner,
        first_step: float,
    ) -> None:
        """Begins at the best of the starts."""
        self.level = level
        self.phi = phi
        self.point = min(map(phi, starts), key=lambda point: point.phi)
        self.counted_on = phi.raster  # the raster of the last count of misplaced mass
        self.exhausted = False  # no step improves on this raster
        self._steps = descend(phi, self.point, preconditioner, first_step)
        self._values = [self.point.phi]
        self._before = self.point.weights

    def run(self, evaluations: int, until: Callable[[Self], bool] | None = None) -> None:
        last = self.phi.evaluations + evaluations
        while self.phi.evaluations < last and not self.exhausted and not (until and until(self)):
            self.exhausted = (point := next(self._steps, None)) is None
            if point:
                self._before, self.point = self.point.weights, point
                self._values.append(point.phi)

    def run_until_misplaced(self, mass: float, evaluations: int) -> None:
        self.run(evaluations, lambda stage: stage.point.misplaced_mass <= mass)

    def has_stalled(self, progress: float) -> bool:
        """Whether the last steps have gained less than this share of the value."""
        if len(self._values) <= WINDOW:
            return self.exhausted
        return self.exhausted or self._values[-1 - WINDOW] - self._values[-1] <= progress * abs(
            self.point.value
        )

    def misplaced_mass(self, raster: Raster | None = None) -> float:
        """The cells of a density are never soft, whatever helped to find them; a point mass may be split."""
        self.counted_on = raster = raster or self.phi.raster
        softness = 0.0 if raster.spread else self.phi.softness
        if raster.shape == self.phi.raster.shape and softness == self.phi.softness:
            return self.point.misplaced_mass
        return replace(self.phi, raster=raster, softness=softness)(self.point.weights).misplaced_mass

    def steadied_weights(self) -> Floats:
        """Steps overshoot in turn, so halfway through the last one less mass is misplaced."""
        return (self._before + self.point.weights) / 2

    def weights_at(self, points: Floats) -> Floats:
        """Carry the weights to other sites, whose cones then about touch the lowest of these."""
        return carried_weights(self.level, self.point.weights, points, self.phi.workers, self.phi.precision)
