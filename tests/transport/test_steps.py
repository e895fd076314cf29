"""The written orders: the bounds hold after every step, and each kind of step gets somewhere."""

import itertools

import numpy as np
import oracles
import pictures
import problems
import pytest

from wassimg.kernels.workers import Workers
from wassimg.options import Accuracy
from wassimg.transport.discrete.between_points import PointSolve
from wassimg.transport.goal import Goal
from wassimg.transport.record import Record
from wassimg.transport.semidiscrete.steps import DensitySolve


def errors_by_step(source, target, model, most_steps):
    """For each kind of step, how far below and above the truth the bounds were after its last turn."""
    posed = problems.posed(source, target, model)
    least, most = oracles.enclosure(source, target, model)
    best = Record.of(posed.problem)
    given = posed.problem, Goal(posed.problem, Accuracy(tol=1e-9)), best, Workers()
    steps = PointSolve(*given).steps() if model == "discrete" else DensitySolve(*given).steps()
    errors = {}
    for taken, _ in itertools.pairwise(itertools.chain(itertools.islice(steps, most_steps), [None])):
        lower, upper = posed.enclose(best.lower, best.upper)
        assert lower <= most + 1e-9 and least - 1e-9 <= upper
        errors[taken.activity] = 1 - lower / least, upper / most - 1
    return errors


def test_between_points_each_step_narrows_its_own_bound():
    errors = errors_by_step(pictures.noise((50, 54), 0), pictures.noise((50, 54), 1), "discrete", 200)
    assert max(errors["c-transform and flow decomposition"]) < 0.015
    assert errors["local re-optimisation"][1] < 0.002 and errors["dual ascent"][0] < 0.005
    assert errors["network simplex"] == pytest.approx((0, 0), abs=1e-9)


def test_from_a_density_the_weights_close_what_the_flow_leaves():
    errors = errors_by_step(pictures.smooth((9, 19), 0), pictures.smooth((9, 19), 1), "semidiscrete", 60)
    assert errors["L-BFGS"][0] < 0.01 and max(errors["Newton's method"]) < 0.002


def test_over_short_moves_the_smoothed_cells_narrow_both_bounds_far_below_the_flow():
    source = pictures.smooth((12, 19), 0) ** 0.3
    errors = errors_by_step(source, np.roll(source, 1, 1), "semidiscrete", 12)
    assert max(errors["Newton's method on smoothed cells"]) < 0.08 < errors["cost of the flow"][1]
