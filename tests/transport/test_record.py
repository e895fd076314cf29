"""The record of the best that is known, and the goal that judges it."""

import numpy as np
import problems
import pytest

from wassimg.options import Accuracy
from wassimg.transport.goal import Goal
from wassimg.transport.record import Guess, Record


def goal_for(model, **accuracy):
    even = np.ones((60, 60))
    return Goal(problems.posed(even, even + np.eye(60), model).problem, Accuracy(**accuracy))


def test_bounds_only_ever_tighten():
    best = Record(2, 3).narrowed_by(Record(1, 4)).narrowed_by(Record(np.nan, np.nan))
    assert (best.lower, best.upper) == (2, 3)


def test_bounds_that_cross_are_a_fault_and_not_a_gap_of_zero():
    with pytest.raises(RuntimeError):
        Record(2, 3).narrowed_by(Record(upper=1.99))


def test_a_refuted_guess_gives_way_to_the_middle_and_to_any_other():
    best = Record(2, 3, guess=Guess(9, 0.001))
    assert best.estimate.value == 2.5
    assert best.narrowed_by(Record(guess=Guess(2.2, 0.1))).estimate.value == 2.2


def test_a_lower_bound_rules_out_what_a_guess_does_not_explain():
    best = Record(2, 3, guess=Guess(2.9, 0.01, explained=0.6), flow_lower=2)
    assert best.estimate[:2] == pytest.approx((2.75, 0.11))
    assert best.narrowed_by(Record(2.9)).estimate[:2] == pytest.approx((2.9, 0.01))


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
    assert goal_for(model).is_proven_by(Record(lower, upper)) == enough


def test_no_guess_ends_a_solve():
    assert not goal_for("discrete").is_proven_by(Record(1, 2, guess=Guess(1.5, 0.0)))
    assert not goal_for("semidiscrete", tol=0.001).is_proven_by(Record(0.498, 0.5, guess=Guess(0.499, 0.0)))
