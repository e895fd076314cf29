"""L-BFGS on all sites, in rounds. Each proves a bound, and measures which error the next should attack."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

from wassimg.transport.driver import Step
from wassimg.transport.geometry.voronoi.sampling import MOST_SAMPLES
from wassimg.transport.goal import TRUSTED_ERROR
from wassimg.transport.record import Estimate
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Descent, Start
from wassimg.transport.semidiscrete.diagnosis import Diagnosis
from wassimg.transport.semidiscrete.policy import Descended, Errors, Remedy, Round
from wassimg.transport.semidiscrete.resolution import Resolution

SPARE_FIT = 1 / 4  # of the tolerance, at which a round ends: the true cells misplace more than its own
SETTLED, SETTLING_STEPS = (
    TRUSTED_ERROR / 4,
    2,
)  # of the value: the last steps' gain at which an estimate is ready
PROOF_PASSES = 2.0  # the work of a round's proof, in evaluations
PROOF_REFINEMENTS = 3  # beyond the round's own raster; a far finer one adds nothing


class Rounds:
    """The rounds from the latest start."""

    _start: Callable[[], Start]

    def __init__(self, certifier: Certifier) -> None:
        self._certifier, self._goal, self._best = certifier, certifier.goal, certifier.best
        self._descent: Descent | None = None
        self._highest_value = 0.0  # of the dual problem

    def restart(self, start: Callable[[], Start]) -> None:
        """Let the next round begin here. The start is worked out only if a round follows."""
        self._start, self._descent = start, None

    def take(self, action: Round) -> Generator[Step, None, Descended]:
        """Descend, prove a lower bound, and measure the errors that are left."""
        yield Step("L-BFGS")
        self._descent = descent = self._following(action)
        yield Step("L-BFGS", partial(self._certify, is_last=True))
        descent.run(action.evaluations, self._early_end(descent, action.most_work), self._best)
        diagnosis = self._certify()
        yield Step("L-BFGS")  # the lower bound may be enough, before the cells are priced
        errors, samples = self._errors_to_reduce(diagnosis), descent.phi.sampling.samples
        site_samples = samples / descent.start.level.count
        return Descended(
            errors,
            frozenset(self._resolutions(descent)),
            site_samples,
            site_samples * descent.point.excess / descent.phi.smoothing,  # each costs about the smoothing
            errors.sampling * samples / MOST_SAMPLES / self._certifier.problem.source.spacing,
        )

    def _following(self, action: Round) -> Descent:
        """Go on with the last descent, which keeps its memory, unless something about it has to change."""
        certifier, last = self._certifier, self._descent
        if not last:
            return Descent(certifier.problem, self._start(), certifier.workers)
        preconditioner = "Hessian" if action.uses_hessian else last.start.preconditioner
        if action.remedy == "go on" and preconditioner == last.start.preconditioner:
            return last
        start = last.start._replace(
            resolution=self._resolutions(last)[action.remedy],
            weights=[last.point.weights],
            distance=self._best.estimate.value,
            preconditioner=preconditioner,
        )
        return Descent(certifier.problem, start, certifier.workers)

    def _resolutions(self, descent: Descent) -> dict[Remedy, Resolution]:
        """Return the resolution for each remedy that is possible after this descent."""
        now = descent.start.resolution
        options: dict[Remedy, Resolution | None] = {
            "go on": None if descent.is_exhausted else now,
            "finer": now.finer(),
            "smoother": now.smoother(),
            "sharper": now.sharper(self._goal.noise),
        }
        return {remedy: resolution for remedy, resolution in options.items() if resolution}

    def _early_end(self, descent: Descent, most_work: float) -> Callable[[], bool]:
        """Return the test that ends a round: more steps would not help the goal, or cannot be paid for."""
        goal, best, phi, small = self._goal, self._best, descent.phi, SETTLED * descent.point.value
        if goal.needs(best).fit:
            return lambda: descent.point.misplaced_mass <= SPARE_FIT * (goal.accuracy.mass_tol or 0)
        lacks_only_estimate = goal.is_met_by(replace(best, lower=max(best.lower, descent.point.value)))
        return lambda: (
            lacks_only_estimate
            and (
                descent.has_settled(small, SETTLING_STEPS)
                or phi.work * (1 + (1 + PROOF_PASSES) / phi.evaluations) > most_work
            )
        )

    def _certify(self, is_last: bool = False) -> Diagnosis:
        """Prove the lower bound of the round's weights, and offer its cells and its estimate."""
        certifier, best, descent = self._certifier, self._best, self._descent
        assert descent
        # Weights overfit their raster, so cells are counted on a finer one.
        own, point = descent.phi.sampling.refinements, descent.point
        most, least = max(own, 0) + PROOF_REFINEMENTS, own + self._goal.needs_cells
        checked = certifier.check(point.weights, max(point.value, best.lower), most, least)
        certifier.report(descent.phi.sampling.shape, 0, point.value, checked.cells.misplaced_mass)
        if self._goal.method == "thesis" and (is_last or self._goal.is_met_by(best)):
            certifier.price_cells(descent)  # since no flow has given an upper bound
        diagnosis = Diagnosis(descent, checked, certifier.carrying_cost(point.gradient, point.value))
        # Smoothing to close the gap can leave weights that have settled below what earlier ones reached.
        self._highest_value = max(self._highest_value, checked.dual.value)
        value, error = diagnosis.estimate()
        best.offer_estimate(Estimate(value, error + max(self._highest_value - value, 0)))
        return diagnosis

    def _errors_to_reduce(self, diagnosis: Diagnosis) -> Errors:
        """Split up what the goal still lacks. For the gap, the cells are priced as an upper bound."""
        needs = self._goal.needs(self._best)
        if not (needs.gap or needs.fit or needs.cell_value):
            return diagnosis.errors_of_estimate()
        if needs.fit and not needs.gap:
            return diagnosis.errors_of_cells()
        errors = diagnosis.errors_of_gap(self._certifier.price_cells(diagnosis.descent))
        return diagnosis.errors_of_cells() if needs.fit else errors
