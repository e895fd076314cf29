"""When a record is what was asked for. Only proven bounds make a solve converge."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from wassimg.measures import quantisation_error
from wassimg.options import Accuracy
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.points import Problem
from wassimg.transport.record import Estimate, FittedCells, Record

# The default accuracy, as docs/compare.md gives it.
AIMED_GAP = 0.0099  # of the upper bound; the middle is then within 0.5 % of both bounds
ALLOWED_PIXELS = 0.1  # a gap of this many pixels counts as converged too,
ALLOWED_GAP = 0.05  # and between points it must also be within this share
ERROR = 0.005  # of the distance, which an estimate is meant to be within
TRUSTED_ERROR = ERROR / 2  # and the estimated error at which that of a density is trusted to be
EXACT, EXACT_FOR_PLANS = 1100, 5000  # points that take part; the simplex then needs about 0.02 and 0.2 s
NOISE = 1024  # times the problem's rounding, which is what a finished simplex leaves

# The counted work after which bounds that are merely allowed end a solve between points.
WORK_FOR_EXACT, WORK_FOR_AIM = 1.5e9, 4e9
WORK_PER_POINT = 4e3  # lets a large problem take a step beyond its first bounds


class Needs(NamedTuple):
    """What a record lacks to have converged."""

    gap: bool = False  # the bounds are too far apart
    plan: bool = False  # it is missing, or too dear
    fit: bool = False  # cells are missing, or misplace too much mass
    cell_value: bool = False  # their weights prove too low a bound, since a little mass has far to go


@dataclass(frozen=True, eq=False)
class Goal:
    """The accuracy and the exports that a solve must reach. Lengths are in the problem's units."""

    problem: Problem | DensityProblem
    accuracy: Accuracy
    cell: float = 1.0  # the side of a source pixel
    known: float = 0.0  # a part of the distance that is not in the problem
    error: float = 0.0  # of the problem itself, by which both bounds will be widened
    wants_plan: bool = False
    wants_weights: bool = False  # of cells that were fitted to all sites
    method: str = "auto"
    share: float = 1.0  # of the whole problem's points and so of its work, if this is a part of one
    trimmed: float = 0.0  # mass that posing has dropped, which counts as misplaced

    def for_part(self, part: Problem, known: float) -> "Goal":
        """The same accuracy for a part of the problem, with a plan to join to the others."""
        share = self.share * part.size / self.problem.size
        return replace(self, problem=part, known=known, wants_plan=True, share=share)

    @property
    def between_points(self) -> bool:
        """Whether the source consists of points, and is not a density."""
        return isinstance(self.problem, Problem)

    @property
    def limits_gap(self) -> bool:
        """Whether the bounds must reach a gap. For the thesis's method, only if the user gives one."""
        return self.method != "thesis" or self.accuracy.tol is not None

    @property
    def needs_cells(self) -> bool:
        """Whether the cells of a density must be fitted to all sites."""
        return (self.wants_weights or self.accuracy.mass_tol is not None) and not self.between_points

    @property
    def limits_misplaced_mass(self) -> bool:
        """Whether those cells must also hold their masses. They are then counted exactly."""
        return self.needs_cells and self.accuracy.mass_tol is not None

    @property
    def needs_plan(self) -> bool:
        """Whether moves are needed: for export, or for `mass_tol` where no cells are fitted."""
        return (self.wants_plan or self.accuracy.mass_tol is not None) and not self.needs_cells

    @property
    def wants_exact(self) -> bool:
        """Whether to go on to the optimum of a small problem, which a loose `tol` waives for a distance."""
        if not self.between_points or self.share < 1:
            return False
        if self.needs_plan:
            return self.problem.size <= EXACT_FOR_PLANS
        return self.problem.size <= EXACT and (self.accuracy.tol or 0) < AIMED_GAP

    @property
    def noise(self) -> float:
        """The gap that rounding alone leaves."""
        return NOISE * self.problem.rounding

    def upper(self, best: Record) -> float:
        """The upper bound that counts. If a plan between points is needed, that is its cost."""
        return best.plan.cost if self.needs_plan and self.between_points and best.plan else best.upper

    def aimed_gap(self, upper: float) -> float:
        """The gap that a solve aims for."""
        return self._attainable((self.accuracy.tol or AIMED_GAP) * (upper + self.known))

    def relative_gap(self, distance: float) -> float:
        """The gap that a solve aims for, as a share of a rough distance."""
        return min(self.aimed_gap(distance) / max(distance, self.problem.rounding), 1.0)

    def allowed_gap(self, upper: float) -> float:
        """The widest gap at which a solve has converged."""
        if self.accuracy.tol:
            return self.aimed_gap(upper)
        loose = ALLOWED_PIXELS * self.cell
        loose = min(loose, ALLOWED_GAP * (upper + self.known)) if self.between_points else loose
        return max(self.aimed_gap(upper), self._attainable(loose))

    def needs(self, best: Record) -> Needs:
        """Return what a record lacks."""
        upper, cells = self.upper(best), best.cells
        return Needs(
            gap=self.limits_gap and upper - best.lower > self.allowed_gap(upper),
            plan=self.needs_plan and not self._has_cheap_plan(best),
            fit=self.needs_cells and not (cells and self.fits(cells)),
            cell_value=cells is not None
            and self.needs_cells
            and best.lower - cells.value > self.allowed_gap(best.upper),
        )

    def is_met_by(self, best: Record) -> bool:
        """Whether a record has converged: in its gap, its plan and its cells."""
        return not any(self.needs(best))

    def is_finished_with(self, best: Record) -> bool:
        """Whether to stop. Once the goal is met, a bounded amount of work goes into a better number.

        From a density, the policy bounds that work.
        """
        if not self.is_met_by(best):
            return False
        if self.method == "thesis":
            return True
        gap = self.upper(best) - best.lower
        if self.wants_exact and best.work < WORK_FOR_EXACT:
            return gap <= self.noise
        if gap <= self.aimed_gap(self.upper(best)):
            return True
        if not self.between_points:
            return is_trusted(best.estimate)
        work_for_aim = WORK_FOR_AIM * self.share
        return best.work >= min(max(work_for_aim, WORK_PER_POINT * self.problem.size), 2 * work_for_aim)

    def fits(self, cells: FittedCells) -> bool:
        """Whether the cells misplace no more mass than is allowed."""
        return self.accuracy.mass_tol is None or cells.misplaced_mass + self.trimmed <= self.accuracy.mass_tol

    def _has_cheap_plan(self, best: Record) -> bool:
        """Taking a pixel's mass from its centre lengthens the best plan by the quantisation error at most."""
        if isinstance(self.problem, Problem) or not best.plan:
            return best.plan is not None
        return best.plan.cost <= best.upper + quantisation_error(self.problem.source.pixel)

    def _attainable(self, gap: float) -> float:
        """Leave room for the problem's error, unless that is most of the gap. Rounding is the limit."""
        return max(gap - 2 * self.error, min(gap, self.error), self.noise)


def is_trusted(estimate: Estimate) -> bool:
    """Whether an estimate's own error leaves a margin to the error that is promised."""
    return estimate.error <= TRUSTED_ERROR * estimate.value
