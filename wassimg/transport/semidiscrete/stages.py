"""Newton's method on smoothed cells, in stages. Each proves both bounds, and offers an estimate."""

import math
from collections.abc import Generator
from functools import cached_property

import numpy as np

from wassimg.kernels.types import Singles
from wassimg.kernels.vectors import dot
from wassimg.measures import Floats, quantisation_error
from wassimg.transport import work
from wassimg.transport.driver import Step
from wassimg.transport.geometry.voronoi.offset_table import offset_table
from wassimg.transport.problems.deposits import values_at
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.proof.raster_cells import DualValue
from wassimg.transport.proof.relayed_cells import RelayedCost, relayed_cost
from wassimg.transport.record import Estimate
from wassimg.transport.semidiscrete.carrying import carrying_cost
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.levels import finest_level
from wassimg.transport.semidiscrete.policy import Errors, Pass, Smoothed
from wassimg.transport.semidiscrete.smoothed_newton import SmoothedNewton

ACTIVITY = "Newton's method on smoothed cells"
PROOF_REFINEMENTS = 2  # of the samples that give the value; the proof takes more if they close the gap
SAMPLES_PER_SITE = (
    3.2  # along each axis at least; with three, sites lie on samples and the value is 0.6 % low
)

# By how much the dual value is too low, as measured against exact cells. These are shares of:
EXCESS_BIAS = 1 / 24  # what smoothing adds to the cells' cost,
TRAVEL_BIAS = 1 / 16  # the distance beyond the quantisation error, times a sample's squared side in pixels,
RELAY_BIAS = 1 / 400  # the cost of the relay, whose sixteen directions bend the weights,
CONTRAST_BIAS = 1 / 32  # the contrast between neighbouring pixels, times that squared side,
RESIDUAL_BIAS = 1 / 16  # and the cost of carrying away what is still misplaced.
# The first three are known to within half their size, and the others to within twice it.
WELL_KNOWN, ILL_KNOWN = 0.5, 2.0
RESAMPLING_BIAS = 2.5  # the factor in `_resampling_bias`, which is well known too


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
        dual = self._prove_lower()
        estimate, errors = self._estimate(dual, cost, split)
        best.offer_estimate(estimate)
        if certifier.goal.needs(best).gap:
            errors = Errors(cost.repair, max(cost.upper - cost.repair - dual.value, 0.0))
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

    def _prove_lower(self) -> DualValue:
        """Prove the lower bound of the present weights, and return their dual value."""
        certifier, newton = self._certifier, self._newton
        problem = certifier.problem
        cells_per_pixel = problem.source.spacing / finest_level(problem).spacing
        least = max(math.ceil(math.log2(SAMPLES_PER_SITE * cells_per_pixel)), 0)
        most = max(least, PROOF_REFINEMENTS)
        sampling, dual, cells, _ = certifier.check(self.site_weights(), self._fluxes.cost, most, least)
        certifier.report(sampling.shape, newton.evaluations, dual.value, cells.misplaced_mass)
        newton.evaluations = 0
        return dual

    def _estimate(self, dual: DualValue, cost: RelayedCost, split: int) -> tuple[Estimate, Errors]:
        """Raise the dual value by its biases. Also return the estimate's error by its causes."""
        images, weights = self._certifier.images, self._newton.weights.astype(float).ravel()
        value, cell, mass = dual.value, images.grid.cell, images.mean_masses()
        # The cells' cost, if what they misplace could be moved for the fall of the weights.
        fall = dot((images.grid.nodes(cost.received) - images.sinks).ravel(), weights) / len(weights)
        excess = max(cost.upper - cost.relay - cost.repair - images.resampling - fall - value, 0.0)
        smoothing = EXCESS_BIAS * excess + TRAVEL_BIAS * max(value - quantisation_error(cell), 0) / split**2
        smoothing += RELAY_BIAS * cost.relay
        sampling = CONTRAST_BIAS * _contrast(mass) * max(cell) / split**2
        residual = RESIDUAL_BIAS * carrying_cost(cost.surplus, mass, cell, value, self._certifier.workers)
        resampling = self._resampling_bias(dual)
        errors = Errors(
            ILL_KNOWN * residual, WELL_KNOWN * smoothing + ILL_KNOWN * sampling, WELL_KNOWN * resampling
        )
        return Estimate(value + smoothing + sampling + residual + resampling, sum(errors)), errors

    def _resampling_bias(self, dual: DualValue) -> float:
        """Return what the value loses because the weights fit the source as blurred onto the lattice.

        The loss is of second order: the cost of that resampling, times the cost of carrying away what the
        weights misplace of the true source.
        """
        certifier, resampling = self._certifier, self._certifier.images.resampling
        if not resampling or dual.value <= 0:
            return 0.0
        carrying = certifier.carrying_cost(dual.received - certifier.problem.site_masses, dual.value)
        return RESAMPLING_BIAS * resampling * min(carrying, resampling) / dual.value


def _contrast(mass: Singles) -> float:
    """Return the mean step between neighbouring cells, over their mean mass: 0 if even, and 1 for lone dots.

    Mass that leaves for a dark neighbour comes from the very edge of its pixel, where no sample lies.
    """
    steps = sum(float(np.abs(np.diff(mass, axis=axis)).sum(dtype=float)) for axis in (0, 1))
    return steps / (4 * mass.size)
