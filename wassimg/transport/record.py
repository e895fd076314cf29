"""What attempts find, and the record that keeps the best of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from wassimg.measures import Floats
from wassimg.results import LevelReport
from wassimg.transport.flow.pyramid import Fluxes
from wassimg.transport.moves import Moves
from wassimg.transport.voronoi.sampling import Sampling


class Guess(NamedTuple):
    """None of this is proven."""

    value: float
    doubt: float
    explained: float = (
        math.inf
    )  # how far a flow's lower bound may be below; any more may be the guess's fault

    def given(self, best: "Record") -> "Guess":
        """Bounds rule out what was not explained, and add to the doubt if they refute the value."""
        lower, upper = best.lower, best.upper
        unseen = max(self.value - max(lower, max(best.flow_lower, 0) + self.explained), 0)
        middle = self.value - unseen / 2
        inside = min(max(middle, lower), upper)
        return Guess(
            max(inside, min(best.cones_value, upper)), self.doubt + unseen / 3 + abs(inside - middle)
        )


NO_GUESS = Guess(0.0, math.inf)
ERROR = 0.005  # of the distance, which an estimate is meant to be within
DOUBT = ERROR / 2  # and the doubt at which a guess is trusted to be


class PricedPlan(NamedTuple):
    moves: Moves
    cost: float  # from centre to centre
    upper: float  # from the source as it is


class FittedCells(NamedTuple):
    """Weights for all sites, and the samples of a density on which their cells were counted."""

    weights: Floats
    sampling: Sampling
    misplaced_mass: float
    lower: float  # what the weights prove


@dataclass(frozen=True, eq=False)
class Record:
    """The bounds hold for the full problem. All else is a start for other attempts, or an export."""

    lower: float = -math.inf
    upper: float = math.inf
    weights: Callable[[], Floats] | None = None  # for all sites, worked out on demand; they prove `lower`
    guess: Guess = NO_GUESS
    cones_value: float = -math.inf  # for a density: the best lower bound, but for what its integral loses
    flow_lower: float = -math.inf  # what a flow's potential proves as it is; 0 if that was no news
    start: Callable[[], Floats] | None = None  # weights from the last coarse level
    fluxes: Fluxes | None = None
    plan: PricedPlan | None = None
    cells: FittedCells | None = None
    levels: tuple[LevelReport, ...] = ()

    @property
    def gap(self) -> float:
        return max(self.upper - self.lower, 0.0)

    @property
    def estimate(self) -> Guess:
        """The best guess, unless the bounds are closer than its doubt."""
        value, doubt, _ = self.guess.given(self)
        if not doubt < self.gap / 2:
            return Guess(self.lower + self.gap / 2, self.gap / 2)
        least, most = self.upper * (1 - ERROR), self.lower * (1 + ERROR)  # these are provably good enough
        is_unsure = doubt > DOUBT * self.upper or self.guess.explained < math.inf
        return Guess(min(max(value, least), most) if is_unsure and least <= most else value, doubt)

    def narrowed_by(self, found: Self) -> Self:
        """A NaN changes nothing. Bounds that cross are a fault, and no answer."""
        proof = found if found.lower > self.lower else self
        upper = found.upper if found.upper < self.upper else self.upper
        if proof.lower > upper:
            raise RuntimeError(f"the lower bound {proof.lower} passed the upper bound {upper}")
        best = replace(
            self,
            lower=proof.lower,
            upper=upper,
            weights=proof.weights,
            cones_value=max(self.cones_value, found.cones_value),
            flow_lower=max(self.flow_lower, found.flow_lower),
            start=found.start or self.start,
            fluxes=found.fluxes or self.fluxes,
            plan=min(filter(None, (self.plan, found.plan)), key=lambda plan: plan.cost, default=None),
            cells=found.cells or self.cells,
            levels=self._levels_with(found.levels),
        )
        return replace(best, guess=min(self.guess, found.guess, key=lambda guess: guess.given(best).doubt))

    def _levels_with(self, new: tuple[LevelReport, ...]) -> tuple[LevelReport, ...]:
        """More work on the last level adds to its row."""
        if not (self.levels and new and self.levels[-1].sites == new[0].sites):
            return self.levels + new
        last, (row,) = self.levels[-1], new
        row = replace(row, evaluations=last.evaluations + row.evaluations, seconds=last.seconds + row.seconds)
        return (*self.levels[:-1], row)
