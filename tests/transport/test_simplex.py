import numpy as np
import oracles
import pictures
import pytest
from wassimg.transport.exact.programme import Programme

from wassimg.transport.problem import image_problem
from wassimg.transport.runtime.workers import Workers

BOARD = np.indices((12, 12)).sum(axis=0) % 2.0


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (pictures.noise((15, 15), 0), pictures.noise((15, 15), 1)),
        (pictures.spiky((9, 20), 2), pictures.smooth((13, 7), 3)),
        (pictures.sparse((200, 200), 4, 40), pictures.sparse((200, 200), 5, 30)),
        (BOARD, 1 - BOARD),
        (np.pad(np.ones((6, 6)), ((0, 9), (0, 9))), np.pad(np.ones((6, 6)), ((9, 0), (9, 0)))),
    ],
    ids=["noise", "unequal", "sparse", "ties", "translation"],
)
def test_bounds_hold_in_every_round_from_useless_weights_and_meet_at_the_optimum(source, target):
    problem = image_problem(source / source.sum(), target / target.sum(), discrete=True)
    exact = oracles.discrete_distance(source, target) * problem.source.pixel / problem.share
    programme = Programme(problem.source, problem.target, np.zeros(problem.target.pixels), Workers())
    while not programme.advance():
        assert programme.lower - 1e-9 <= exact <= programme.upper + 1e-9
    assert (programme.lower, programme.upper) == pytest.approx((exact, exact), rel=1e-9)
