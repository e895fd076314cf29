import numpy as np
import pytest
from wassimg.transport.proof.goal import Goal

from wassimg.options import Accuracy
from wassimg.transport.problem import image_problem


@pytest.fixture
def goal():
    even = np.full((10, 10), 0.01)
    return Goal(image_problem(even, np.eye(10) / 10, discrete=False), Accuracy())


def test_bounds_only_ever_tighten(goal):
    goal.tighten(lower=2, upper=3)
    goal.tighten(lower=1, upper=4)
    goal.tighten(lower=np.nan, upper=np.nan)
    goal.guess(9)
    assert (goal.lower, goal.estimate, goal.upper) == (2, 3, 3)


def test_bounds_that_cross_are_a_fault_and_not_a_gap_of_zero(goal):
    goal.tighten(lower=2 + 1e-9, upper=2)
    assert goal.lower == goal.upper
    with pytest.raises(RuntimeError):
        goal.tighten(upper=1.99)
