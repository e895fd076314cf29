"""The thesis's method: L-BFGS on a raster, for ever finer sets of sites.

Hartmann, "A Geometry-Based Approach for Solving the Transportation Problem with Euclidean Cost"
(arXiv:1706.07403).
"""

from collections.abc import Generator
from functools import partial

from wassimg.kernels.workers import Workers
from wassimg.options import THESIS_MASS_TOL
from wassimg.transport.driver import Steps
from wassimg.transport.goal import Goal
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.record import Record
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Descent, Start
from wassimg.transport.semidiscrete.levels import levels_of
from wassimg.transport.semidiscrete.rounds import Rounds
from wassimg.transport.semidiscrete.starts import start_from_level

COARSE_EVALUATIONS = 12  # at most; the next level's sites lie elsewhere, so it gains nothing from more


def by_the_thesis(problem: DensityProblem, goal: Goal, best: Record, workers: Workers, coarsen: str) -> Steps:
    """The solver's loop ends these steps as soon as little enough of the mass is misplaced."""
    certifier = Certifier(problem, goal, best, workers)
    start = yield from multiscale_start(certifier, coarsen)
    rounds = Rounds(certifier, start)
    while not rounds.are_over:
        yield from rounds.take_one()


def multiscale_start(certifier: Certifier, coarsen: str) -> Generator[str, None, Start]:
    """Solve each coarse level from the weights of the one before, and return the start for all sites."""
    yield "coarse levels"
    solved = None
    *coarse_levels, all_sites = levels_of(certifier.problem, coarsen, certifier.workers)
    for level in coarse_levels:
        solved = _solved(certifier, start_from_level(certifier, level, solved))
        yield "coarse levels"
    return start_from_level(certifier, all_sites, solved)


def _solved(certifier: Certifier, start: Start) -> Descent:
    descent = Descent(certifier.problem, start, certifier.workers)
    certifier.best.wrap_up = partial(certifier.prove_level, descent)
    descent.run(COARSE_EVALUATIONS, lambda: descent.point.misplaced_mass <= THESIS_MASS_TOL, certifier.best)
    return descent
