"""Work on the finest level, until the goal is met or nothing more is gained."""

import math

from wassimg.transport.descent.schedule import ANNEALING, VERY_FAR
from wassimg.transport.descent.search import SMALL_LEVEL, Search
from wassimg.transport.descent.stage import Stage
from wassimg.transport.proof.certificates import DualValue, PlanCost
from wassimg.transport.proof.goal import SETTLED, Goal
from wassimg.transport.proof.prover import Prover
from wassimg.transport.voronoi.raster import Raster

ROUND = 16  # evaluations between looks at the bounds
MOST_ROUNDS = 10  # for one softness
# Of the value, in three steps, on small and on large levels; about twice that is then left to gain.
STALL, DEAR_STALL = 3e-4, 8e-4
LOST = 0.3  # with more of the mass misplaced by soft cells, slow progress is no sign of arrival
LIKELY_GAIN = 0.015  # pixels that L-BFGS adds to the lower bound from a flow
CLOSABLE = 1.3  # allowed gaps; finer quadrature and more steps bring a flow from this to 1
MISFIT = 0.002  # of the value: weights that do this much worse on a finer raster have fitted their own
PROGRESS = 0.9  # it is time to give up when several tries leave this much of what is missing
GRID_STAGES = 2  # enough for the default accuracy; sharper cells need the true Hessian
SAMPLES_PER_MISPLACED = 3.0  # a cell of n samples misses its mass by about this over n


def settle_distance(search: Search, goal: Goal, prover: Prover, most_stages: float) -> None:
    """Soft cells converge fast and make good plans; sharp ones give the value. So lower the softness."""
    schedule, level = search.schedule, search.finest
    if not goal.gap_is_met:
        prover.by_finest_flow()
    raster, softness = _first_stage(search, goal)
    gaps: list[float] = []
    while True:
        search.enter(level, raster, softness, hessian=len(gaps) >= GRID_STAGES)
        dual = _work_on_stage(search, goal, prover)
        if goal.distance_is_met:
            return
        if raster.step <= schedule.finest_step and dual.value - dual.lower > goal.allowed_gap:
            return  # the quadrature alone loses more than is allowed
        gaps.append(goal.gap)
        softness /= ANNEALING
        if len(gaps) >= most_stages or softness < search.problem.resolution or _is_stuck(gaps, 4):
            return
        misfit = abs(dual.middle - search.stage.point.value) > max(goal.gap / 8, MISFIT * dual.value)
        raster = schedule.next_raster(level, search.distance, softness, raster.step / (2 if misfit else 1))


def _first_stage(search: Search, goal: Goal) -> tuple[Raster, float]:
    schedule, level, distance = search.schedule, search.finest, search.distance
    nearly_proven = search.trusts_flow(level) and search.is_far(level) and goal.lower > 0.9 * distance
    hope = goal.lower + LIKELY_GAIN if nearly_proven else distance
    if goal.upper - hope > CLOSABLE * goal.allowed_gap:  # the upper bound will have to come from a plan
        return schedule.soft_stage(level, distance, goal.allowed_gap_at(hope))
    if search.trusts_flow(level) or distance >= VERY_FAR * schedule.reach(level):
        return schedule.sharp_stage(level, distance)
    return schedule.soft_stage(level, distance, 0)


def _work_on_stage(search: Search, goal: Goal, prover: Prover) -> DualValue:
    """Run in rounds, for as long as more steps help more than less softness would."""
    stage, schedule = search.stage, search.schedule
    level, raster = stage.level, stage.phi.raster
    repairs: list[float] = []
    arrived = False
    for _ in range(MOST_ROUNDS):
        stage.run(ROUND, None if arrived else _has_arrived)
        arrived = arrived or _has_arrived(stage)
        search.note_progress()
        blur = schedule.blur(stage.phi, level, search.distance, stage.point.excess)
        sharp = blur <= SETTLED * search.distance and schedule.resolves(raster, level, search.distance)
        dual, step = DualValue(*[stage.point.value + blur / 3] * 3), None
        if sharp or not goal.needs_settling:
            step = schedule.certified_raster(min(raster.step, schedule.reach(level) / 4)).step
            dual = prover.from_below(step)
            goal.guess(dual.value + blur / 2, settled=sharp and arrived)
        else:
            goal.guess(dual.value)
        cost = prover.close_gap(dual, step)
        repairs.append(cost.repair if cost else 0.0)
        worth_repairing = _repair_matters(cost, dual, goal) and not _is_stuck(repairs, 4)
        if goal.distance_is_met or stage.exhausted or not (worth_repairing or (sharp and not goal.settled)):
            break
    return dual


def _has_arrived(stage: Stage) -> bool:
    stall = DEAR_STALL if stage.level.count > SMALL_LEVEL else STALL
    return stage.exhausted or (stage.has_stalled(stall) and stage.point.misplaced_mass <= LOST)


def _repair_matters(cost: PlanCost | None, dual: DualValue, goal: Goal) -> bool:
    """Whether the plan would do without its repair, or is loose mostly because of it."""
    if cost is None:
        return False
    return cost.upper - cost.repair - dual.lower < max(0.8 * goal.allowed_gap, cost.repair)


def _is_stuck(shortfalls: list[float], tries: int) -> bool:
    return len(shortfalls) > tries and min(shortfalls[-tries:]) >= PROGRESS * min(shortfalls[:-tries])


def settle_cells(search: Search, mass_tol: float) -> float:
    """Sharpen the cells until little enough mass is misplaced, and return how much is."""
    stage, schedule = search.stage, search.schedule
    level, softness = stage.level, stage.phi.softness
    step = math.sqrt(search.problem.source.area / level.count * mass_tol / SAMPLES_PER_MISPLACED)
    history = [stage.misplaced_mass(search.problem.unpooled(stage.phi.raster))]
    while not _is_stuck(history, 5):
        if history[-1] <= mass_tol:
            # A raster flatters the weights that were fitted to it.
            history[-1] = stage.misplaced_mass(schedule.split_for(stage.phi.raster.step / 2))
            if history[-1] <= mass_tol:
                break
            step = min(step, stage.phi.raster.step) / 2
        elif stage.point.misplaced_mass <= history[-1] / 2 and softness > search.problem.resolution:
            softness /= ANNEALING
            history = history[-1:]  # sites that nearly coincide take many such rounds to part
        elif stage.exhausted:
            step = min(step, stage.phi.raster.step) / 2
        wanted = max(schedule.fine_raster(level, search.distance, softness).step / 4, step)
        search.enter(level, schedule.split_for(min(wanted, stage.phi.raster.step)), softness, hessian=True)
        stage = search.stage
        stage.run_until_misplaced(max(history[-1] / 8, mass_tol / 4), 2 * ROUND)
        history.append(stage.misplaced_mass())
        search.note_progress(history[-1])
    search.note_progress(history[-1])
    return history[-1]
