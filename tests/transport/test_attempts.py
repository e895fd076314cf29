"""Each attempt alone, with only what it builds on: every step is true, and together they get somewhere."""

import math

import oracles
import pictures
import problems
import pytest
from wassimg.transport.attempts.attempt import Attempt, Bid
from wassimg.transport.attempts.descending import Descending
from wassimg.transport.attempts.fitting import Fitting
from wassimg.transport.attempts.flowing import Flowing
from wassimg.transport.attempts.lifting import Lifting
from wassimg.transport.attempts.pivoting import Pivoting
from wassimg.transport.attempts.planning import Rematching, Stranding
from wassimg.transport.attempts.transforming import Transforming
from wassimg.transport.steering import Steering

from wassimg.kernels.workers import Workers
from wassimg.options import Accuracy
from wassimg.transport.goal import Goal
from wassimg.transport.proof.moments import first_record
from wassimg.transport.record import Record

PAIRS = {
    "discrete": (pictures.noise((36, 40), 0), pictures.noise((36, 40), 1)),
    "semidiscrete": (pictures.smooth((9, 19), 0), pictures.smooth((9, 19), 1)),
}


def descending(goal, workers):
    return Descending(goal, workers, "blocks")


@pytest.mark.parametrize(
    ("model", "kinds", "below", "above"),
    [
        ("discrete", [Flowing], 1, 0.2),
        ("discrete", [Flowing, Transforming], 0.03, 0.2),
        ("discrete", [Flowing, Stranding], 1, 0.04),
        ("discrete", [Flowing, Transforming, Stranding, Rematching], 0.03, 0.002),
        ("discrete", [Flowing, Transforming, Stranding, Lifting], 0.006, 0.04),
        ("discrete", [Pivoting], 1e-9, 1e-9),
        ("semidiscrete", [Flowing, Transforming], 0.03, 0.05),
        ("semidiscrete", [descending, Fitting], 0.002, 0.002),
    ],
)
def test_every_step_is_true_and_the_last_is_close(model, kinds, below, above):
    posed = problems.posed(*PAIRS[model], model)
    least, most = oracles.enclosure(*PAIRS[model], model)
    goal, best = Goal(posed.problem, Accuracy(tol=1e-3)), first_record(posed.problem)
    for attempt in (kind(goal, Workers()) for kind in kinds):
        for _ in range(12):
            if attempt.bid(best).work < math.inf and not goal.is_proven_by(best):
                best = best.narrowed_by(attempt.step(best))
            lower, upper = posed.enclose(best.lower, best.upper)
            assert lower <= most + 1e-9 and least - 1e-9 <= upper
    assert least * (1 - below) <= lower and upper <= most * (1 + above)


class Boasting(Attempt):
    def __init__(self, goal, work):
        super().__init__(goal, Workers())
        self.work = work

    def bid(self, best):
        return Bid(self.work)

    def step(self, best):
        return Record()


def test_cheap_steps_that_gain_nothing_give_way_to_a_dear_one():
    goal = Goal(problems.posed(*PAIRS["discrete"], "discrete").problem, Accuracy())
    cheap, dear, best = Boasting(goal, 1.0), Boasting(goal, 10.5), Record(1, 2)
    steering, chosen = Steering([cheap, dear], goal), []
    for _ in range(11):
        attempt, bid = steering.choose(best)
        steering.account(attempt, bid, best, best)
        chosen.append(attempt)
    assert chosen == [cheap] * 10 + [dear]


def test_work_on_the_estimate_alone_is_bounded():
    goal = Goal(problems.posed(*PAIRS["discrete"], "discrete").problem, Accuracy())
    best, steering = Record(0.96, 1), Steering([Boasting(goal, 1e9)], goal)
    assert goal.is_proven_by(best) and not goal.is_settled_by(best)
    for _ in range(100):
        if choice := steering.choose(best):
            steering.account(*choice, best, best)
    assert choice is None
