"""An estimate for almost equal pictures on one grid, from the second-order expansion of Phi at zero weights.

There each cell is its own pixel, and the value is the quantisation error. A difference d of two neighbours'
weights moves the mass k rho d across their edge, where rho is the mass of the pixel that loses it, and that
lowers the value by k rho d**2 / 2. This takes a few passes over the pixels, and no cells.
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.types import Singles
from wassimg.kernels.vectors import dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, quantisation_error
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.proof.flows import OnLattice
from wassimg.transport.record import Estimate
from wassimg.transport.semidiscrete.carrying import border_rate, carrying_cost

STEEP = 0.9  # a potential has the slope 1 along long moves
HIGHER_ORDERS = 0.06  # of the rise above the quantisation error, as measured against exact cells
RESIDUAL_BIAS = 0.25  # of the cost of carrying the residual away; from 0.1 to 0.7 was measured


class Expansion(NamedTuple):
    """The estimate, and the mass that the expansion's weights misplace."""

    estimate: Estimate
    misplaced_mass: float


def expand(images: OnLattice, fluxes: Fluxes, workers: Workers) -> Expansion:
    """Return the expansion's value for the best multiple of a flow's potential.

    What it would cost to carry away the mass that is still misplaced tells how good that potential is.
    """
    cell, weights, cells = images.grid.cell, -fluxes.potential[0], images.sinks.size
    surplus = np.empty(weights.shape)  # first what the cells gain by these weights

    def gain(first: int, last: int) -> tuple[float, float]:
        surplus[first:last] = _gained(images, weights, first, last)
        own = weights[first:last].astype(float).ravel()
        return -dot(images.supply[first:last].ravel(), own), dot(surplus[first:last].ravel(), own)

    slope, curvature = np.sum(workers.bands(gain, *weights.shape), axis=0).tolist()
    scale = max(slope / curvature, 0.0) if curvature > 0 else 0.0
    surplus *= scale
    surplus += images.supply
    rise, left = scale * slope / 2 / cells, carrying_cost(surplus, images.mean_masses(), cell, 0.0, workers)
    error = HIGHER_ORDERS * rise + RESIDUAL_BIAS * left + _long_moves(fluxes) / 4
    misplaced = float(np.abs(surplus, out=surplus).sum()) / 2 / cells
    return Expansion(Estimate(quantisation_error(cell) + rise + RESIDUAL_BIAS * left, error), misplaced)


def _long_moves(fluxes: Fluxes) -> float:
    """Return the flow's cost where its potential is steep. There mass passes whole pixels, not just edges."""
    potential, (width, height, _) = np.pad(fluxes.potential[0], 1, "edge"), fluxes.lattice.cell
    slope = np.square((potential[1:-1, 2:] - potential[1:-1, :-2]) / (2 * width))
    slope += np.square((potential[2:, 1:-1] - potential[:-2, 1:-1]) / (2 * height))
    across, down = fluxes.faces[:, 0, slope > STEEP**2]
    return float(np.hypot(across * width, down * height).sum(dtype=float)) / fluxes.scale


def _gained(images: OnLattice, weights: Singles, first: int, last: int) -> Floats:
    """Return for some rows the Hessian at zero weights times these weights."""
    rows, (width, height) = np.arange(first - 1, last + 1).clip(0, len(weights) - 1), images.grid.cell
    source = images.sinks[rows] + images.supply[rows]
    mass, weights = (np.pad(each, ((0, 0), (1, 1)), "edge") for each in (source, weights[rows]))
    own, inner = (slice(1, -1), slice(1, -1)), slice(1, -1)
    across, down, gained = border_rate(width, height), border_rate(height, width), np.zeros(mass[own].shape)
    for beyond in (slice(None, -2), slice(2, None)):
        for other, rate in (((inner, beyond), across), ((beyond, inner), down)):
            lead = weights[own] - weights[other]
            gained += rate * lead * np.where(lead > 0, mass[other], mass[own])
    return gained
