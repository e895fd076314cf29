"""When a record is what was asked for. Only bounds decide that, and never an attempt."""

from dataclasses import dataclass

from wassimg.measures import floor_of
from wassimg.options import Accuracy
from wassimg.transport.problem import Problem
from wassimg.transport.record import DOUBT, FittedCells, Record

# The default accuracy, as docs/compare.md gives it. At 0.99 % the middle is within 0.5 % of both bounds.
CLOSE, LOOSE, LOOSE_PIXELS = 0.0099, 0.05, 0.1
EXACT, EXACT_FOR_PLANS = 1100, 5000  # pixels that take part; the simplex then needs about 0.02 and 0.2 s
FEW_PIXELS = 2000  # with fewer, a closer estimate costs next to nothing
NOISE = 1024  # times the problem's rounding, which is what a finished simplex leaves


@dataclass(frozen=True, eq=False)
class Goal:
    """Lengths are in the problem's units."""

    problem: Problem
    accuracy: Accuracy
    pixel: float = 1.0  # one of the user's source
    known: float = 0.0  # a part of the distance that is not in the problem
    error: float = 0.0  # of the problem itself, by which both bounds will be widened
    wants_plan: bool = False
    wants_weights: bool = False  # of cells that were fitted to all sites

    @property
    def between_points(self) -> bool:
        return not self.problem.source.spread

    @property
    def needs_cells(self) -> bool:
        return (self.wants_weights or self.accuracy.mass_tol is not None) and not self.between_points

    @property
    def needs_plan(self) -> bool:
        """Between points a plan misplaces nothing. The cells of a density are a plan of their own."""
        return (self.wants_plan or self.accuracy.mass_tol is not None) and not self.needs_cells

    @property
    def is_exact(self) -> bool:
        return self.between_points and self.problem.pixels <= (EXACT_FOR_PLANS if self.needs_plan else EXACT)

    @property
    def noise(self) -> float:
        """The gap that rounding alone leaves."""
        return NOISE * self.problem.rounding

    def upper(self, best: Record) -> float:
        """A plan between points must cost no more than the bound that comes with it."""
        return (
            max(best.upper, best.plan.cost)
            if self.needs_plan and self.between_points and best.plan
            else best.upper
        )

    def close_gap(self, upper: float) -> float:
        """The gap at which there is no more to do."""
        return self._attainable(0.0 if self.is_exact else (self.accuracy.tol or CLOSE) * (upper + self.known))

    def allowed_gap(self, upper: float) -> float:
        if self.accuracy.tol or self.is_exact:
            return self.close_gap(upper)
        loose = LOOSE_PIXELS * self.pixel
        loose = min(loose, LOOSE * (upper + self.known)) if self.between_points else loose
        return max(self.close_gap(upper), self._attainable(loose))

    def is_proven_by(self, best: Record) -> bool:
        return self.has_gap(best) and self.has_plan(best) and self.has_cells(best)

    def is_settled_by(self, best: Record) -> bool:
        """Whether more work on the estimate is needless."""
        doubt = DOUBT * min(max(self.problem.pixels / FEW_PIXELS, 0.1), 1) * (best.upper + self.known)
        return best.gap <= self.close_gap(best.upper) or best.estimate.doubt <= doubt

    def has_gap(self, best: Record) -> bool:
        upper = self.upper(best)
        return upper - best.lower <= self.allowed_gap(upper)

    def has_plan(self, best: Record) -> bool:
        """Taking a pixel's mass from its centre lengthens the best plan by the floor at most."""
        if not self.needs_plan:
            return True
        return best.plan is not None and (
            self.between_points or best.plan.cost <= best.upper + floor_of(self.problem.source.pixel)
        )

    def has_cells(self, best: Record) -> bool:
        """Cells can hold nearly the right masses while a little has far to go, so their value counts too."""
        if not self.needs_cells:
            return True
        cells = best.cells
        return (
            cells is not None
            and self.fits(cells)
            and best.lower - cells.lower <= self.allowed_gap(best.upper)
        )

    def fits(self, cells: FittedCells) -> bool:
        return cells.misplaced_mass <= (self.accuracy.mass_tol or 1)

    def _attainable(self, gap: float) -> float:
        """Leave room for the problem's error, unless that is most of the gap. Rounding is the limit."""
        return max(gap - 2 * self.error, min(gap, self.error), self.noise)
