"""The best that a solve has found so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from wassimg.measures import Floats
from wassimg.results import LevelReport
from wassimg.transport.geometry.voronoi.sampling import Sampling
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.moves import Moves
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.moments import first_bounds


class Estimate(NamedTuple):
    """Not proven."""

    value: float
    error: float  # estimated too


class PricedPlan(NamedTuple):
    """A plan with its proven cost."""

    moves: Moves
    cost: float  # from centre to centre


class FittedCells(NamedTuple):
    """Weights for all sites, and how well their cells fit."""

    weights: Floats
    sampling: Sampling | None  # on which the cells were counted, unless they were integrated exactly
    misplaced_mass: float
    value: float  # of the dual problem at these weights, or a little less


@dataclass(eq=False)
class Record:
    """The bounds hold for the full problem. All else is a start for further steps, or an export."""

    lower: float
    upper: float
    weights: Callable[[], Floats]  # of the whole target, worked out on demand; they prove `lower`
    plan: PricedPlan | None = None
    cells: FittedCells | None = None  # only from a density
    fitted: Estimate | None = None  # only from a density: the best estimate of the distance from weights
    levels: list[LevelReport] = field(default_factory=list)
    work: float = 0.0

    @classmethod
    def of(cls, problem: Problem | DensityProblem) -> Self:
        """Start a record with the bounds that need no solve."""
        return cls(*first_bounds(problem))

    @property
    def gap(self) -> float:
        """The distance between the bounds."""
        return self.upper - self.lower

    @property
    def estimate(self) -> Estimate:
        """The middle of the bounds, unless a fitted value has a smaller error."""
        middle = Estimate(self.lower + self.gap / 2, self.gap / 2)
        if not self.fitted:
            return middle
        inside = min(max(self.fitted.value, self.lower), self.upper)
        error = self.fitted.error + abs(inside - self.fitted.value)
        return Estimate(inside, error) if error < middle.error else middle

    def raise_lower(self, lower: float, weights: Floats) -> None:
        """Take a lower bound, with its weights, if it is higher than the last. A NaN changes nothing."""
        if lower > self.lower:
            self.lower, self.weights = lower, lambda: weights
            self._check()

    def reduce_upper(self, upper: float) -> None:
        """Take an upper bound if it is lower than the last. A NaN changes nothing."""
        if upper < self.upper:
            self.upper = upper
            self._check()

    def offer_plan(self, moves: Moves, cost: float) -> None:
        """Keep a plan if it is the cheapest so far."""
        if cost < (self.plan.cost if self.plan else math.inf):
            self.plan = PricedPlan(moves, cost)

    def offer_estimate(self, estimate: Estimate) -> None:
        """Keep an estimate if its error is the smallest so far."""
        if not self.fitted or estimate.error < self.estimate.error:
            self.fitted = estimate

    def report(
        self,
        sites: int,
        raster: tuple[int, ...],
        evaluations: int,
        value: float,
        misplaced: float,
        now: float,
    ) -> None:
        """Add a row to `levels` for the time since the last row. More work on a level joins its row."""
        if self.levels and self.levels[-1].sites == sites:
            evaluations += self.levels.pop().evaluations
        seconds = max(now - sum(level.seconds for level in self.levels), 0.0)
        self.levels.append(LevelReport(sites, raster, evaluations, value, misplaced, seconds))

    def finished_levels(self, all_sites: int) -> list[LevelReport]:
        """Return the rows that no more work will join. Only a last row for all sites stays open."""
        return self.levels[:-1] if self.levels and self.levels[-1].sites == all_sites else self.levels

    def _check(self) -> None:
        """Bounds that cross are a fault, and no answer."""
        if self.lower > self.upper:
            raise RuntimeError(f"the lower bound {self.lower} passed the upper bound {self.upper}")
