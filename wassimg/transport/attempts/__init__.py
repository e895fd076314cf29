"""Ways to narrow the bounds. Each keeps its own state, and sees the others only through the record."""

import math

from wassimg.kernels.workers import Workers
from wassimg.transport.attempts.attempt import Attempt
from wassimg.transport.attempts.descending import Descending
from wassimg.transport.attempts.fitting import Fitting
from wassimg.transport.attempts.flowing import Flowing
from wassimg.transport.attempts.lifting import Lifting
from wassimg.transport.attempts.pivoting import Pivoting
from wassimg.transport.attempts.planning import Rematching, Stranding
from wassimg.transport.attempts.transforming import Transforming
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster


def attempts_for(goal: Goal, workers: Workers, coarsen: str) -> list[Attempt]:
    """Those that apply to the problem."""
    attempts: list[Attempt] = [Pivoting(goal, workers)]
    if goal.is_exact:
        return attempts
    if not goal.between_points:
        attempts += [Descending(goal, workers, coarsen), Fitting(goal, workers)]
    elif goal.problem.price == math.inf:
        attempts.append(Lifting(goal, workers))
    if isinstance(goal.problem.target, Raster):
        attempts += [kind(goal, workers) for kind in (Flowing, Transforming, Stranding, Rematching)]
    return attempts
