"""An estimate for almost equal pictures on one grid, from the second-order expansion of Phi at zero weights.

There each cell is its own pixel, and the value is the quantisation error. A difference d of two neighbours'
weights moves the mass k rho d across their edge, where rho is the mass of the pixel that loses it, and that
lowers the value by k rho d**2 / 2. A raster has no samples so near the edges, and misses much of this.
"""

import math

import numpy as np

from wassimg.kernels.types import Singles
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, quantisation_error
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.record import Estimate

STEEP = 0.9  # a potential has the slope 1 along long moves
HIGHER_ORDERS = 0.06  # of the rise above the quantisation error, as measured against exact cells


def expansion_estimate(problem: DensityProblem, fluxes: Fluxes, workers: Workers) -> Estimate | None:
    """Return the expansion's value for the best multiple of a flow's potential, if the grids allow it.

    What a step of each weight on its own could still gain tells how good that potential is.
    """
    source, target, lattice = problem.source, problem.target, fluxes.lattice
    if not (
        problem.is_on_one_grid and (lattice.cell[:2], lattice.origin[:2]) == (source.pixel, source.origin)
    ):
        return None
    assert isinstance(target, Raster)
    weights = -fluxes.potential[0, : source.shape[0], : source.shape[1]]
    parts = workers.bands(lambda first, last: _sums(source, target.mass, weights, first, last), *source.shape)
    slope, curvature, lacking, mixed, moving = np.sum(parts, axis=0).tolist()
    scale = max(slope / curvature, 0.0) if curvature > 0 else 0.0
    rise, left = scale * slope / 2, (lacking - 2 * scale * mixed + scale**2 * moving) / 2
    error = HIGHER_ORDERS * rise + left / 2 + _long_moves(fluxes) / 4
    return Estimate(quantisation_error(source.pixel) + rise + left, error)


def _long_moves(fluxes: Fluxes) -> float:
    """Return the flow's cost where its potential is steep. There mass passes whole pixels, not just edges."""
    potential, (width, height, _) = np.pad(fluxes.potential[0], 1, "edge"), fluxes.lattice.cell
    slope = np.square((potential[1:-1, 2:] - potential[1:-1, :-2]) / (2 * width))
    slope += np.square((potential[2:, 1:-1] - potential[:-2, 1:-1]) / (2 * height))
    across, down = fluxes.faces[:, 0, slope > STEEP**2]
    return float(np.hypot(across * width, down * height).sum(dtype=float)) / fluxes.scale


def _sums(source: Raster, wanted: Floats, weights: Singles, first: int, last: int) -> list[float]:
    """Return g.w and w.Hw for some rows, and the products of g and Hw, each over the diagonal of H.

    g is the mass that each site lacks at zero weights, and H the Hessian.
    """
    rows, (width, height) = np.arange(first - 1, last + 1).clip(0, len(weights) - 1), source.pixel
    mass, weights = (np.pad(each[rows], ((0, 0), (1, 1)), "edge") for each in (source.mass, weights))
    own, inner = (slice(1, -1), slice(1, -1)), slice(1, -1)
    gained, diagonal = np.zeros((2, last - first, mass.shape[1] - 2))
    for beyond in (slice(None, -2), slice(2, None)):
        for other, rate in (((inner, beyond), _rate(width, height)), ((beyond, inner), _rate(height, width))):
            lead = weights[own] - weights[other]
            gained += rate * lead * np.where(lead > 0, mass[other], mass[own])
            diagonal += rate / 2 * (mass[other] + mass[own])
    lacking = wanted[first:last] - mass[own]
    inverse = 1 / (diagonal + np.abs(wanted[first:last] - mass[own]) / source.spacing + 1e-300)
    terms = (
        lacking * weights[own],
        gained * weights[own],
        lacking**2 * inverse,
        lacking * gained * inverse,
        gained**2 * inverse,
    )
    return [float(term.sum()) for term in terms]


def _rate(apart: float, edge: float) -> float:
    """Return k: the mean distance from an edge to the two centres, over the square of theirs."""
    integral = edge * math.hypot(apart, edge) / 4 + apart**2 * math.asinh(edge / apart) / 4
    return integral / (apart**2 * edge)
