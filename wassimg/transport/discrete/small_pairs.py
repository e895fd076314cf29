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
from wassimg.transport.discrete.windows import EXACT_SLACK, MOST_ROUNDS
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
    _guess_weights(problem, tree.caps[sources:])
    # From so good a start, a step that does not grow needs the fewest pivots.
    rounds = StepSchedule(COLD_STEP * diameter, 1.0, MOST_ROUNDS, EXACT_SLACK * rounding, diameter, np.inf)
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
def _guess_weights(problem: SmallProblem, weights: Floats) -> None:
    """Give each sink its mean distance from the sources less that from the sinks, scaled to a slope of 1.

    That is the potential of the energy distance. It rises along the flow, much as the best one does.
    """
    points, mass, sources, diameter, _, _, _ = problem
    steepest, least, most = 1e-100, np.inf, -np.inf
    for sink in range(len(weights)):
        x, y = points[sources + sink, 0], points[sources + sink, 1]
        weight = slope_x = slope_y = 0.0
        for node in range(len(mass)):
            signed = mass[node] if node < sources else -mass[node]
            dx, dy = x - points[node, 0], y - points[node, 1]
            length = math.sqrt(dx * dx + dy * dy) + 1e-100
            pull = signed / length
            weight, slope_x, slope_y = weight + signed * length, slope_x + pull * dx, slope_y + pull * dy
        steepest = max(steepest, math.sqrt(slope_x**2 + slope_y**2))
        weights[sink], least, most = weight, min(least, weight), max(most, weight)
    steepest = max(steepest, (most - least) / diameter)  # by symmetry it may be flat at every sink
    for sink in range(len(weights)):
        weights[sink] = (weights[sink] - least) / steepest
