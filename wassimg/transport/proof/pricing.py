"""Upper bounds from plans, which are checked and not trusted."""

import math

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.types import Indices
from wassimg.kernels.vectors import accumulate
from wassimg.measures import Floats
from wassimg.transport.geometry.points.metric import (
    Radius,
    arc,
    chord_between,
    mean_distance_series,
    place_error,
)
from wassimg.transport.problems.moves import UNIT, Amounts, Moves
from wassimg.transport.problems.points import ROUNDING, Problem


def plan_cost(problem: Problem, moves: Moves, pixel: tuple[float, ...] = (0.0, 0.0)) -> float:
    """Bound the distance from above by the cost of the moves, and of all that they leave unmatched.

    With a `pixel`, each source is spread evenly over a rectangle of that size.
    """
    source, target, radius = problem.source, problem.target, problem.radius
    longest = 2 * problem.unmatched_cost + pixel[0] + pixel[1]
    ends, masses = (source.points, target.points), (source.mass, target.mass)
    return checked_cost(ends, masses, moves, pixel, longest, problem.rounding, place_error(radius), radius)


@helper
def checked_cost(
    points: tuple[Floats, Floats], masses: tuple[Floats, Floats], moves: Moves, pixel: tuple[float, ...],
    longest: float, rounding: float, chord_error: float, radius: Radius,
) -> float:  # fmt: skip
    """Return `plan_cost` for bare arrays. `longest` is twice the price of a unit of unmatched mass."""
    if not _is_sane(moves, len(masses[0]), len(masses[1])):
        return math.inf
    travel = _travel(points[0], points[1], moves, pixel, longest, chord_error, radius)
    unmatched = _unmatched(masses[0], moves.sources, moves.amounts)
    unmatched += _unmatched(masses[1], moves.sinks, moves.amounts)
    return travel + unmatched * longest / 2 + rounding + ROUNDING * longest


@kernel
def _is_sane(moves: Moves, source_count: int, sink_count: int) -> bool:
    """Whether all ends exist, and no sum of amounts can overflow."""
    (sources, sinks, amounts), strays, total = moves, 0, 0.0
    for k in range(len(amounts)):
        strays += (sources[k] < 0) | (sources[k] >= source_count) | (sinks[k] < 0) | (sinks[k] >= sink_count)
        total += abs(np.float64(amounts[k]))
    return strays == 0 and total < 2.0**62


@kernel
def _travel(
    starts: Floats,
    ends: Floats,
    moves: Moves,
    pixel: tuple[float, ...],
    longest: float,
    chord_error: float,
    radius: Radius,
) -> float:
    """Return the sum of mass times length over the moves, rounded up."""
    sources, sinks, amounts = moves
    cost = lost = 0.0
    for k in range(len(amounts)):
        source, sink = np.uint64(sources[k]), np.uint64(sinks[k])
        if pixel[0]:
            xx, yy = (starts[source, 0] - ends[sink, 0]) ** 2, (starts[source, 1] - ends[sink, 1]) ** 2
            square, factor = mean_distance_series(xx, yy, pixel)
            length = np.sqrt(square) * factor
        else:
            length = arc(chord_between(starts, source, ends, sink, radius) + chord_error, radius)
        cost, lost = accumulate(cost, lost, abs(amounts[k]) * min(length, longest))
    return (cost + lost) / UNIT


@kernel
def _unmatched(mass: Floats, ends: Indices, amounts: Amounts) -> float:
    """Return the 1-norm of the difference between the masses and the plan's marginal on their side."""
    moved = np.zeros(len(mass), np.int64)
    for k in range(len(ends)):
        moved[ends[k]] += amounts[k]
    total = lost = 0.0
    for k in range(len(mass)):
        total, lost = accumulate(total, lost, abs(mass[k] - moved[k] / UNIT))
    return total + lost
