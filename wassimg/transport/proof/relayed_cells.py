"""An upper bound for a density on a lattice, from any weights and any fluxes between neighbouring sites.

The plan has three legs. The smoothed cells take each pixel's mass to sites nearby, the fluxes relay some of
it from site to site, and what is then still out of balance travels along the lattice's edges.
"""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.types import Singles
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.stencils import MARGIN, NEIGHBOURS, PaddedGrid
from wassimg.transport.geometry.voronoi.offset_table import OFFSETS, offset_table, share_pixels
from wassimg.transport.problems.points import ROUNDING
from wassimg.transport.proof.flows import OnLattice
from wassimg.transport.proof.raster_cells import cost_along_edges

RANGE = 2.0**40  # of a cell's size and of the weights, within which single precision cannot overflow
PLAIN_SUMS = 2.0**-20  # relative, for sums in double precision of up to 2**32 terms


class RelayedCost(NamedTuple):
    """The cost of a plan through smoothed cells and a relay. Masses are times the number of cells."""

    upper: float  # proven; the next two are part of it
    relay: float
    repair: float
    received: Floats  # by each site from the cells
    surplus: Floats  # of each site after the relay, as rows and columns
    work: float


def relayed_cost(
    images: OnLattice, split: int, smoothing: float, weights: Singles, fluxes: Singles, workers: Workers
) -> RelayedCost:
    """Bound the distance from above by the cost of the smoothed cells, of the relay, and of a repair.

    The cells are those of `offset_table`, with the smoothing as a share of a cell's longer side.
    `weights` has the lattice's rows and columns. fluxes[k, i] goes from the position i of `images.grid` to
    its neighbour k, or back if it is negative.
    """
    grid, cells = images.grid, weights.size
    table = offset_table(grid.cell, split, smoothing * max(grid.cell))
    padded = grid.padded(weights, np.float32, np.nan)
    shared = share_pixels(table, grid, images.padded_source, padded, workers, is_priced=True)
    surplus, relay, relayed = _after_relay(grid, shared.received, fluxes)
    surplus = grid.nodes(surplus) - images.sinks
    repair = cost_along_edges(surplus, grid.cell, workers)

    # All terms are positive, so a cost errs by one rounding for each term of its three sums. A share has two
    # of those sums, and what it delivers wrongly lies within the pixel's reach.
    single = (2 * len(OFFSETS) + split**2 / 4 + 16) * 2.0**-24
    cost = shared.cost / cells * (1 + single) + single * 2 * MARGIN * max(grid.cell)
    # A surplus has under 200 roundings in double precision: of the pixels' sums, its own, and the fluxes.
    double = 4 * ROUNDING * (1 + relayed / cells) * grid.diameter
    upper = (cost + relay / cells + repair + images.resampling) * (1 + PLAIN_SUMS) + double + images.rounding
    is_valid = 1 / RANGE <= max(grid.cell) <= RANGE and float(np.abs(weights).max()) <= RANGE * min(grid.cell)
    upper = upper if is_valid else math.inf
    return RelayedCost(upper, relay / cells, repair, shared.received, surplus, shared.work)


def _after_relay(grid: PaddedGrid, received: Floats, fluxes: Singles) -> tuple[Floats, float, float]:
    """Return what each site holds after the fluxes, their cost, and their sum. None may use the margin."""
    held, cost, relayed = received.copy(), 0.0, 0.0
    is_node = grid.padded(np.ones(1), np.bool_)
    for flux, shift, length in zip(fluxes, grid.shifts(NEIGHBOURS), grid.lengths(NEIGHBOURS), strict=False):
        starts = np.flatnonzero((flux[:-shift] != 0) & is_node[:-shift] & is_node[shift:])
        amounts = flux[starts].astype(np.float64)
        held[starts] -= amounts
        held[starts + shift] += amounts
        amount = float(np.abs(amounts).sum())
        cost, relayed = cost + amount * length, relayed + amount
    return held, float(cost), relayed
