"""The one loop: take a model's steps, in their written order, until the record is what was asked for."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from wassimg.kernels.workers import TimeIsUp, Workers
from wassimg.results import OnLevel, Progress, no_levels, no_progress
from wassimg.system.imports import importing
from wassimg.transport.discrete.between_points import PointSolve
from wassimg.transport.driver import Step, Steps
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
    goal: Goal,
    workers: Workers,
    coarsen: str = "blocks",
    progress: Progress = no_progress,
    on_level: OnLevel = no_levels,
) -> Solution:
    """Narrow the bounds until the goal is finished with, the steps run out, or time is up.

    The steps are a generator that yields each before it takes it. `on_level` gets each row of the record's
    `levels` as soon as it is final.
    """
    problem, best = goal.problem, Record.of(goal.problem)
    steps = _steps_towards(goal, best, workers, coarsen)
    limit, shortfall = goal.accuracy.time_limit or math.inf, "no more progress is possible"
    workers.deadline = limit - min(
        WRAP_UP_SHARE * limit, WRAP_UP_SECONDS + WRAP_UP_SECONDS_PER_POINT * problem.size
    )
    first_gap, done, step, told = best.gap, 0.0, Step("starting"), 0
    try:
        for step in steps:
            if goal.is_finished_with(best):
                break
            for level in best.finished_levels(problem.site_count)[told:]:
                on_level(level)
                told += 1
            progress(done := max(done, _share_done(first_gap, best, goal)), step.activity)
            workers.check()
    except TimeIsUp:
        shortfall, workers.deadline = f"the time limit of {limit:g} s was reached", limit
        with suppress(TimeIsUp):
            if step.if_time_runs_out:
                step.if_time_runs_out()
    workers.deadline = math.inf
    steps.close()
    solution = _concluded(best, goal, None if goal.is_met_by(best) else shortfall, workers)
    for level in best.levels[told:]:
        on_level(level)
    return solution


def _steps_towards(goal: Goal, best: Record, workers: Workers, coarsen: str) -> Steps:
    """Choose the steps of the model. The semidiscrete ones are imported only when needed."""
    problem = goal.problem
    if isinstance(problem, Problem):
        return PointSolve(problem, goal, best, workers).steps()
    with importing():
        from wassimg.transport.semidiscrete.steps import DensitySolve
    return DensitySolve(problem, goal, best, workers, coarsen).steps()


def _concluded(best: Record, goal: Goal, shortfall: str | None, workers: Workers) -> Solution:
    """Keep of the record what the goal is about."""
    if not goal.needs_plan:
        best.plan = None
        return Solution(best, _misplaced_mass(best, goal, shortfall, workers), shortfall, goal.limits_gap)
    points = goal.problem if isinstance(goal.problem, Problem) else goal.problem.centres
    moves = completed(points, best.plan.moves if best.plan else Moves.none())  # time may have left no plan
    best.plan, best.cells = PricedPlan(moves, best.plan.cost if best.plan else plan_cost(points, moves)), None
    best.upper = goal.upper(best)
    return Solution(best, 0.0, shortfall)


def _misplaced_mass(best: Record, goal: Goal, shortfall: str | None, workers: Workers) -> float:
    """Return the mass that the record's cells misplace, or else its last weights."""
    if isinstance(goal.problem, Problem):
        return 0.0 if best.levels else float(bool(shortfall))
    if best.cells and goal.needs_cells:
        best.levels[-1] = replace(best.levels[-1], misplaced_mass=best.cells.misplaced_mass)
    if best.levels:
        return best.levels[-1].misplaced_mass + goal.trimmed
    with importing():
        from wassimg.transport.semidiscrete.certifying import misplaced_without_a_solve
    return misplaced_without_a_solve(goal.problem, best, workers) + goal.trimmed


def _share_done(first_gap: float, best: Record, goal: Goal) -> float:
    """Return the progress from 0 to 1: the digits of the gap gained so far, over those required."""
    last_gap = min(goal.aimed_gap(best.upper), best.gap)
    return (
        math.log(first_gap / best.gap) / math.log(first_gap / last_gap) if 0 < last_gap < first_gap else 0.0
    )
