"""Upper bounds from plans, which are checked and not trusted."""

from typing import Any

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.vectors import accumulate
from wassimg.transport.grids.rectangles import series_factor
from wassimg.transport.moves import UNIT, Moves
from wassimg.transport.problem import Problem


def plan_cost(problem: Problem, moves: Moves, *, from_centres: bool = False) -> float:
    """Pay for each move, and for destroying or creating whatever the moves leave unmatched on either side."""
    source, sources, sinks = problem.source, problem.source.centres, problem.sites
    step = source.pixel if source.spread and not from_centres else (0.0, 0.0)
    travel = _travel(sources.points, sinks.points, tuple(moves), step, 2 * problem.worst_price)
    unmatched = _unmatched(sources.mass, moves.sources, moves.amounts)
    unmatched += _unmatched(sinks.mass, moves.sinks, moves.amounts)
    return travel + unmatched * problem.worst_price + problem.rounding


@kernel
def _travel(starts: Any, ends: Any, moves: Any, step: Any, longest: float) -> float:
    sources, sinks, amounts = moves
    cost = lost = 0.0
    for k in range(len(amounts)):
        source, sink = np.uint64(sources[k]), np.uint64(sinks[k])
        xx, yy = (starts[source, 0] - ends[sink, 0]) ** 2, (starts[source, 1] - ends[sink, 1]) ** 2
        square, factor = series_factor(xx, yy, step) if step[0] else (xx + yy, 1.0)
        cost, lost = accumulate(cost, lost, abs(amounts[k]) * min(np.sqrt(square) * factor, longest))
    return (cost + lost) / UNIT


@kernel
def _unmatched(mass: Any, ends: Any, amounts: Any) -> float:
    moved = np.zeros(len(mass), np.int64)
    for k in range(len(ends)):
        moved[ends[k]] += amounts[k]
    total = lost = 0.0
    for k in range(len(mass)):
        total, lost = accumulate(total, lost, abs(mass[k] - moved[k] / UNIT))
    return total + lost
