"""Local re-optimisation: make a plan cheaper by solving exactly for the moves whose midpoints share a window.

The moves of a window keep their sums on both sides, so the whole stays a plan. A flow gets the long distances
right and the last pixel wrong, and that is what windows correct.
"""

import math

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.types import Indices
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.discrete.window_simplex import StepSchedule, solve_windows
from wassimg.transport.geometry.points.morton import morton_tree
from wassimg.transport.problems.moves import NOBODY, Amounts, Moves, amounts_of, leftovers
from wassimg.transport.problems.points import Problem

MOVES_PER_CALL = 1 << 14  # some hundredths of a second
STEP = 0.3  # cells; pairs over two steps from a tie are seldom in the best plan
SLACK = 0.01  # cells; smaller savings take many pivots and gain nothing that shows
GROWTH, MOST_ROUNDS = 2.0, 200  # of the step, in one window that holds everything; a dozen rounds are usual
EXACT_SLACK = 128  # times the rounding of the problem: the least saving that is pursued there


def reoptimised(
    problem: Problem, moves: Moves, weights: Floats, size: int, shift: float, workers: Workers
) -> tuple[Moves, float]:
    """Return a plan that is hardly ever more expensive, and the work that it took.

    A window has up to `size` moves. Each `shift` from 0 to 1 puts their borders elsewhere.
    """
    if problem.mass_cost < math.inf:  # what is destroyed or created may be moved instead
        moves = Moves.joined([moves, _unmoved(*leftovers(problem, moves))])
    tree = morton_tree(_midpoints(problem.source.points, problem.target.points, moves), size, shift)
    cell, windows = problem.lattice.step, tree.leaves
    rounds = StepSchedule(STEP * cell, 1.0, 2, SLACK * cell, problem.diameter, problem.mass_cost)
    batches = np.array_split(windows, min(len(tree.order) // MOVES_PER_CALL + 1, len(windows)))
    solved = workers.map(
        lambda some: _solved(problem, weights, moves, tree.order, some, rounds, np.empty(0)), batches
    )
    return Moves.joined(part for part, _ in solved), sum(spent for _, spent in solved)


def solved_at_once(problem: Problem, weights: Floats, step: float) -> tuple[Moves, Floats, float]:
    """The optimal plan and weights of a small problem, as one window, and the work that they took."""
    # A point without a row would get no weight.
    moves = _unmoved(*(amounts_of(side.mass).clip(1) for side in (problem.source, problem.target)))
    slack, optimal = EXACT_SLACK * problem.rounding, np.empty(len(weights))
    rounds = StepSchedule(step, GROWTH, MOST_ROUNDS, slack, problem.diameter, problem.mass_cost)
    order, window = np.arange(problem.size, dtype=np.int32), np.array([[0, problem.size]], np.int32)
    moves, spent = _solved(problem, weights, moves, order, window, rounds, optimal)
    return moves, problem.centred(optimal), spent


def _solved(
    problem: Problem, weights: Floats, moves: Moves, order: Indices, windows: Indices, rounds: StepSchedule,
    new_weights: Floats,
) -> tuple[Moves, float]:  # fmt: skip
    ends = problem.source.points, problem.target.points
    better, counts = solve_windows(*ends, weights, moves, order, windows, rounds, problem.radius, new_weights)
    return Moves(*better), work.simplex(*counts)


def _unmoved(leaving: Amounts, arriving: Amounts) -> Moves:
    """A row to nobody for each source that has mass left, and one from nobody for each such sink."""
    sources, sinks = leaving.nonzero()[0], arriving.nonzero()[0]
    ends = np.full((2, len(sources) + len(sinks)), NOBODY, np.int32)
    ends[0, : len(sources)], ends[1, len(sources) :] = sources, sinks
    return Moves(ends[0], ends[1], np.concatenate([leaving[sources], arriving[sinks]]))


@kernel
def _midpoints(starts: Floats, ends: Floats, moves: Moves) -> Floats:
    sources, sinks, _ = moves
    middles = np.empty((len(sources), starts.shape[1]))
    for k in range(len(sources)):
        for axis in range(starts.shape[1]):
            start = starts[sources[k], axis] if sources[k] != NOBODY else ends[sinks[k], axis]
            middles[k, axis] = (start + ends[sinks[k], axis]) / 2 if sinks[k] != NOBODY else start
    return middles
