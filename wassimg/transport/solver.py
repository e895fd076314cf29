"""The one loop: take a model's steps, in their written order, until the record is what was asked for."""

import math
from contextlib import suppress
from typing import NamedTuple

from wassimg.kernels.workers import TimeIsUp, Workers
from wassimg.results import Progress, no_progress
from wassimg.system.imports import importing
from wassimg.transport.discrete.between_points import PointSolve
from wassimg.transport.driver import Steps
from wassimg.transport.goal import Goal
from wassimg.transport.problems.moves import Moves, completed
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.pricing import plan_cost
from wassimg.transport.record import PricedPlan, Record

WRAP_UP_SHARE = 0.4  # of a time limit at most, kept back for proving what an interrupted step has reached
WRAP_UP_SECONDS, WRAP_UP_SECONDS_PER_POINT = 0.01, 4e-7


class Solution(NamedTuple):
    """What a solve hands back."""

    best: Record
    misplaced_mass: float
    shortfall: str | None  # why the solve ended short of the goal
    limits_gap: bool = True  # whether the gap had a target; the thesis's method has none of its own


def solve(
    goal: Goal, workers: Workers, coarsen: str = "blocks", progress: Progress = no_progress
) -> Solution:
    """Narrow the bounds until the goal is finished with, the steps run out, or time is up.

    The steps are a generator that yields the name of each before it takes it.
    """
    problem, best = goal.problem, Record.of(goal.problem)
    steps = _steps_towards(goal, best, workers, coarsen)
    limit, shortfall = goal.accuracy.time_limit or math.inf, "no more progress is possible"
    workers.deadline = limit - min(
        WRAP_UP_SHARE * limit, WRAP_UP_SECONDS + WRAP_UP_SECONDS_PER_POINT * problem.size
    )
    first_gap, done = best.gap, 0.0
    try:
        for activity in steps:
            if goal.is_finished_with(best):
                break
            progress(done := max(done, _share_done(first_gap, best, goal)), activity)
            workers.check()
    except TimeIsUp:
        shortfall, workers.deadline = f"the time limit of {limit:g} s was reached", limit
        with suppress(TimeIsUp):
            if best.wrap_up:
                best.wrap_up()
    workers.deadline, best.wrap_up = math.inf, None
    steps.close()
    return _concluded(best, goal, None if goal.is_met_by(best) else shortfall)


def _steps_towards(goal: Goal, best: Record, workers: Workers, coarsen: str) -> Steps:
    """Choose the steps of the model and method. The semidiscrete ones are imported only when needed."""
    problem = goal.problem
    if isinstance(problem, Problem):
        return PointSolve(problem, goal, best, workers).steps()
    with importing():
        from wassimg.transport.semidiscrete.from_density import DensitySolve
        from wassimg.transport.semidiscrete.thesis import by_the_thesis

    if goal.method == "thesis":
        return by_the_thesis(problem, goal, best, workers, coarsen)
    return DensitySolve(problem, goal, best, workers).steps()


def _concluded(best: Record, goal: Goal, shortfall: str | None) -> Solution:
    """Keep of the record what the goal is about."""
    if not goal.needs_plan:
        counted = best.cells or (best.levels[-1] if best.levels else None)
        best.plan = None
        return Solution(
            best, counted.misplaced_mass if counted else float(bool(shortfall)), shortfall, goal.limits_gap
        )
    points = goal.problem if isinstance(goal.problem, Problem) else goal.problem.centres
    moves = completed(points, best.plan.moves if best.plan else Moves.none())  # time may have left no plan
    best.plan, best.cells = PricedPlan(moves, best.plan.cost if best.plan else plan_cost(points, moves)), None
    best.upper = goal.upper(best)
    return Solution(best, 0.0, shortfall)


def _share_done(first_gap: float, best: Record, goal: Goal) -> float:
    """By the digits gained, of those that are wanted."""
    last_gap = min(goal.aimed_gap(best.upper), best.gap)
    return (
        math.log(first_gap / best.gap) / math.log(first_gap / last_gap) if 0 < last_gap < first_gap else 0.0
    )
