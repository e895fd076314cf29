"""How finely a level is sampled and how soft its cells are: where both begin, and which to change next."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from wassimg.transport.density_problem import DensityProblem
from wassimg.transport.descent.levels import Level
from wassimg.transport.voronoi.sampling import MOST_SAMPLES, Sampling

SMOOTHING = (
    0.035  # of a cell's size; half as much fits the raster's steps, and twice blurs the value by 0.5 %
)
COLD_SMOOTHING, MOST_SMOOTHING = 0.08, 0.6  # of the sites' spacing; at the second some thirty share a sample
ANNEALING = 4.0  # smoothing changes by this factor
SAMPLES_PER_SITE = 16  # where mass stays near; the further it goes, the fewer give the value
FEWEST_SAMPLES = 1 << 12  # fewer would save nothing
RESOLVED = 8  # samples for each site; with fewer on its borders, changing the smoothing only fits their steps


class Errors(NamedTuple):
    """What each of three causes adds to the gap, or to the misplaced mass."""

    weights: float
    smoothing: float
    sampling: float


class State(NamedTuple):
    """Of a descent after a round."""

    creeps: bool
    exhausted: bool  # no step improves at all
    samples: float  # for each site
    shared: float  # of those, about how many are shared among cones


@dataclass(frozen=True, eq=False)
class Tuning:
    sampling: Sampling
    smoothing: float
    most_smoothing: float  # to which it may still rise
    hessian: bool  # whether that preconditions, or the grid Laplacian
    shortlisted: bool  # whether the start's candidates are kept, which suits one round from a good start

    @classmethod
    def first(
        cls,
        problem: DensityProblem,
        level: Level,
        distance: float,
        *,
        warm: bool,
        hessian: bool,
        may_shortlist: bool,
    ) -> Self:
        """A border moves by a change of weight over the angle between its sites, which closes with distance.

        A start that is not `warm` is off by a part of the sites' spacing, however small their cells are.
        A shortlist needs a start that is nearly right: if it denies a site its mass, Phi has no minimum.
        """
        (left, top), (right, bottom) = problem.source.box
        spacing = max(math.sqrt((right - left) * (bottom - top) / level.count), level.spacing)
        cell = level.cell_size(problem)
        nearness = cell / max(distance, cell)
        samples = max(level.count * max(SAMPLES_PER_SITE * nearness, 1), FEWEST_SAMPLES)
        sampling = problem.sampling.with_samples(samples)
        smoothing = SMOOTHING * cell * min(3 * nearness, 1) if warm else COLD_SMOOTHING * spacing
        # Over long moves, which hot pixels have too, a small change of the weights brings in other cones.
        is_local = 3 * nearness >= 1 and len(sampling.layers) == 1
        shortlisted = may_shortlist and is_local and sampling.samples <= MOST_SAMPLES
        return cls(sampling, smoothing, MOST_SMOOTHING * spacing, hessian, shortlisted)

    def against(self, errors: Errors, state: State, least_smoothing: float) -> Self | None:
        """Attack the largest error that can be attacked. None if that would hardly show."""
        sampling = self.sampling.finer()
        finer = replace(self, sampling=sampling) if sampling else None
        remedies = self._for_weights(state, finer), self._for_smoothing(state, finer, least_smoothing), finer
        ranked = sorted(zip(errors, remedies, strict=True), key=lambda pair: -pair[0])
        return next((remedy for error, remedy in ranked if remedy and 2 * error >= max(errors)), None)

    def _for_weights(self, state: State, finer: Self | None) -> Self | None:
        """Weights that creep need a smoother function to find their way."""
        if not (state.creeps or state.exhausted):
            return self
        if finer and state.samples < RESOLVED:
            return finer
        if self.smoothing < self.most_smoothing:
            return replace(self, smoothing=min(self.smoothing * ANNEALING, self.most_smoothing))
        return finer or (None if state.exhausted else self)

    def _for_smoothing(self, state: State, finer: Self | None, least: float) -> Self | None:
        """Smoothing never again rises to where it was, so the tuning cannot go in circles."""
        if finer and state.shared < RESOLVED:
            return finer
        sharper = self.smoothing / ANNEALING
        return replace(self, smoothing=sharper, most_smoothing=2 * sharper) if sharper >= least else None
