"""L-BFGS on all sites, in rounds. Each proves a bound, and the next one attacks the largest error."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from wassimg.transport.driver import Steps
from wassimg.transport.geometry.voronoi.sampling import MOST_SAMPLES
from wassimg.transport.goal import TRUSTED_ERROR
from wassimg.transport.record import Estimate
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Descent, Start
from wassimg.transport.semidiscrete.diagnosis import Diagnosis, Errors
from wassimg.transport.semidiscrete.resolution import Resolution

EVALUATIONS = (6, 12, 18, 24)  # in the first rounds; from a flow's start most solves need only one
GRID_ROUNDS = 3  # later ones are worth the true Hessian
PATIENCE, PROGRESS = 16, 0.9  # give up when that many rounds leave this much of what is missing
CREEPING = 0.7  # of the weights' error, if a round leaves more; one that goes well leaves under a third
RESOLVED = 8  # samples for each site; with fewer on its borders, changing the smoothing only fits their steps
MOST_SITE_SAMPLES = 1 << 16  # more are spent only on a gap that they may close


class Rounds:
    """The rounds from one start."""

    def __init__(self, certifier: Certifier, start: Start) -> None:
        self._certifier, self._goal, self._best = certifier, certifier.goal, certifier.best
        self._next: Start | Descent | None = start
        self._errors: list[Errors] = []  # after each round
        self._highest_value = 0.0  # of the dual problem

    @property
    def are_over(self) -> bool:
        """Whether no further round can be expected to help."""
        return self._next is None

    def take_one(self) -> Steps:
        """Descend, prove a lower bound, and choose the resolution of the next round."""
        yield "L-BFGS"
        is_continued = isinstance(self._next, Descent)
        descent = self._run()
        diagnosis = self._certify(descent)
        yield "L-BFGS"  # the lower bound may be enough, before the cells are priced
        self._errors.append(errors := self._errors_to_reduce(diagnosis))
        is_creeping = is_continued and errors.weights > CREEPING * self._errors[-2].weights
        resolution = None if self._is_stuck(descent) else self._remedy(descent, errors, is_creeping)
        self._next = resolution and self._following(descent, resolution)

    def _run(self) -> Descent:
        """Run L-BFGS for one round. Rounds grow longer."""
        certifier, best, start = self._certifier, self._best, self._next
        assert start
        descent = (
            start if isinstance(start, Descent) else Descent(certifier.problem, start, certifier.workers)
        )
        self._next, best.wrap_up = None, partial(self._certify, descent)
        turn = 1 if descent.start.shortlisted else len(self._errors) + self._goal.needs_cells
        descent.run(EVALUATIONS[min(turn, len(EVALUATIONS) - 1)], self._early_end(descent), best)
        return descent

    def _early_end(self, descent: Descent) -> Callable[[], bool]:
        """Return the test that ends a round once more steps on its raster would not help the goal."""
        goal, best, small = self._goal, self._best, TRUSTED_ERROR * descent.point.value
        if descent.start.shortlisted:
            # If the shortlist denies some sites their mass, the dual value rises without end.
            return lambda: (
                descent.point.value > best.upper
                or (descent.phi.evaluations >= EVALUATIONS[0] and descent.has_settled(2 * small, 3))
            )
        if not goal.has_fitting_cells(best):
            # With room to spare: the cells are then counted on a finer raster, which finds more misplaced.
            return lambda: descent.point.misplaced_mass <= (goal.accuracy.mass_tol or 0) / 4
        lacks_only_estimate = goal.is_met_by(replace(best, lower=max(best.lower, descent.point.value)))
        return lambda: lacks_only_estimate and descent.has_settled(small / 4, 2)

    def _certify(self, descent: Descent) -> Diagnosis:
        """Prove the lower bound of the round's weights, and offer its cells and its estimate."""
        certifier, best = self._certifier, self._best
        diagnosis = certifier.prove_descent(descent)
        if self._goal.method == "thesis" and self._goal.is_met_by(best):  # no flow has given an upper bound
            certifier.price_cells(descent)
        # Smoothing to close the gap can leave weights that have settled below what earlier ones reached.
        self._highest_value = max(self._highest_value, diagnosis.dual.value)
        value, error = diagnosis.estimate()
        best.offer_estimate(Estimate(value, error + max(self._highest_value - value, 0)))
        best.wrap_up = None
        return diagnosis

    def _errors_to_reduce(self, diagnosis: Diagnosis) -> Errors:
        """The errors of what the goal still lacks. For the gap, the cells are priced as an upper bound."""
        goal, best = self._goal, self._best
        if goal.allows_gap_of(best) and goal.has_cells(best):
            return diagnosis.errors_of_estimate()
        if goal.allows_gap_of(best) and not goal.has_fitting_cells(best):
            return diagnosis.errors_of_cells()
        errors = diagnosis.errors_of_gap(self._certifier.price_cells(diagnosis.descent))
        return errors if goal.has_fitting_cells(best) else diagnosis.errors_of_cells()

    def _is_stuck(self, descent: Descent) -> bool:
        """Whether many rounds gained little, or even the finest raster would leave too wide a gap."""
        missing, samples = [sum(errors) for errors in self._errors], descent.phi.sampling.samples
        if len(missing) > PATIENCE and min(missing[-PATIENCE:]) >= PROGRESS * min(missing[:-PATIENCE]):
            return True
        at_best = self._errors[-1].sampling * samples / MOST_SAMPLES
        is_fine = samples >= MOST_SITE_SAMPLES * descent.start.level.count
        is_fine &= self._goal.has_fitting_cells(self._best)
        return is_fine and at_best > 4 * self._goal.allowed_gap(self._best.upper)

    def _remedy(self, descent: Descent, errors: Errors, is_creeping: bool) -> Resolution | None:
        """Return the resolution that attacks the largest error, or None if that would hardly show."""
        now, finer = descent.start.resolution, descent.start.resolution.finer()
        samples = now.sampling.samples / descent.start.level.count
        shared_samples = samples * descent.point.excess / now.smoothing  # each costs about the smoothing

        for_weights: Resolution | None = now
        if is_creeping or descent.is_exhausted:  # the weights need a smoother function to find their way
            for_weights = finer if finer and samples < RESOLVED else now.smoother() or finer
            for_weights = for_weights or (None if descent.is_exhausted else now)
        for_smoothing = finer if finer and shared_samples < RESOLVED else now.sharper(self._goal.noise)
        remedies = sorted(
            zip(errors, (for_weights, for_smoothing, finer), strict=True), key=lambda pair: -pair[0]
        )
        return next((remedy for error, remedy in remedies if remedy and 2 * error >= max(errors)), None)

    def _following(self, descent: Descent, resolution: Resolution) -> Start | Descent:
        """Go on with the same descent, which keeps its memory, unless something about it has to change."""
        start = descent.start
        preconditioner = "Hessian" if len(self._errors) >= GRID_ROUNDS else start.preconditioner
        is_same = resolution is start.resolution and preconditioner == start.preconditioner
        if is_same and not start.shortlisted:
            return descent
        # A shortlist may have led the weights astray, so its own start competes again.
        weights = [descent.point.weights, *(start.weights if start.shortlisted else ())]
        return Start(
            start.level, resolution, weights, self._best.estimate.value, preconditioner, start.is_local
        )
