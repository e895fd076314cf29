"""Ways to narrow the bounds. Each keeps its own state, and sees the others only through the record."""

from wassimg.transport.attempts.attempt import Attempt
from wassimg.transport.attempts.descending import Descending
from wassimg.transport.attempts.flowing import Flowing
from wassimg.transport.attempts.pivoting import Pivoting
from wassimg.transport.attempts.planning import Rematching, Stranding
from wassimg.transport.attempts.transforming import Transforming
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.runtime.workers import Workers


def attempts_for(goal: Goal, workers: Workers, coarsen: str) -> list[Attempt]:
    if goal.is_exact:
        return [Pivoting(goal, workers)]
    kinds: list[type[Attempt]] = (
        [Flowing, Transforming, Stranding] if isinstance(goal.problem.target, Raster) else []
    )
    kinds += [Rematching, Pivoting] if goal.between_points else [Pivoting]
    attempts = [kind(goal, workers) for kind in kinds]
    return attempts if goal.between_points else [*attempts, Descending(goal, workers, coarsen)]
