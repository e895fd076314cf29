"""Both bounds for a density from any weights, by sums over their cells on a raster."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.vectors import add_at, careful_dot, dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.bins import Bins
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.geometry.voronoi.sampling import Sampling
from wassimg.transport.problems.balancing import balanced_down
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.proof import quadrature

BINS, BINS_PER_SITE = 1 << 16, 16  # the first is a Poisson solve of under a millisecond


class DualValue(NamedTuple):
    """The dual objective, -Phi, at some weights."""

    lower: float  # proven
    value: float  # the same without what its quadrature loses; not proven
    received: Floats  # the mass of each cell
    rounding: float  # what `lower` has paid for it


def cones_value(problem: DensityProblem, diagram: Diagram, sampling: Sampling, weights: Floats) -> DualValue:
    """Bound the distance from below by the integral of the lowest cone, plus sum(mass * weights).

    This is Kantorovich duality for a 1-Lipschitz potential. At each of the target's sites, the diagram's
    lowest cone must be at most minus that site's weight.
    """
    assert sampling.refinements >= 0, "a pooled source is another measure"
    integral, paid = diagram.integrate(sampling.rasters), careful_dot(problem.site_masses, weights)
    rounding = 2 * diagram.sum_error  # of the integral, and of weights that came from its c-transform
    lower = integral.below + paid - rounding
    return DualValue(lower, integral.value + paid, integral.received, rounding)


class CellsCost(NamedTuple):
    """The cost of a plan that sends each cell to its site, and then corrects the sites' masses."""

    upper: float  # proven; the repair is part of it
    repair: float  # the cost of moving each site's surplus to the sites that lack mass
    sharing: float  # the cells' cost, if what is misplaced could be moved for the fall of the potential


def cells_cost(
    problem: DensityProblem, rasters: list[Raster], weights: Floats, smoothing: float, workers: Workers
) -> CellsCost:
    """Bound the distance from above by the cost of the smoothed cells, plus `repair_cost`.

    The rasters must add up to the source, and the weights be those of all sites.
    """
    diagram = Diagram(problem.sites.points, weights, workers)
    cost, received = diagram.price(rasters, smoothing)
    surplus = received - problem.sites.mass
    repair = repair_cost(problem, surplus, workers)
    # A sample's shares, and a site's receipts, are sums with at most a term for each site or tile.
    sums = (
        (problem.site_count + sum(raster.samples for raster in rasters) / 4096) * 2.0**-52 * problem.diameter
    )
    return CellsCost(cost + repair + 3 * diagram.sum_error + sums, repair, cost - dot(surplus, weights))


def repair_cost(problem: DensityProblem, surplus: Floats, workers: Workers) -> float:
    """Bound from above the cost of evening out the sites' surpluses, which sum to 0.

    Each is carried to the centre of a bin, and from there along the edges of the bins' grid.
    """
    cell = problem.target.pixel if isinstance(problem.target, Raster) else (problem.diameter / BINS,) * 2
    bins = Bins.of(problem.sites.points, cell, max(BINS, BINS_PER_SITE * len(surplus)))
    supply = np.zeros(bins.shape)
    add_at(supply.reshape(-1), bins.cells, surplus, float(supply.size))
    to_bins = dot(np.abs(surplus), bins.offsets) * (1 + quadrature.ROUNDING)
    return to_bins + cost_along_edges(supply, bins.geometry.pixel, workers)


def cost_along_edges(supply: Floats, cell: tuple[float, ...], workers: Workers) -> float:
    """Bound from above the cost of evening out a supply at the centres of a grid's cells.

    The supply is times the number of cells. What it does not sum to 0 pays the grid's diagonal.
    """
    aspect, (rows, columns) = cell[0] / cell[1], supply.shape
    down, leftover = balanced_down(supply, (aspect, 1.0), workers), np.empty(rows)
    given = supply, down, aspect, leftover
    cost = sum(workers.bands(lambda first, last: quadrature.edge_cost(*given, first, last), rows, columns))
    cost += quadrature.leftover_cost(leftover, math.hypot(rows, columns * aspect))
    return cost * cell[1] / supply.size * (1 + quadrature.ROUNDING)
