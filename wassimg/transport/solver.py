"""The one loop: let the most promising attempt take a step, until the record proves what was asked for."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from wassimg.results import Progress, no_progress
from wassimg.transport import work
from wassimg.transport.attempts import attempts_for
from wassimg.transport.attempts.attempt import Attempt
from wassimg.transport.goal import Goal
from wassimg.transport.moves import Moves, completed
from wassimg.transport.proof.moments import first_record
from wassimg.transport.proof.plans import plan_cost
from wassimg.transport.record import PricedPlan, Record
from wassimg.transport.runtime.workers import TimeIsUp, Workers

LEAST_HOPE = 0.05  # of the gap
LAST_BOUNDS = 0.25  # of a time limit at most, kept back for proving what an interrupted attempt has reached


class Solution(NamedTuple):
    best: Record
    estimate: float
    misplaced_mass: float
    shortfall: str | None  # why the solve ended short of the goal


def solve(
    goal: Goal, workers: Workers, coarsen: str = "blocks", progress: Progress = no_progress
) -> Solution:
    problem, limit = goal.problem, goal.accuracy.time_limit or math.inf
    pixels = problem.source.pixels + problem.site_count
    best, attempts = first_record(problem), attempts_for(goal, workers, coarsen)
    first_gap, allowance = best.gap, work.POLISH + work.POLISH_PER_PIXEL * pixels
    workers.deadline = limit - min(LAST_BOUNDS * limit, 1e-9 * (work.TRIFLE + work.PASS * pixels))
    shortfall = "no more progress is possible"
    try:
        while not ((proven := goal.is_proven_by(best)) and goal.is_settled_by(best)):
            attempt, cost = _most_promising(attempts, best, goal)
            allowance -= cost if proven else 0
            if not attempt or allowance < 0:
                break
            progress(_share_done(first_gap, best, goal), attempt.activity)
            best = best.narrowed_by(attempt.step(best))
    except TimeIsUp:
        shortfall, workers.deadline = f"the time limit of {limit:g} s was reached", limit
        with suppress(TimeIsUp):
            for attempt in attempts:
                best = best.narrowed_by(attempt.wrap_up(best))
    workers.deadline = math.inf
    return _concluded(best, goal, None if goal.is_proven_by(best) else shortfall)


def _concluded(best: Record, goal: Goal, shortfall: str | None) -> Solution:
    """Keep of the record what the goal is about."""
    problem, estimate = goal.problem, best.estimate.value
    misplaced = (
        best.levels[-1].misplaced_mass if best.levels else float(best.gap > goal.close_gap(best.upper))
    )
    if goal.needs_plan:
        moves = completed(problem, best.plan.moves if best.plan else Moves.none())
        cost = best.plan.cost if best.plan else plan_cost(problem, moves, from_centres=True)
        best, misplaced = replace(best, plan=PricedPlan(moves, cost), cells=None), 0.0
    else:
        best, misplaced = replace(best, plan=None), best.cells.misplaced_mass if best.cells else misplaced
    return Solution(replace(best, upper=goal.upper(best), fluxes=None), estimate, misplaced, shortfall)


def _most_promising(attempts: list[Attempt], best: Record, goal: Goal) -> tuple[Attempt | None, float]:
    """Return the attempt that hopes to close most of the gap for its work, and that work."""
    gap = max(goal.upper(best) - best.lower, goal.problem.rounding)
    bids = {attempt: attempt.bid(best) for attempt in attempts}

    # While the gap is open, no attempt is written off, as hopes are only guesses.
    least_gain = (
        -math.inf if not goal.has_gap(best) else math.inf if goal.is_settled_by(best) else LEAST_HOPE * gap
    )
    hopeful = [
        (attempt, bid) for attempt, bid in bids.items() if bid.work <= work.MOST and bid.gain >= least_gain
    ]
    ranked = sorted(hopeful, key=lambda each: each[1].work / min(max(each[1].gain / gap, LEAST_HOPE), 1))
    return (ranked[0][0], ranked[0][1].work) if ranked else (None, 0.0)


def _share_done(first_gap: float, best: Record, goal: Goal) -> float:
    """By digits gained, on the way to a gap that is close for any distance between the first bounds."""
    last_gap = min(goal.close_gap(best.lower), best.gap)
    return (
        math.log(first_gap / best.gap) / math.log(first_gap / last_gap) if 0 < last_gap < first_gap else 0.0
    )
