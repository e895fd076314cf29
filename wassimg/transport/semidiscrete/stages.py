"""Newton's method on smoothed cells, in stages. Each proves both bounds, and offers an estimate."""

from collections.abc import Generator
from functools import cached_property

from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.driver import Step
from wassimg.transport.geometry.voronoi.offset_table import offset_table
from wassimg.transport.problems.deposits import values_at
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.proof.relayed_cells import relayed_cost
from wassimg.transport.semidiscrete.certifying import Certifier, Checked
from wassimg.transport.semidiscrete.policy import Errors, Pass, Smoothed
from wassimg.transport.semidiscrete.smoothed_estimate import estimate_of
from wassimg.transport.semidiscrete.smoothed_newton import SmoothedNewton

ACTIVITY = "Newton's method on smoothed cells"
PROOF_REFINEMENTS = 2  # of the samples that give the value; the proof takes more if they close the gap


class Stages:
    """The stages from one flow's potential."""

    def __init__(self, certifier: Certifier, fluxes: Fluxes) -> None:
        self._certifier, self._fluxes = certifier, fluxes

    def take(self, passes: tuple[Pass, ...]) -> Generator[Step, None, Smoothed]:
        """Take the steps of each pass, and prove the bounds of the last."""
        yield Step(ACTIVITY, self._prove_lower)
        certifier, best, newton = self._certifier, self._certifier.best, self._newton
        cell, work_before = certifier.images.grid.cell, best.work
        for smoothing, split, steps in passes:
            best.work += newton.improve(offset_table(cell, split, smoothing * max(cell)), steps)
        plan = split, smoothing, newton.weights, newton.relay.fluxes
        cost = relayed_cost(certifier.images, *plan, certifier.workers)
        best.reduce_upper(cost.upper)
        best.work += cost.work + work.repair(newton.weights.size)
        checked = self._prove_lower()
        estimate, errors = estimate_of(certifier, passes[-1], newton.weights, checked, cost)
        best.offer_estimate(estimate)
        if certifier.goal.needs(best).gap:
            errors = Errors(cost.repair, max(cost.upper - cost.repair - checked.dual.value, 0.0))
        return Smoothed(errors, (best.work - work_before) / sum(each.steps for each in passes))

    def site_weights(self) -> Floats:
        """Return the present weights of the problem's sites."""
        problem, weights = self._certifier.problem, self._newton.weights[None].copy()
        return problem.centred(values_at(weights, self._fluxes.lattice, problem.sites.points))

    @cached_property
    def _newton(self) -> SmoothedNewton:
        problem, images = self._certifier.problem, self._certifier.images
        filled = min(max(problem.source.pixels, problem.site_count), images.sinks.size)
        weights = -self._fluxes.potential[0]
        return SmoothedNewton(images, weights, images.sinks.size / filled, self._certifier.workers)

    def _prove_lower(self) -> Checked:
        """Prove the lower bound of the present weights."""
        certifier, newton = self._certifier, self._newton
        checked = certifier.check(self.site_weights(), self._fluxes.cost, PROOF_REFINEMENTS)
        sampling, dual, cells, _ = checked
        certifier.report(sampling.shape, newton.evaluations, dual.value, cells.misplaced_mass)
        newton.evaluations = 0
        return checked
