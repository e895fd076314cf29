"""Both bounds for a density from any weights, by sums over their cells on a raster."""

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
    sampled: float  # with the samples as points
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
    return DualValue(lower, integral.value + paid, integral.sampled + paid, integral.received, rounding)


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
    supply, height = np.zeros(bins.shape), bins.geometry.pixel[1]
    add_at(supply.reshape(-1), bins.cells, surplus, float(supply.size))
    down, leftover = balanced_down(supply, (bins.aspect, 1.0), workers), np.empty(len(supply))
    given = supply, down, bins.aspect, leftover
    along_grid = sum(
        workers.bands(lambda first, last: quadrature.edge_cost(*given, first, last), *bins.shape)
    )
    along_grid += quadrature.leftover_cost(leftover, problem.diameter / height)
    return (dot(np.abs(surplus), bins.offsets) + along_grid * height / supply.size) * (
        1 + quadrature.ROUNDING
    )
