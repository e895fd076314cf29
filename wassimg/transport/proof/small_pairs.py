"""Both bounds on a `SmallProblem` inside a kernel, from any moves and any weights.

The upper bound is that of `pricing.plan_cost`, and the lower one that of `duals.single_c_transform`. Only the
c-transform differs: so few cones are all tried.
"""

import numpy as np

from wassimg.kernels.jit import helper
from wassimg.measures import Floats
from wassimg.transport.geometry.points.cones import ROUNDINGS
from wassimg.transport.geometry.points.metric import chord_between
from wassimg.transport.problems.moves import Moves
from wassimg.transport.problems.small_pairs import SmallProblem
from wassimg.transport.proof.duals import dual_sum
from wassimg.transport.proof.pricing import checked_cost

CONE_ERROR = ROUNDINGS * 2.0**-53  # of a cone's length plus its weight; computing one rounds five times


@helper
def prove_small_pair(problem: SmallProblem, moves: Moves, weights: Floats) -> tuple[float, float]:
    """Return a lower and an upper bound. Both sides must have points, and the sinks count from 0."""
    points, mass, sources, diameter, rounding, _, _ = problem
    starts, ends, masses = points[:sources], points[sources:], (mass[:sources], mass[sources:])
    upper = checked_cost((starts, ends), masses, moves, (0.0, 0.0), diameter, rounding, 0.0, None)

    heaviest = 0.0
    for sink in range(len(ends)):
        heaviest = max(heaviest, abs(weights[sink]))
    potentials, size = np.empty(sources), heaviest
    for source in range(sources):
        lowest = np.inf
        for sink in range(len(ends)):
            lowest = min(lowest, chord_between(starts, source, ends, sink, None) - weights[sink])
        potentials[source], size = lowest, max(size, abs(lowest))
    return dual_sum(masses, potentials, weights, size, rounding) - CONE_ERROR * (diameter + heaviest), upper
