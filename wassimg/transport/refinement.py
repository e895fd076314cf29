"""Work on the finest level, until the goal is met or nothing more is gained."""

import math

from wassimg.transport import schedule
from wassimg.transport.decomposition import Level
from wassimg.transport.exact.programme import Programme
from wassimg.transport.goal import SETTLED, Goal
from wassimg.transport.proving import Prover
from wassimg.transport.search import Search
from wassimg.transport.voronoi.raster import Raster

ROUND = 16  # evaluations between looks at the bounds
STALL = 3e-4  # of the value, in three steps; about twice that is then left to gain
PATIENCE, PROGRESS = 6, 0.9  # give up when so many rounds leave this much of what is missing
SAMPLES_PER_MISPLACED = 3.0  # a cell of n samples misses its mass by about this / n; enough for a first raster
MASS_MARGIN = 0.6  # of the tolerance: the rest is for what the raster hides
DEBUG = False


def _is_stuck(shortfalls: list[float]) -> bool:
    return len(shortfalls) > PATIENCE and min(shortfalls[-PATIENCE:]) >= PROGRESS * min(shortfalls[:-PATIENCE])


def log(search, goal, *what):
    if DEBUG:
        import numpy as np
        g, s = goal, search.stage
        print(f"   {search.workers.seconds():.3f}s n={s.level.count} step={s.phi.raster.step:.3g} eps={s.phi.softness:.3g} ev={s.phi.evaluations} val={s.point.value:.5f} exc={s.point.excess:.4f} mis={s.point.misplaced_mass:.4f} [{g.lower:.4f} {g.estimate:.4f} {g.upper:.4f}] {g.settled}", *[np.round(w,4) if w else w for w in what])


def settle_distance(search: Search, level: Level, goal: Goal, prover: Prover, most_rounds: float) -> None:
    """Soft cells converge fast and make good plans; sharp ones give the value. So lower the softness in stages."""
    reach = search.schedule.reach(level)
    softness = schedule.SOFTNESS * reach
    if search.distance >= 10 * reach:  # the flow's bound will do, and the plan is not needed
        softness /= schedule.ANNEALING
    search.enter(level, softness)
    gaps: list[float] = []
    while len(gaps) < most_rounds and not _is_stuck(gaps):
        stage = search.stage
        patient = goal.settled or bool(gaps and goal.gap >= gaps[-1] and not goal.gap_is_met and stage.phi.evaluations > 1)
        stage.run(ROUND, lambda: not patient and search.stage.has_stalled(STALL))  # noqa: B023
        search.note_progress()

        step = stage.phi.raster.step
        blur, sharp = stage.point.excess, True
        if stage.phi.raster.spread:
            blur *= max(1 - search.schedule.raster_softness(step, level, search.distance) / softness, 0)
            sharp = step <= max(search.distance, reach) / 3.9
        sharp = sharp and blur <= SETTLED * search.distance
        dual = None
        if sharp or not goal.needs_settling:
            dual = prover.from_below(min(step, reach / 4))
            goal.guess(dual.value + 0.5 * blur, settled=sharp and stage.has_stalled(STALL))
        else:
            goal.guess(stage.point.value + 0.5 * blur)
        cost = None
        if goal.upper - (goal.lower if dual else search.distance) > goal.allowed_gap:
            cost = prover.by_plan()
            if dual and not goal.gap_is_met:
                prover.by_finest_flow()
        log(search, goal, dual, cost)
        if goal.distance_is_met:
            return
        gaps.append(goal.gap)
        unfinished = sharp and not goal.settled
        if cost and dual and cost.repair > cost.upper - cost.repair - dual.lower:
            unfinished = True
        if stage.exhausted or not unfinished:
            softness /= schedule.ANNEALING
            search.enter(level, softness)


def settle_cells(search: Search, goal: Goal, mass_tol: float) -> float:
    """Sharpen the cells until little enough mass is misplaced, and return how much is."""
    source, stage = search.problem.source, search.stage
    step = math.sqrt(source.area / stage.level.count * mass_tol / SAMPLES_PER_MISPLACED)
    softness = stage.phi.softness
    history = [stage.misplaced_mass()]
    while not _is_stuck(history):
        if history[-1] <= mass_tol:
            # A raster flatters the weights that were fitted to it.
            history[-1] = stage.misplaced_mass(search.schedule.split_for(stage.phi.raster.step / 2))
            if history[-1] <= mass_tol:
                break
            step = min(step, stage.phi.raster.step) / 2
        elif stage.point.misplaced_mass <= history[-1] / 2 and softness > search.problem.resolution:
            softness /= schedule.ANNEALING
            history = history[-1:]  # sites that nearly coincide take many such rounds to part
        elif stage.exhausted:
            step = min(step, stage.phi.raster.step) / 2
        search.sharpen(softness, step)
        stage = search.stage
        enough = max(history[-1] / 8, mass_tol / 4)
        stage.run(2 * ROUND, lambda: search.stage.point.misplaced_mass <= enough)  # noqa: B023
        history.append(stage.misplaced_mass())
        search.note_progress(history[-1])
        log(search, goal, history[-1])
    search.note_progress(history[-1])
    return history[-1]


def finish_exactly(search: Search, goal: Goal) -> Programme:
    """For the discrete model."""
    problem = search.problem
    assert isinstance(problem.target, Raster)
    programme = Programme(problem.source, problem.target, search.stage.point.weights, search.workers)
    optimal = False
    while not optimal:
        optimal = programme.advance()
        goal.tighten(lower=programme.lower, upper=programme.upper)
    goal.tighten(lower=programme.upper)
    goal.guess(programme.upper, settled=True)
    log(search, goal)
    return programme
