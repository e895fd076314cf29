"""Bounds that need no solve."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.vectors import accumulate, careful_dot
from wassimg.measures import Floats, Sites, quantisation_error
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.points.metric import is_sphere, place_error
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.points import ROUNDING, Problem


class FirstBounds(NamedTuple):
    """Both bounds, and a function that gives the weights behind the lower one."""

    lower: float
    upper: float
    weights: Callable[[], Floats]


def first_bounds(problem: Problem | DensityProblem) -> FirstBounds:
    """Return the bounds that a solve starts with, from the totals or the first two moments."""
    if isinstance(problem, Problem):
        if problem.mass_cost < math.inf:
            return _by_totals(problem)
        bounds = _by_moments(problem, problem.rounding + place_error(problem.radius))
        arc_over_chord = math.pi / 2 * (1 + ROUNDING) if is_sphere(problem.radius) else 1
        return bounds._replace(upper=bounds.upper * arc_over_chord)
    source, target = problem.source, problem.target
    terms = max(source.mass.shape + target.mass.shape)  # of a plain sum along a row or column
    bounds = _by_moments(problem, problem.rounding * terms)
    if isinstance(target, Raster) and problem.is_on_one_grid:
        return _with_quantisation_error(bounds, problem, target)
    return bounds


def _by_totals(problem: Problem) -> FirstBounds:
    """With a mass cost, at least the difference of the totals is paid for, and at most their sum."""
    leaving, arriving = (
        careful_dot(side.mass, np.ones(len(side))) for side in (problem.source, problem.target)
    )
    return FirstBounds(
        lower=problem.mass_cost * abs(leaving - arriving) - problem.rounding,
        upper=problem.mass_cost * (leaving + arriving) + problem.rounding,
        weights=lambda: np.full(len(problem.target), math.copysign(problem.mass_cost, arriving - leaving)),
    )


def _by_moments(problem: Problem | DensityProblem, rounding: float) -> FirstBounds:
    """Bound the distance by that of the centres of mass, and by the independent coupling's cost.

    That cost is at most the root of its mean squared distance, which the moments give.
    """
    (start, start_spread), (end, end_spread) = _moments(problem.source), _moments(problem.target)
    apart = math.dist(start, end)

    def slope() -> Floats:
        points = problem.target.points if isinstance(problem, Problem) else problem.sites.points
        return ((points - end) * ((end - start) / (apart or 1))).sum(axis=1)

    return FirstBounds(apart - rounding, math.sqrt(apart**2 + start_spread + end_spread) + rounding, slope)


def _moments(measure: Raster | Sites | Cloud) -> tuple[Floats, float]:
    """Return the centre of mass, and the mean squared distance from it."""
    if not isinstance(measure, Raster):
        return _moments_of_points(measure.points, measure.mass)
    axes = [
        _moments_of_points((origin + pixel * (np.arange(len(mass)) + 0.5)).reshape(-1, 1), mass)
        for origin, pixel, mass in zip(
            measure.origin, measure.pixel, (measure.mass.sum(axis=0), measure.mass.sum(axis=1)), strict=True
        )
    ]
    within = math.hypot(*measure.pixel) ** 2 / 12 if measure.spread else 0.0
    return np.concatenate([centre for centre, _ in axes]), within + sum(spread for _, spread in axes)


@kernel
def _moments_of_points(points: Floats, mass: Floats) -> tuple[Floats, float]:
    centre, spread = np.empty(points.shape[1]), 0.0
    for axis in range(points.shape[1]):
        total = lost = 0.0
        for k in range(len(mass)):
            total, lost = accumulate(total, lost, mass[k] * points[k, axis])
        centre[axis] = middle = total + lost
        total = lost = 0.0
        for k in range(len(mass)):
            total, lost = accumulate(total, lost, mass[k] * (points[k, axis] - middle) ** 2)
        spread += total + lost
    return centre, spread


def _with_quantisation_error(bounds: FirstBounds, problem: DensityProblem, target: Raster) -> FirstBounds:
    """Mass travels at least to the nearest centre, and from there only what differs need go on."""
    excess = problem.source.mass - target.mass
    floor, differing = quantisation_error(target.pixel), float(np.abs(excess, out=excess).sum()) / 2
    lower, upper = floor * (1 - ROUNDING), floor + differing * problem.diameter + problem.rounding
    if lower > bounds.lower:
        bounds = bounds._replace(lower=lower, weights=lambda: np.zeros(problem.site_count))
    return bounds._replace(upper=min(upper, bounds.upper))
