"""The record of the best that is known, and the goal that judges it."""

import numpy as np
import problems
import pytest

from wassimg.options import Accuracy
from wassimg.transport.goal import Goal
from wassimg.transport.record import Estimate, Record


def goal_for(model, **accuracy):
    even = np.ones((60, 60))
    return Goal(problems.posed(even, even + np.eye(60), model).problem, Accuracy(**accuracy))


def record(lower, upper, **more):
    return Record(lower, upper, lambda: np.zeros(1), **more)


@pytest.mark.parametrize(("lower", "upper"), [(1, 4), (np.nan, np.nan)])
def test_bounds_only_ever_tighten(lower, upper):
    best = record(2, 3)
    best.raise_lower(lower, np.ones(1))
    best.reduce_upper(upper)
    assert (best.lower, best.upper, best.weights()) == (2, 3, 0)


def test_bounds_that_cross_are_a_fault_and_not_a_gap_of_zero():
    with pytest.raises(RuntimeError):
        record(2, 3).reduce_upper(1.99)


def test_an_estimate_that_the_bounds_refute_gives_way_to_their_middle():
    assert record(2, 3, fitted=Estimate(9, 0.001)).estimate == (2.5, 0.5)
    assert record(2, 3, fitted=Estimate(2.2, 0.1)).estimate == (2.2, 0.1)


@pytest.mark.parametrize(
    ("model", "lower", "upper", "enough"),
    [
        ("discrete", 99.1, 100, True),
        ("discrete", 98.9, 100, False),
        ("discrete", 0.96, 1, True),
        ("discrete", 0.94, 1, False),
        ("discrete", 4.85, 5, False),
        ("semidiscrete", 0.41, 0.5, True),
        ("semidiscrete", 0.39, 0.5, False),
    ],
)
def test_the_default_accuracy(model, lower, upper, enough):
    assert goal_for(model).is_met_by(record(lower, upper)) == enough


def test_between_points_a_gap_over_one_per_cent_ends_a_solve_only_after_much_work():
    goal = goal_for("discrete")
    assert goal.is_finished_with(record(0.991, 1)) and not goal.is_finished_with(record(0.96, 1))
    assert goal.is_finished_with(record(0.96, 1, work=1e12))
    assert not goal.is_finished_with(record(0.94, 1, work=1e12))


def test_no_estimate_stands_in_for_the_bounds():
    goal = goal_for("semidiscrete", tol=0.001)
    assert not goal.is_finished_with(record(0.498, 0.5, fitted=Estimate(0.499, 0.0), work=1e12))
