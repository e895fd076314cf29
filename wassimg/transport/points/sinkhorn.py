"""Dual ascent: a few Sinkhorn iterations on the almost tied pairs correct the last pixel of a potential."""

from typing import Any

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.vectors import add_at
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.points.c_transform import Ties, c_transform
from wassimg.transport.problem import Problem

RANGE = 12.0  # in units of epsilon: pairs that are further from a tie are left out
MOST_TIES = 16  # for each source
ITERATIONS = 12
OVER_RELAXATION = 1.8


def ascended(problem: Problem, weights: Floats, epsilon: float, workers: Workers) -> tuple[Floats, float]:
    """Return better weights, and the work that they took. `epsilon` is the entropic smoothing.

    No weight moves so far that a pair which was left out could matter much.
    """
    source, target = problem.source, problem.target
    found = c_transform(
        target.points, weights, source, problem.radius, workers, epsilon, RANGE * epsilon, MOST_TIES
    )
    kernels = workers.map(lambda ties: _gibbs_kernel(tuple(ties), found.values, weights, epsilon), found.ties)
    # With a mass cost, mass may also be destroyed or created, which competes with the moves.
    destroying, creating = (
        np.exp(np.minimum(side - problem.mass_cost, RANGE * epsilon) / epsilon)
        for side in (found.values, weights)
    )
    scalings = np.ones(len(target))

    def receipts(tile: tuple[Ties, Any]) -> Floats:
        return _receipts(tuple(tile[0]), tile[1], source.mass, destroying, scalings)

    tiles = list(zip(found.ties, kernels, strict=True))
    for _ in range(ITERATIONS):
        received = target.mass * creating
        for ties, part in zip(found.ties, workers.map(receipts, tiles), strict=True):
            add_at(received, ties.sites, part, 1.0)
        _rescale(scalings, received, target.mass, OVER_RELAXATION, np.exp(RANGE / 2))
    spent = found.work + work.sinkhorn(sum(map(len, kernels)), ITERATIONS)
    return problem.centred(weights + epsilon * np.log(scalings)), spent


@kernel
def _gibbs_kernel(ties: Any, lowest: Any, weights: Any, epsilon: float) -> Any:
    first, sites, starts, columns, lengths = ties
    odds = np.empty(len(columns), np.float32)
    for point in range(len(starts) - 1):
        for k in range(np.uint64(starts[point]), np.uint64(starts[point + 1])):
            weight = weights[np.uint64(sites[np.uint64(columns[k])])]
            odds[k] = np.exp(np.float32((lowest[first + point] + weight - lengths[k]) / epsilon))
    return odds


@kernel
def _receipts(ties: Any, odds: Any, mass: Any, destroying: Any, scalings: Any) -> Any:
    """Share each source among its ties. Returns what each site of the tile gets, over its scaling."""
    first, sites, starts, columns, _ = ties
    scaled, received = np.empty(len(sites)), np.zeros(len(sites))
    for k in range(len(sites)):
        scaled[k] = scalings[np.uint64(sites[k])]
    for point in range(len(starts) - 1):
        begin, end, total = np.uint64(starts[point]), np.uint64(starts[point + 1]), destroying[first + point]
        for k in range(begin, end):
            total += odds[k] * scaled[np.uint64(columns[k])]
        portion = mass[first + point] / total
        for k in range(begin, end):
            received[np.uint64(columns[k])] += odds[k] * portion
    return received


@kernel
def _rescale(scalings: Any, received: Any, mass: Any, omega: float, most: float) -> None:
    for k in range(len(scalings)):
        lack = min(mass[k] / (scalings[k] * received[k] + 1e-300), most)
        bounded = min(max(lack, 0.5), 2.0)
        scalings[k] = min(max(scalings[k] * lack * bounded ** (omega - 1), 1 / most), most)
