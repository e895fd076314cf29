"""Bounds on the full-size problem from any weights at all."""

from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats
from wassimg.transport.descent.objective import Phi
from wassimg.transport.flow import bounds
from wassimg.transport.flow.field import Field
from wassimg.transport.grids.bins import Bins
from wassimg.transport.problem import Problem
from wassimg.transport.runtime.vectors import add_at, dot
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

REPAIR_CELLS = 1 << 16  # bins allowed however few the sites: a Poisson solve of under a millisecond


class DualValue(NamedTuple):
    lower: float  # proven
    middle: float  # by the midpoint rule, which is best where mass travels many steps
    value: float  # the best guess where cells are some steps wide


class PlanCost(NamedTuple):
    upper: float  # proven; the repair is part of it
    repair: float


def dual_value(problem: Problem, phi: Phi, weights: Floats, split: int) -> DualValue:
    """The lowest cone is 1-Lipschitz: no plan costs less than the drop in its mean from source to target.

    This holds whichever sites the cones stand on, so a coarse level bounds the full problem.
    """
    diagram = phi.diagram(weights)
    integral = diagram.integrate(problem.source.with_split(split))
    if isinstance(problem.target, Raster):
        on_target = diagram.assign(problem.target).value
    else:
        on_target = _mean_on_sites(problem, phi, weights)
    # At the ridges between cells, the rule from above gains a third of what the rule from below loses.
    value = integral.above - (integral.middle - integral.below) / 3
    lower = integral.below - on_target - _rounding(problem, weights)
    return DualValue(lower, integral.middle - on_target, value - on_target)


def _mean_on_sites(problem: Problem, phi: Phi, weights: Floats) -> float:
    """From above: at a site, the lowest cone is no higher than any one cone."""
    if phi.sites is problem.target:
        return -dot(phi.sites.mass, weights)
    from scipy.spatial import KDTree

    assert not isinstance(problem.target, Raster)
    lengths, nearest = KDTree(phi.sites.points).query(problem.target.points)
    return dot(problem.target.mass, lengths - weights[nearest])


def plan_cost(problem: Problem, phi: Phi, weights: Floats) -> PlanCost:
    """Price the plan of the finest level's cells, and a flow that evens out what the sites receive."""
    cost, received = phi.diagram(weights).price(problem.unpooled(phi.raster), phi.softness)
    repair = _repair_cost(problem, phi.sites.points, received - phi.sites.mass, phi.workers)
    return PlanCost(cost + repair + _rounding(problem, weights), repair)


def _repair_cost(problem: Problem, points: Floats, surplus: Floats, workers: Workers) -> float:
    """Carry each surplus to the centre of a bin, and from there along the grid."""
    if isinstance(problem.target, Raster):
        bins = Bins.of(points, 1.0, max(REPAIR_CELLS, min(problem.target.mass.size, 64 * len(points))))
    else:
        bins = Bins.of(points, problem.extent * 1e-6, max(REPAIR_CELLS, 16 * len(points)))
    supply = np.zeros(bins.shape)
    add_at(supply.reshape(-1), bins.cells, surplus, float(supply.size))
    field, leftover = Field(supply.astype(np.float32), workers), np.empty(len(supply))
    along_grid = sum(field.each_band(bounds.edge_cost, supply, field.down, leftover))
    along_grid += bounds.leftover_cost(leftover)
    return dot(np.abs(surplus), bins.offsets) + along_grid * bins.spacing / supply.size


def _rounding(problem: Problem, weights: Floats) -> float:
    return 2 * float(np.finfo(problem.precision).eps) * (problem.extent + float(np.abs(weights).max()))
