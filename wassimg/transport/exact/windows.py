"""Make a plan cheaper by solving exactly, window by window, for the moves whose midpoints lie there.

The moves of a window keep their sums on both sides, so the whole stays a plan. A flow gets the long ways
right and the last pixel wrong, and that is what windows mend.
"""

import math
from typing import Any

import numpy as np

from wassimg.measures import Floats
from wassimg.transport.exact.window_simplex import solve_windows
from wassimg.transport.moves import NOBODY, UNIT, Moves, leftovers
from wassimg.transport.problem import Problem
from wassimg.transport.runtime.jit import kernel
from wassimg.transport.runtime.vectors import dot
from wassimg.transport.runtime.workers import Workers

MOVES_PER_CALL = 1 << 14  # some hundredths of a second
SAMPLES = 6
STRIDE = 47  # each sample takes every so many windows; a prime, so as not to fall in with a pattern
PROBED = SAMPLES / STRIDE


def improved(
    problem: Problem, moves: Moves, weights: Floats, size: int, shift: float, workers: Workers
) -> Moves:
    """Return a plan that is hardly ever dearer.

    A window has about `size` moves, and the grid of windows is moved by `shift` of one.
    """
    windows = _Windows(problem, moves, weights, size, shift)
    batches = np.array_split(
        windows.ranges, min(len(windows.order) // MOVES_PER_CALL + 1, len(windows.ranges))
    )
    return Moves.joined(workers.map(windows.solved, batches))


def probed_gain(
    problem: Problem, moves: Moves, weights: Floats, size: int, workers: Workers
) -> tuple[float, float]:
    """Estimate from samples of the windows what `improved` would gain, and the error of that."""
    windows = _Windows(problem, moves, weights, size, 0.0)

    def sample(number: int) -> tuple[float, float]:
        ranges = np.ascontiguousarray(windows.ranges[number * STRIDE // SAMPLES :: STRIDE])
        rows = np.concatenate([windows.order[:0], *(windows.order[first:last] for first, last in ranges)])
        before = Moves(*(column[rows] for column in windows.moves))
        return _saving(problem, windows.solved(ranges)) - _saving(problem, before), float(
            before.amounts.sum()
        )

    gains, masses = np.array(workers.map(sample, range(SAMPLES))).T
    share = masses.sum() / float(windows.moves.amounts.sum())
    if not PROBED / 2 < share < 2 * PROBED:  # a few windows hold most of the mass
        return 0.0, math.inf
    gain = gains.sum() / share
    return float(gain), float(
        np.std(gains - masses * (gains.sum() / masses.sum()), ddof=1) * math.sqrt(SAMPLES) / share
    )


def _saving(problem: Problem, moves: Moves) -> float:
    """Against destroying and creating all."""
    sources, sinks, amounts = (
        column[(moves.sources != NOBODY) & (moves.sinks != NOBODY)] for column in moves
    )
    ways = problem.source.centres.points[sources] - problem.sites.points[sinks]
    return dot(np.maximum(2 * problem.worst_price - np.hypot(ways[:, 0], ways[:, 1]), 0), amounts / UNIT)


class _Windows:
    def __init__(self, problem: Problem, moves: Moves, weights: Floats, size: int, shift: float) -> None:
        self.moves = _with_leftovers(problem, moves) if problem.price < math.inf else moves
        self._ends, self._weights = (problem.source.centres.points, problem.sites.points), weights
        self._rule = problem.source.spacing, problem.price, problem.extent
        area = (
            min(problem.source.pixels + problem.site_count, problem.source.mass.size)
            * problem.source.spacing**2
        )
        side = math.sqrt(size * area / max(len(self.moves.amounts), 1))
        while True:  # where mass is sparse, windows of this side are emptier than they need be
            self.order, starts = _by_window(*self._ends, tuple(self.moves), side, shift, 2 * size)
            if len(starts) <= 5 + 2 * len(self.order) / size:
                break
            side *= 1.5
        self.ranges = np.column_stack([starts[:-1], starts[1:]])

    def solved(self, ranges: Any) -> Moves:
        return Moves(
            *solve_windows(*self._ends, self._weights, tuple(self.moves), self.order, ranges, self._rule)
        )


def _with_leftovers(problem: Problem, moves: Moves) -> Moves:
    """What is destroyed or created may be moved instead."""
    leaving, arriving = leftovers(problem, moves)
    sources, sinks = (np.flatnonzero(left).astype(np.int32) for left in (leaving, arriving))
    destroyed = Moves(sources, np.full_like(sources, NOBODY), leaving[sources])
    return Moves.joined([moves, destroyed, Moves(np.full_like(sinks, NOBODY), sinks, arriving[sinks])])


@kernel
def _by_window(starts: Any, ends: Any, moves: Any, side: float, shift: float, most: int) -> Any:
    """Return the moves in order of their windows, and where each window starts; a crowded one is several."""
    sources, sinks, _ = moves
    buckets = len(sources) // 8 + 1
    keys, counts = np.empty(len(sources), np.int32), np.zeros(buckets + 1, np.int64)
    for k in range(len(sources)):
        one = starts[sources[k]] if sources[k] != NOBODY else ends[sinks[k]]
        other = ends[sinks[k]] if sinks[k] != NOBODY else one
        column = np.int64(np.floor((one[0] + other[0]) / (2 * side) + shift))
        row = np.int64(np.floor((one[1] + other[1]) / (2 * side) + shift))
        keys[k] = (row * 7919 + column) % buckets  # windows that share a bucket are solved as one
        counts[keys[k] + 1] += 1
    firsts, windows = np.empty(buckets + len(sources) // most + 2, np.int64), 0
    for bucket in range(buckets):
        count, pieces = counts[bucket + 1], (counts[bucket + 1] + most - 1) // most
        for piece in range(pieces):
            firsts[windows], windows = counts[bucket] + count * piece // pieces, windows + 1
        counts[bucket + 1] += counts[bucket]
    firsts[windows], order = len(sources), np.empty(len(sources), np.int32)
    for k in range(len(sources)):
        order[counts[keys[k]]] = k
        counts[keys[k]] += 1
    return order, firsts[: windows + 1].copy()
