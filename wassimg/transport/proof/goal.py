"""What a solve has proven so far, and whether that is what was asked for."""

from wassimg.options import Accuracy
from wassimg.transport.problem import Problem

DEFAULT_RELATIVE_GAP = 0.01
DEFAULT_GAP = 0.1  # source pixels
CROSSING = 1e-6  # relative; the floor and single-precision sums are no more exact
SETTLED = 0.005  # relative: how close a guess from below and one from above must be


class Goal:
    """Lengths are in the problem's units."""

    def __init__(self, problem: Problem, accuracy: Accuracy) -> None:
        self.lower, self.upper = problem.first_bounds()
        self.settled = False
        self._guess = self.lower
        self._accuracy = accuracy
        self._default_gap = DEFAULT_GAP * problem.user_pixel / problem.share
        self._price, self._rounding = problem.price, 16 * problem.resolution

    @property
    def estimate(self) -> float:
        return min(max(self._guess, self.lower), self.upper)

    @property
    def gap(self) -> float:
        return self.upper - self.lower

    def guess(self, value: float, *, settled: bool = False) -> None:
        if settled or not self.settled:
            self._guess, self.settled = value, settled

    def tighten(self, *, lower: float = 0.0, upper: float = float("inf")) -> None:
        """Bounds that cross by more than rounding are a fault, and no answer. A NaN changes nothing."""
        if upper < self.upper:
            self.upper = upper
        if lower > self.lower:
            self.lower = lower
        if self.lower > self.upper * (1 + CROSSING) + self._rounding:
            raise RuntimeError(f"the lower bound {self.lower} passed the upper bound {self.upper}")
        self.lower = min(self.lower, self.upper)

    @property
    def allowed_gap(self) -> float:
        return self.allowed_gap_at(self.upper)

    def allowed_gap_at(self, upper: float) -> float:
        if self._accuracy.tol is not None:
            return self._accuracy.tol * upper
        return max(DEFAULT_RELATIVE_GAP * upper, self._default_gap) - 2 * self._price

    @property
    def gap_is_met(self) -> bool:
        return self.gap <= self.allowed_gap

    @property
    def needs_settling(self) -> bool:
        return self._accuracy.tol is None and not self.settled and self.gap > SETTLED / 4 * self.upper

    @property
    def distance_is_met(self) -> bool:
        return self.gap_is_met and not self.needs_settling
