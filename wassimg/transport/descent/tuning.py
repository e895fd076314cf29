"""How finely a level is sampled and how soft its cells are: where both begin, and which to change next."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from wassimg.transport.voronoi.sampling import Sampling

SOFTNESS = 0.035  # of a cell's size; half as much fits the raster's steps, and twice blurs the value by 0.5 %
COLD_SOFTNESS, SOFTEST = 0.08, 0.6  # of the sites' spacing; at the second some thirty share a sample
CREEPING = 0.7  # of an error that a round leaves; a round that goes well leaves under a third
ANNEALING = 4.0  # softness changes by this factor
SAMPLES_PER_SITE = 16  # where mass stays near; the further it goes, the fewer give the value
FEWEST_SAMPLES = 1 << 12  # fewer would save nothing


class Errors(NamedTuple):
    """What each of three causes adds to the gap, or to the misplaced mass."""

    weights: float
    softness: float
    sampling: float


@dataclass(frozen=True, eq=False)
class Tuning:
    sampling: Sampling
    softness: float
    softest: float  # to which it may still rise

    @classmethod
    def first(
        cls, sampling: Sampling, sites: int, cell: float, distance: float, spacing: float, *, warm: bool
    ) -> Self:
        """A border moves by a change of weight over the angle between its sites, which closes with distance.

        A start that is not `warm` is off by a part of the `spacing` of the sites, however small their cells are.
        """
        nearness = cell / max(distance, cell)
        samples = max(sites * max(SAMPLES_PER_SITE * nearness, 1), FEWEST_SAMPLES)
        softness = SOFTNESS * cell * min(3 * nearness, 1) if warm else COLD_SOFTNESS * spacing
        return cls(sampling.with_samples(samples), softness, SOFTEST * spacing)

    def against(
        self, errors: Errors, earlier: Errors | None, exhausted: bool, least_softness: float
    ) -> Self | None:
        """Attack the largest error that can be attacked. None if there is no such one.

        Weights that creep under the `earlier` errors of the same tuning need softer cells to find their way.
        """
        creeps = exhausted or (earlier is not None and errors.weights > CREEPING * earlier.weights)
        softer = min(self.softness * ANNEALING, self.softest)
        patient = (
            replace(self, softness=softer)
            if creeps and softer > self.softness
            else None
            if exhausted
            else self
        )
        finer, sharper = self.sampling.finer(), self.softness / ANNEALING
        choices = [
            (errors.weights, patient),
            (
                errors.softness,
                replace(self, softness=sharper, softest=sharper * 2) if sharper >= least_softness else None,
            ),
            (errors.sampling, replace(self, sampling=finer) if finer else None),
        ]
        return max(
            (choice for choice in choices if choice[1]), key=lambda choice: choice[0], default=(0, None)
        )[1]
