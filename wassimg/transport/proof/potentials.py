"""Lower bounds from any weights at all: no plan costs less than a 1-Lipschitz function falls along it."""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.vectors import careful_dot
from wassimg.measures import Floats
from wassimg.transport.problem import ROUNDING, Problem
from wassimg.transport.voronoi.diagram import Diagram
from wassimg.transport.voronoi.sampling import Sampling


class DualValue(NamedTuple):
    lower: float  # proven
    value: float  # the best guess
    sampled: float  # with the samples as points
    received: Floats  # the mass of each cell


def pair_value(problem: Problem, heights: Floats, weights: Floats) -> float:
    """A lower bound between points, if no source's height plus sink's weight is more than their distance.

    Neither may be above the price.
    """
    assert max(heights.max(), weights.max()) <= problem.price
    size = max(float(np.abs(heights).max()), float(np.abs(weights).max()))
    value = careful_dot(problem.source.masses, heights) + careful_dot(problem.site_masses, weights)
    return value - ROUNDING * size - problem.rounding


def cones_value(problem: Problem, diagram: Diagram, sampling: Sampling, weights: Floats) -> DualValue:
    """The fall of the diagram's lowest cone from a density to the target.

    At each of the target's sites the lowest cone must be at most minus its entry in `weights`.
    """
    assert sampling.halvings >= 0, "a pooled source is another measure"
    integral, paid = diagram.integrate(sampling.rasters), careful_dot(problem.site_masses, weights)
    lower = integral.below + paid - 2 * diagram.sum_error
    return DualValue(lower, integral.value + paid, integral.sampled + paid, integral.received)
