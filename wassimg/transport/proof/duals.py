"""Lower bounds from any weights at all: no plan costs less than a 1-Lipschitz function falls along it."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper
from wassimg.kernels.vectors import careful_dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.points.c_transform import c_transform
from wassimg.transport.problems.points import ROUNDING, Problem


class Dual(NamedTuple):
    """A proven lower bound, the weights behind it, and the work spent."""

    lower: float
    weights: Floats  # of the target's points; their c-transform proves `lower` or more
    work: float


def dual_value(problem: Problem, potentials: Floats, weights: Floats) -> float:
    """A lower bound, if no source's potential plus sink's weight is more than their distance.

    Neither may be above the mass cost.
    """
    highest = max(float(potentials.max()), float(weights.max()))
    assert highest <= problem.mass_cost
    size = max(highest, -float(potentials.min()), -float(weights.min()))
    return dual_sum((problem.source.mass, problem.target.mass), potentials, weights, size, problem.rounding)


@helper
def dual_sum(
    masses: tuple[Floats, Floats], potentials: Floats, weights: Floats, size: float, rounding: float
) -> float:
    """Return `dual_value` for bare arrays. No potential or weight is further from 0 than `size`."""
    return careful_dot(masses[0], potentials) + careful_dot(masses[1], weights) - ROUNDING * size - rounding


def single_c_transform(problem: Problem, weights: Floats, workers: Workers, tolerance: float = 0.0) -> Dual:
    """The lower bound from these weights and the best potentials for them."""
    weights = problem.centred(weights)
    there = c_transform(problem.target.points, weights, problem.source, problem.radius, workers, tolerance)
    potentials = np.minimum(there.values, problem.mass_cost)
    return Dual(dual_value(problem, potentials, weights) - there.error, weights, there.work)


def double_c_transform(problem: Problem, weights: Floats, workers: Workers, tolerance: float = 0.0) -> Dual:
    """The lower bound from the best potentials for these weights, and then the best weights for those."""
    source, target, radius = problem.source, problem.target, problem.radius
    there = c_transform(target.points, problem.centred(weights), source, radius, workers, tolerance)
    potentials = np.minimum(there.values, problem.mass_cost, out=there.values)
    back = c_transform(source.points, potentials, target, radius, workers, tolerance)
    weights = np.minimum(back.values, problem.mass_cost, out=back.values)
    return Dual(dual_value(problem, potentials, weights) - back.error, weights, there.work + back.work)


def fall_of_cones(
    problem: Problem, sites: Floats, weights: Floats, sign: int, workers: Workers, tolerance: float
) -> Dual:
    """The lower bound from the lowest of any cones, which is a 1-Lipschitz function.

    It and its negative serve as potentials and weights. With `sign` 1 it is the potentials, as suits cones
    on the target's side.
    """
    found = [
        c_transform(sites, weights, side, problem.radius, workers, tolerance)
        for side in (problem.source, problem.target)
    ]
    potentials, weights = (each.values for each in found)
    negated = weights if sign == 1 else potentials
    np.negative(negated, out=negated)
    for values in (potentials, weights) if problem.mass_cost < math.inf else ():
        values.clip(-problem.mass_cost, problem.mass_cost, out=values)
    lower = dual_value(problem, potentials, weights) - sum(each.worst_error for each in found)
    return Dual(lower, weights, sum(each.work for each in found))
