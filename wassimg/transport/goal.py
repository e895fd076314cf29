"""When a record is what was asked for. Only proven bounds make a solve converge."""

from dataclasses import dataclass, replace

from wassimg.measures import quantisation_error
from wassimg.options import Accuracy
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.points import Problem
from wassimg.transport.record import FittedCells, Record

# The default accuracy, as docs/compare.md gives it.
AIMED_GAP = 0.0099  # of the upper bound; the middle is then within 0.5 % of both bounds
ALLOWED_PIXELS = 0.1  # a gap of this many pixels counts as converged too,
ALLOWED_GAP = 0.05  # and between points it must also be within this share
ERROR = 0.005  # of the distance, which an estimate is meant to be within
TRUSTED_ERROR = ERROR / 2  # and the estimated error at which that of a density is trusted to be
RASTER_MASS_TOL = 1e-3  # below it, misplaced mass is measured on the exact cells
EXACT, EXACT_FOR_PLANS = 1100, 5000  # points that take part; the simplex then needs about 0.02 and 0.2 s
NOISE = 1024  # times the problem's rounding, which is what a finished simplex leaves

# The counted work after which bounds that are merely allowed end a solve.
WORK_FOR_EXACT, WORK_FOR_AIM = 1.5e9, 4e9
WORK_PER_POINT = 4e3  # lets a large problem take a step beyond its first bounds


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
    def needs_exact_cells(self) -> bool:
        """Whether those cells must be closer to their masses than a raster can tell."""
        return self.needs_cells and (self.accuracy.mass_tol or 1) < RASTER_MASS_TOL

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

    def is_met_by(self, best: Record) -> bool:
        """Whether a record has converged: in its gap, its plan and its cells."""
        return self.allows_gap_of(best) and self.has_plan(best) and self.has_cells(best)

    def is_finished_with(self, best: Record) -> bool:
        """Whether to stop. Once the goal is met, a bounded amount of work goes into a better number."""
        if not self.is_met_by(best):
            return False
        if self.method == "thesis":
            return True
        gap = self.upper(best) - best.lower
        if self.wants_exact and best.work < WORK_FOR_EXACT:
            return gap <= self.noise
        if gap <= self.aimed_gap(self.upper(best)):
            return True
        work_for_aim, for_its_size = WORK_FOR_AIM * self.share, WORK_PER_POINT * self.problem.size
        if self.between_points:
            return best.work >= min(max(work_for_aim, for_its_size), 2 * work_for_aim)
        most_work = work_for_aim + for_its_size
        return best.estimate.error <= TRUSTED_ERROR * best.estimate.value or best.work >= most_work

    def allows_gap_of(self, best: Record) -> bool:
        """Whether the bounds are close enough."""
        upper = self.upper(best)
        return not self.limits_gap or upper - best.lower <= self.allowed_gap(upper)

    def has_plan(self, best: Record) -> bool:
        """Whether a needed plan is there and cheap enough.

        Taking a pixel's mass from its centre lengthens the best plan by the quantisation error at most.
        """
        if not self.needs_plan or not best.plan:
            return not self.needs_plan
        return isinstance(self.problem, Problem) or best.plan.cost <= best.upper + quantisation_error(
            self.problem.source.pixel
        )

    def has_cells(self, best: Record) -> bool:
        """Whether needed cells fit, and prove nearly the best lower bound.

        Cells can hold nearly the right masses while a little has far to go, so their value counts too.
        """
        if not self.needs_cells:
            return True
        cells = best.cells
        return (
            cells is not None
            and self.fits(cells)
            and best.lower - cells.value <= self.allowed_gap(best.upper)
        )

    def has_fitting_cells(self, best: Record) -> bool:
        """Whether needed cells are there and fit, whatever they prove."""
        return not self.needs_cells or (best.cells is not None and self.fits(best.cells))

    def fits(self, cells: FittedCells) -> bool:
        """Whether the cells misplace no more mass than is allowed."""
        return cells.misplaced_mass <= (self.accuracy.mass_tol or 1)

    def _attainable(self, gap: float) -> float:
        """Leave room for the problem's error, unless that is most of the gap. Rounding is the limit."""
        return max(gap - 2 * self.error, min(gap, self.error), self.noise)
