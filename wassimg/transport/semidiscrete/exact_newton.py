"""Damped Newton steps on the exact cells, until every cell holds its site's mass.

As in Kitagawa, Merigot and Thibert, "Convergence of a Newton algorithm for semi-discrete optimal transport"
(arXiv:1603.05579), no step may empty a cell. Site i has a cell while its slack |s_i - s_j| - (w_j - w_i) to
every other site is positive, so that is what the damping protects.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from wassimg.kernels.jit import int64, kernel
from wassimg.kernels.vectors import dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.driver import Step
from wassimg.transport.geometry.cells.arcs import Arcs, enqueue, nearby_sites
from wassimg.transport.geometry.points.c_transform import c_transform
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.problems.density import DensityProblem, misplaced_mass
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.exact_cells import ExactCells, PixelDensity, exact_cells
from wassimg.transport.semidiscrete.laplacians import Multigrid
from wassimg.transport.semidiscrete.levels import finest_level
from wassimg.transport.semidiscrete.policy import Traced

SHRINK = 0.98  # of 1-Lipschitz weights, after which each cell holds an area round its site
KEPT_SLACK = 0.1  # of what neighbours had before a step
# The Hessian's damping between neighbours and on its diagonal, for each unit of misplaced mass.
STIFFNESS, ANCHORING = 2.0, 1e-4
GROWTH, SHORTEST = 1.4, 2.0**-16  # of a step's length: from one step to the next, and before giving up
PATIENCE = 200  # steps in which the misplaced mass must halve
REDUCTION, MOST_CYCLES = 1e-3, 30  # of the residual, in solving for a step; five cycles are usual
SETTLED = 1e-13  # misplaced mass that rounding leaves


class ExactNewton:
    """The steps from the record's best weights, with proofs of both bounds on the way."""

    def __init__(self, certifier: Certifier) -> None:
        self._certifier, self._work = certifier, 0.0
        self._steps = _proven_steps(certifier)

    def forecast(self) -> float:
        """Return the work that it may take to converge."""
        problem, distance = self._certifier.problem, self._certifier.best.estimate.value
        cell = finest_level(problem).cell_size(problem)
        return work.whole_newton(
            problem.site_count, distance / cell, (distance + cell) / problem.source.spacing
        )

    def go_on(self, most_work: float) -> Generator[Step, None, Traced]:
        """Take steps until their work reaches a limit, or they end."""
        while self._work < most_work:
            yield Step("Newton's method")
            if (spent := next(self._steps, None)) is None:
                return Traced(self._work, is_over=True)
            self._work += spent
            self._certifier.best.work += spent
        return Traced(self._work)


def _proven_steps(certifier: Certifier) -> Iterator[float]:
    """Yield each step's work. Prove the bounds whenever the misplaced mass has halved, and at the end."""
    problem, proven, waited = certifier.problem, math.inf, 0
    for cells in newton_steps(problem, certifier.best.weights(), certifier.workers):
        misplaced, waited = misplaced_mass(cells.masses, problem.sites.mass), waited + 1
        if misplaced < proven / 2:
            certifier.prove_exact_cells(cells.sites.weights, cells.arcs)
            proven, waited = misplaced, 0
        elif waited > PATIENCE:
            break
        yield work.newton_step(problem.site_count, cells.pieces)
    certifier.prove_exact_cells(cells.sites.weights, cells.arcs)


def newton_steps(problem: DensityProblem, weights: Floats, workers: Workers) -> Iterator[ExactCells]:
    """Yield the cells at the start and after each step. Ends when they are right, or when no step helps."""
    source, wanted = problem.source, problem.sites.mass
    density, points = PixelDensity.of(source.mass, source.pixel), problem.sites.points - source.origin
    cloud = Cloud.of(points, wanted)
    lipschitz = -cloud.unsorted(c_transform(points, weights, cloud, None, workers).values)
    cells, length = exact_cells(density, points, SHRINK * problem.centred(lipschitz), workers), 1.0
    yield cells
    while (misplaced := misplaced_mass(cells.masses, wanted)) > SETTLED and cells.arcs.sides.all():
        weights, direction = cells.sites.weights, _direction(cells, wanted, misplaced)
        length = min(GROWTH * length, 1.0)
        while True:
            moved = weights + length * direction
            _keep_slack(points, weights, moved, cells.arcs)
            trial = exact_cells(density, points, moved, workers, cells.arcs)
            has_phi_fallen = dot(wanted - trial.masses, moved - weights) > 0  # it is convex
            if trial.arcs.sides.all() and (
                has_phi_fallen or misplaced_mass(trial.masses, wanted) < misplaced
            ):
                break
            if (length := length / 2) < SHORTEST:
                return
        yield (cells := trial)


def _direction(cells: ExactCells, wanted: Floats, misplaced: float) -> Floats:
    """Solve with the Hessian, stiffened between neighbours by the misplaced mass over their slack.

    As in an interior-point method, that holds thin cells open. It also links cells across areas without mass.
    """
    (points, weights, *_), arcs, count = cells.sites, cells.arcs, len(wanted)
    is_inner, lacking = arcs.neighbour < count, wanted - cells.masses
    own, other = np.repeat(np.arange(count), arcs.sides)[is_inner], arcs.neighbour[is_inner]
    slack = np.hypot(*(points[own] - points[other]).T) - np.abs(weights[own] - weights[other])
    rates = cells.rates[is_inner] / 2 + STIFFNESS * misplaced / count / slack
    hessian = Multigrid((own, other), rates, ANCHORING * misplaced * wanted)
    change = hessian.solve(lacking - lacking.sum() * wanted, REDUCTION, MOST_CYCLES)
    return change - dot(wanted, change)


@kernel
def _keep_slack(points: Floats, before: Floats, weights: Floats, arcs: Arcs) -> None:
    """Raise weights until neighbours, and their neighbours, keep a part of the slack that they had before."""
    count = len(weights)
    queue, is_queued, head, tail = np.empty(count, np.int32), np.zeros(count, np.bool_), 0, int64(0)
    seen, nearby = np.zeros(count, np.bool_), np.empty(count + 1, np.int32)
    for each in range(count):
        tail = enqueue(queue, is_queued, tail, each)
    while head < tail:
        site, head = int64(queue[head % count]), head + 1
        is_queued[site] = False
        for k in range(nearby_sites(arcs, site, site, site, seen, nearby)):
            other = int64(nearby[k])
            x, y = points[other, 0] - points[site, 0], points[other, 1] - points[site, 1]
            distance = np.sqrt(x * x + y * y)
            least = weights[site] - distance + KEPT_SLACK * (distance - (before[site] - before[other]))
            if weights[other] < least:
                weights[other], tail = least, enqueue(queue, is_queued, tail, other)
