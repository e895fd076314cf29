"""Many small pairs on one grid, each posed, solved and proven in one compiled loop.

These are the steps that `PointSolve` takes for few points, without the Python between them, which would take
as long again.
"""

import math

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.types import Longs
from wassimg.measures import Floats
from wassimg.transport.discrete.between_points import COLD_STEP
from wassimg.transport.discrete.simplex import bare_star, empty_moves, write_moves
from wassimg.transport.discrete.window_simplex import StepSchedule, solve_window
from wassimg.transport.discrete.windows import EXACT_SLACK, GROWTH, MOST_ROUNDS
from wassimg.transport.geometry.points.metric import chord_between
from wassimg.transport.problems.moves import UNIT, Moves
from wassimg.transport.problems.small_pairs import SmallProblem, pose_small_pair
from wassimg.transport.proof.small_pairs import prove_small_pair


@kernel
def solve_small_pairs(images: Floats, pairs: Longs, centres: Floats) -> Floats:
    """Return for each pair a row with its problem's lower bound, upper bound, estimate, `share` and `error`.

    A pair names two rows of `images`. If rounding is all that they differ by, the upper bound is infinite.
    """
    found = np.zeros((len(pairs), 5))
    for k in range(len(pairs)):
        problem = pose_small_pair(images[pairs[k, 0]], images[pairs[k, 1]], centres)
        found[k, 1], found[k, 3], found[k, 4] = np.inf, problem.share, problem.error
        if 0 < problem.sources < len(problem.mass):
            moves, weights, found[k, 2] = _optimum(problem)
            found[k, 0], found[k, 1] = prove_small_pair(problem, moves, weights)
    return found


@helper
def _optimum(problem: SmallProblem) -> tuple[Moves, Floats, float]:
    """Return the best plan, the sinks' weights, centred on 0, and the plan's cost, which is not proven."""
    points, mass, sources, diameter, rounding, _, _ = problem
    tree, no_moves = bare_star(len(mass), sources), np.empty(0, np.int32)
    for node in range(len(mass)):
        tree.flow[node] = max(int64(mass[node] * UNIT), 1)
    _start_with_slope(problem, tree.caps)
    rounds = StepSchedule(COLD_STEP * diameter, GROWTH, MOST_ROUNDS, EXACT_SLACK * rounding, diameter, np.inf)
    solve_window(tree, points, no_moves, no_moves, rounds, None)

    moves = empty_moves(len(mass))
    count, cost = write_moves(tree, moves, int64(0)), 0.0
    for k in range(count):
        length = chord_between(points, moves.sources[k], points, moves.sinks[k], None)
        cost += moves.amounts[k] / UNIT * length
        moves.sinks[k] -= sources
    weights, least, most = tree.caps[sources:], np.inf, -np.inf
    for weight in weights:
        least, most = min(least, weight), max(most, weight)
    for sink in range(len(weights)):
        weights[sink] -= (least + most) / 2
    return Moves(moves.sources[:count], moves.sinks[:count], moves.amounts[:count]), weights, cost


@helper
def _start_with_slope(problem: SmallProblem, caps: Floats) -> None:
    """Give the sinks weights that rise in the direction in which the centre of mass moves."""
    points, mass, sources, _, _, _, _ = problem
    x = y = 0.0
    for node in range(len(mass)):
        signed = -mass[node] if node < sources else mass[node]
        x, y = x + signed * points[node, 0], y + signed * points[node, 1]
    length = max(math.sqrt(x * x + y * y), 1e-100)
    for sink in range(sources, len(mass)):
        caps[sink] = (x * points[sink, 0] + y * points[sink, 1]) / length
