"""The thesis's multiscale start: L-BFGS on a raster, for ever finer sets of sites.

Hartmann, "A Geometry-Based Approach for Solving the Transportation Problem with Euclidean Cost"
(arXiv:1706.07403).
"""

from collections.abc import Generator
from functools import partial

from wassimg.options import THESIS_MASS_TOL
from wassimg.transport.driver import Step
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Descent, Start
from wassimg.transport.semidiscrete.levels import levels_of
from wassimg.transport.semidiscrete.starts import start_from_level

ACTIVITY = "coarse levels"
COARSE_EVALUATIONS = 12  # at most; the next level's sites lie elsewhere, so it gains nothing from more


def multiscale_start(certifier: Certifier, coarsen: str) -> Generator[Step, None, Start]:
    """Solve each coarse level from the weights of the one before, and return the start for all sites."""
    yield Step(ACTIVITY)
    solved = None
    *coarse_levels, all_sites = levels_of(certifier.problem, coarsen, certifier.workers)
    for level in coarse_levels:
        solved = Descent(certifier.problem, start_from_level(certifier, level, solved), certifier.workers)
        step = Step(ACTIVITY, partial(certifier.prove_level, solved))
        yield step
        solved.run(COARSE_EVALUATIONS, partial(_fits, solved), certifier.best)
        yield step
    return start_from_level(certifier, all_sites, solved)


def _fits(descent: Descent) -> bool:
    return descent.point.misplaced_mass <= THESIS_MASS_TOL
