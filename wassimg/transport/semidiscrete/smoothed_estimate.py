"""An estimate of the distance from the weights of smoothed cells: their dual value, raised by its biases."""

import numpy as np

from wassimg.kernels.types import Singles
from wassimg.kernels.vectors import dot
from wassimg.measures import quantisation_error
from wassimg.transport.proof.raster_cells import DualValue
from wassimg.transport.proof.relayed_cells import RelayedCost
from wassimg.transport.record import Estimate
from wassimg.transport.semidiscrete.carrying import carrying_cost
from wassimg.transport.semidiscrete.certifying import Certifier, Checked
from wassimg.transport.semidiscrete.policy import Errors, Pass

# By how much the dual value is too low, as measured against exact cells. These are factors for:
EXCESS_BIAS = 1 / 24  # what smoothing adds to the cells' cost,
TRAVEL_BIAS = 1 / 16  # the distance beyond the quantisation error, times a sample's squared side in pixels,
RELAY_BIAS = 3.3  # the cost of the relay, times the square of its longest detour, which bends the weights,
RESAMPLING_BIAS = 2.5  # the loss in `_resampling_loss`,
CONTRAST_BIAS = 1 / 32  # the contrast between neighbouring pixels, times a sample's squared side,
RESIDUAL_BIAS = 1 / 16  # and the cost of carrying away what is still misplaced.
# The first four are known to within half their size, and the others to within twice it.
WELL_KNOWN, ILL_KNOWN = 0.5, 2.0
# A bright pixel among dark ones is cut into thin cells, which even the least smoothing blurs. The value can
# then lose this much, times the squared contrast, the smoothing and the mass that the sharp cells misplace.
THIN_CELL_ERROR = 1.5


def estimate_of(
    certifier: Certifier, last: Pass, weights: Singles, checked: Checked, cost: RelayedCost
) -> tuple[Estimate, Errors]:
    """Return the estimate, and its error by cause. `Errors.sampling` is what the lattice itself causes."""
    images, value = certifier.images, checked.dual.value
    grid, mass, sample = images.grid, images.mean_masses(), 1 / last.split**2
    # The cells' cost, if what they misplace could be moved for the fall of the weights.
    fall = dot((grid.nodes(cost.received) - images.sinks).ravel(), weights.astype(float).ravel()) / mass.size
    excess = max(cost.upper - cost.relay - cost.repair - images.resampling - fall - value, 0.0)
    smoothing = EXCESS_BIAS * excess + TRAVEL_BIAS * max(value - quantisation_error(grid.cell), 0) * sample
    contrast = _contrast(mass)
    edges = CONTRAST_BIAS * contrast * max(grid.cell) * sample
    lattice = RELAY_BIAS * cost.relay * grid.detour**2
    lattice += RESAMPLING_BIAS * _resampling_loss(certifier, checked.dual)
    residual = RESIDUAL_BIAS * carrying_cost(cost.surplus, mass, grid.cell, value, certifier.workers)

    # Weights that are off by the smoothing lose only where they misplace mass.
    most = last.smoothing * max(grid.cell) * checked.cells.misplaced_mass
    blurring = WELL_KNOWN * smoothing + ILL_KNOWN * edges + THIN_CELL_ERROR * contrast**2 * most
    errors = Errors(ILL_KNOWN * residual, blurring, WELL_KNOWN * lattice)
    return Estimate(value + min(smoothing + edges, most) + lattice + residual, sum(errors)), errors


def _resampling_loss(certifier: Certifier, dual: DualValue) -> float:
    """Measure what the value loses because the weights fit the source as blurred onto the lattice.

    The loss is of second order: the cost of that resampling, times the cost of carrying away what the
    weights misplace of the true source.
    """
    resampling = certifier.images.resampling
    if not resampling or dual.value <= 0:
        return 0.0
    carrying = certifier.carrying_cost(dual.received - certifier.problem.site_masses, dual.value)
    return resampling * min(carrying, resampling) / dual.value


def _contrast(mass: Singles) -> float:
    """Return the mean step between neighbouring cells, over their mean mass: 0 if even, and 1 for lone dots.

    Mass that leaves for a dark neighbour comes from the very edge of its pixel, where no sample lies.
    """
    steps = sum(float(np.abs(np.diff(mass, axis=axis)).sum(dtype=float)) for axis in (0, 1))
    return steps / (4 * mass.size)
