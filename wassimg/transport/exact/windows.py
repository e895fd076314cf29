"""Make a plan cheaper by solving exactly, window by window, for the moves whose midpoints lie there.

The moves of a window keep their sums on both sides, so the whole stays a plan. A flow gets the long ways
right and the last pixel wrong, and that is what windows mend.
"""

import math
from typing import Any

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.vectors import dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.exact.window_simplex import solve_windows
from wassimg.transport.moves import NOBODY, UNIT, Amounts, Moves, leftovers
from wassimg.transport.problem import Problem

MOVES_PER_CALL = 1 << 14  # some hundredths of a second
SAMPLES = 6
STRIDE = 47  # each sample takes every so many windows; a prime, so as not to fall in with a pattern
PROBED = SAMPLES / STRIDE
WIDE_SAMPLES = 16
GOLDEN = 0.618  # of a window; shifts by its multiples keep new borders far from all earlier ones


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
        before = windows.inside(ranges)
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


def probed_rest(problem: Problem, moves: Moves, weights: Floats, size: int, workers: Workers) -> float:
    """Estimate what windows twice as wide would gain after `improved`, over what that gains itself.

    Windows are drawn by their mass, so that a few heavy ones are not missed.
    """
    wide = _Windows(problem, moves, weights, 4 * size, 0.0)
    masses = np.add.reduceat(wide.moves.amounts[wide.order], wide.ranges[:, 0]).astype(float)
    # Even steps would fall in with a pattern.
    draws = (np.arange(WIDE_SAMPLES) + np.arange(1, WIDE_SAMPLES + 1) * GOLDEN % 1) / WIDE_SAMPLES
    drawn, counts = np.unique(np.searchsorted(np.cumsum(masses), draws * masses.sum()), return_counts=True)

    def gains(window: int) -> Floats:
        before = wide.inside(wide.ranges[window : window + 1])
        first = wide.solved_within(before, wide.side / 2, 2 * size)
        whole = _with_unmoved(before, first)
        second = wide.solved_within(whole, math.inf, len(whole.amounts))
        return np.diff([_saving(problem, plan) for plan in (before, first, second)]) / masses[window]

    gain, rest = counts @ np.array(workers.map(gains, drawn.tolist()))
    return float(np.clip(rest / gain, 0, 1)) if gain > 0 else 1.0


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
        self.side, self.ranges = side, np.column_stack([starts[:-1], starts[1:]])

    def inside(self, ranges: Any) -> Moves:
        rows = np.concatenate([self.order[:0], *(self.order[first:last] for first, last in ranges)])
        return Moves(*(column[rows] for column in self.moves))

    def solved(self, ranges: Any) -> Moves:
        return self._solved(self.moves, self.order, ranges)

    def solved_within(self, some: Moves, side: float, most: int) -> Moves:
        """Solve a part of the plan in windows of its own."""
        order, starts = _by_window(*self._ends, tuple(some), side, 0.0, most)
        return self._solved(some, order, np.column_stack([starts[:-1], starts[1:]]))

    def _solved(self, moves: Moves, order: Any, ranges: Any) -> Moves:
        return Moves(*solve_windows(*self._ends, self._weights, tuple(moves), order, ranges, self._rule))


def _with_leftovers(problem: Problem, moves: Moves) -> Moves:
    leaving, arriving = leftovers(problem, moves)
    sources, sinks = (np.flatnonzero(left).astype(np.int32) for left in (leaving, arriving))
    return _with_idle(moves, (sources, leaving[sources]), (sinks, arriving[sinks]))


def _with_unmoved(before: Moves, after: Moves) -> Moves:
    """For a part of a plan, the leftovers are what `before` held and `after` does not move."""
    both = Moves.joined([before, after._replace(amounts=-after.amounts)])

    def unmoved(ends: Any) -> tuple[Any, Amounts]:
        names, numbers = np.unique(ends, return_inverse=True)
        left = np.zeros(len(names), np.int64)
        np.add.at(left, numbers, both.amounts)
        kept = (left > 0) & (names != NOBODY)
        return names[kept], left[kept]

    return _with_idle(after, unmoved(both.sources), unmoved(both.sinks))


def _with_idle(moves: Moves, destroyed: tuple[Any, Amounts], created: tuple[Any, Amounts]) -> Moves:
    """What is destroyed or created may be moved instead, so it gets rows of its own."""
    (sources, leaving), (sinks, arriving) = destroyed, created
    to_nobody = Moves(sources, np.full_like(sources, NOBODY), leaving)
    return Moves.joined([moves, to_nobody, Moves(np.full_like(sinks, NOBODY), sinks, arriving)])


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
