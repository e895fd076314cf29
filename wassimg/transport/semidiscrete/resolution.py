"""How finely L-BFGS sees the cells: the samples of the raster, and the smoothing that shares them."""

import math
from typing import NamedTuple, Self

from wassimg.transport.geometry.voronoi.sampling import Sampling
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.semidiscrete.levels import Level

NEAR = 3  # cells; over longer moves the borders of cells are almost parallel
NEAR_SMOOTHING = 0.035  # cells; half as much fits the raster's steps, and twice biases the value by 0.5 %
FAR_SMOOTHING, MOST_SMOOTHING = 0.08, 0.6  # of the sites' spacing; at the second some thirty share a sample
# Smoothing rises and falls by these factors. After a steeper fall, L-BFGS may not find its way again.
SMOOTHER, SHARPER = 4.0, 2.0
SAMPLES_PER_SITE = 16  # where mass stays near; the further it goes, the fewer give the value
FEWEST_SAMPLES = 1 << 12  # fewer would save nothing


class Resolution(NamedTuple):
    """A raster, and the width of the entropic smoothing on it."""

    sampling: Sampling
    smoothing: float
    most_smoothing: float  # to which it may still rise

    @classmethod
    def for_good_weights(cls, problem: DensityProblem, level: Level, distance: float) -> Self:
        """Return the resolution for weights that are right to within a cell. `distance` is a rough idea.

        A border moves by a change of weight over the angle between its sites, which closes with distance.
        """
        cell = level.cell_size(problem)
        nearness = cell / max(distance, cell)
        samples = max(level.count * max(SAMPLES_PER_SITE * nearness, 1), FEWEST_SAMPLES)
        smoothing = NEAR_SMOOTHING * cell * min(NEAR * nearness, 1)
        return cls(
            problem.sampling.with_samples(samples), smoothing, MOST_SMOOTHING * _spread(problem, level)
        )

    @classmethod
    def for_rough_weights(cls, problem: DensityProblem, level: Level, distance: float) -> Self:
        """The same for weights that are off by a part of the sites' spacing, even if cells are small."""
        smoothing = FAR_SMOOTHING * _spread(problem, level)
        return cls.for_good_weights(problem, level, distance)._replace(smoothing=smoothing)

    def finer(self) -> Self | None:
        """Return the resolution with four times the samples, if that is affordable."""
        sampling = self.sampling.finer()
        return self._replace(sampling=sampling) if sampling else None

    def smoother(self) -> Self | None:
        """Return the resolution with more smoothing, if it may still rise."""
        smoothing = min(self.smoothing * SMOOTHER, self.most_smoothing)
        return self._replace(smoothing=smoothing) if smoothing > self.smoothing else None

    def sharper(self, least: float) -> Self | None:
        """The smoothing never again rises to where it was, so a solve cannot go in circles."""
        smoothing, halfway = self.smoothing / SHARPER, self.smoothing / math.sqrt(SHARPER)
        return self._replace(smoothing=smoothing, most_smoothing=halfway) if smoothing >= least else None


def _spread(problem: DensityProblem, level: Level) -> float:
    """Return the spacing that the sites would have if they covered the whole source."""
    (left, top), (right, bottom) = problem.source.box
    return max(math.sqrt((right - left) * (bottom - top) / level.count), level.spacing)
