"""The one loop: attempts take steps until the record proves what was asked for."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from wassimg.kernels.workers import TimeIsUp, Workers
from wassimg.results import Progress, no_progress
from wassimg.transport import work
from wassimg.transport.attempts import attempts_for
from wassimg.transport.goal import Goal
from wassimg.transport.moves import Moves, completed
from wassimg.transport.proof.moments import first_record
from wassimg.transport.proof.plans import plan_cost
from wassimg.transport.record import ERROR, PricedPlan, Record
from wassimg.transport.steering import Steering

LAST_BOUNDS = 0.4  # of a time limit at most, kept back for proving what an interrupted attempt has reached


class Solution(NamedTuple):
    best: Record
    estimate: float
    misplaced_mass: float
    shortfall: str | None  # why the solve ended short of the goal
    is_rough: bool = False  # whether the bounds are as asked, but the estimate may be further off than usual


def solve(
    goal: Goal, workers: Workers, coarsen: str = "blocks", progress: Progress = no_progress
) -> Solution:
    best, attempts = first_record(goal.problem), attempts_for(goal, workers, coarsen)
    steering, first_gap, done = Steering(attempts, goal), best.gap, 0.0
    limit, shortfall = goal.accuracy.time_limit or math.inf, "no more progress is possible"
    workers.deadline = limit - min(LAST_BOUNDS * limit, work.last_bounds_seconds(goal.problem.pixels))
    try:
        while not (goal.is_proven_by(best) and goal.is_settled_by(best)) and (
            choice := steering.choose(best)
        ):
            attempt, bid = choice
            progress(done := max(done, _share_done(first_gap, best, goal)), attempt.activity)
            workers.check()
            before, best = best, best.narrowed_by(attempt.step(best))
            steering.account(attempt, bid, before, best)
    except TimeIsUp:
        shortfall, workers.deadline = f"the time limit of {limit:g} s was reached", limit
        with suppress(TimeIsUp):
            for attempt in attempts:
                best = best.narrowed_by(attempt.wrap_up(best))
    workers.deadline = math.inf
    return _concluded(best, goal, None if goal.is_proven_by(best) else shortfall)


def _concluded(best: Record, goal: Goal, shortfall: str | None) -> Solution:
    """Keep of the record what the goal is about."""
    estimate, problem = best.estimate.value, goal.problem
    if goal.needs_plan:  # a solve that was cut short may have none yet
        moves = completed(problem, best.plan.moves if best.plan else Moves.none())
        cost = best.plan.cost if best.plan else plan_cost(problem, moves, from_centres=True)
        best, misplaced = replace(best, plan=PricedPlan(moves, cost, math.inf), cells=None), 0.0
    else:
        counted = best.cells or (best.levels[-1] if best.levels else None)
        best, misplaced = (
            replace(best, plan=None),
            counted.misplaced_mass if counted else float(bool(shortfall)),
        )
    is_rough = not (shortfall or goal.is_settled_by(best)) and best.estimate.doubt > ERROR * (
        estimate + goal.known
    )
    return Solution(
        replace(best, upper=goal.upper(best), fluxes=None), estimate, misplaced, shortfall, is_rough
    )


def _share_done(first_gap: float, best: Record, goal: Goal) -> float:
    """By the digits gained, of those that are wanted."""
    last_gap = min(goal.close_gap(best.upper), best.gap)
    return (
        math.log(first_gap / best.gap) / math.log(first_gap / last_gap) if 0 < last_gap < first_gap else 0.0
    )
