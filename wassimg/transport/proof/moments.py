"""Bounds that need no solve."""

import math

import numpy as np

from wassimg.kernels.vectors import careful_dot
from wassimg.measures import Floats, Sites, floor_of
from wassimg.transport.grids.raster import Raster
from wassimg.transport.problem import ROUNDING, Problem
from wassimg.transport.record import Guess, Record


def first_record(problem: Problem) -> Record:
    if problem.price < math.inf:
        return _by_totals(problem)
    best = _by_moments(problem)
    source, target = problem.source, problem.target
    if isinstance(target, Raster) and source.spread and _on_one_grid(source, target):
        return best.narrowed_by(_by_floor(problem, target))
    return best


def _by_totals(problem: Problem) -> Record:
    """What one side has more must be destroyed or created, and all could be."""
    leaving, arriving = (
        careful_dot(mass, np.ones(len(mass))) for mass in (problem.source.masses, problem.site_masses)
    )
    return Record(
        lower=problem.price * abs(leaving - arriving) - problem.rounding,
        upper=problem.price * (leaving + arriving) + problem.rounding,
        weights=lambda: np.full(problem.site_count, math.copysign(problem.price, arriving - leaving)),
    )


def _by_moments(problem: Problem) -> Record:
    """No plan moves mass less than its centre. Sharing all alike costs at most its root mean square."""
    (start, start_spread), (end, end_spread) = _moments(problem.source), _moments(problem.target)
    way = math.dist(start, end)
    terms = max(problem.source.mass.shape + problem.target.mass.shape)  # of a plain sum along a row or column
    rounding = problem.rounding * terms
    apart = math.sqrt(way**2 + start_spread + end_spread) - way
    reshaping = math.hypot(way, math.sqrt(start_spread) - math.sqrt(end_spread)) - way
    return Record(
        lower=way - rounding,
        upper=way + apart + rounding,
        guess=Guess(way + min(reshaping, apart / 2), apart / 3),
        weights=lambda: (problem.sites.points * ((end - start) / (way or 1))).sum(axis=1),
    )


def _moments(measure: Raster | Sites) -> tuple[Floats, float]:
    """Return the centre of mass, and the mean squared distance from it."""
    if isinstance(measure, Sites):
        axes, spread = [(np.ascontiguousarray(places), measure.mass) for places in measure.points.T], 0.0
    else:
        profiles = measure.mass.sum(axis=0), measure.mass.sum(axis=1)
        axes = [
            (origin + pixel * (np.arange(len(mass)) + 0.5), mass)
            for origin, pixel, mass in zip(measure.origin, measure.pixel, profiles, strict=True)
        ]
        spread = math.hypot(*measure.pixel) ** 2 / 12 if measure.spread else 0.0
    centre = np.array([careful_dot(*axis) for axis in axes])
    return centre, spread + sum(
        careful_dot((places - at) ** 2, mass) for (places, mass), at in zip(axes, centre, strict=True)
    )


def _on_one_grid(source: Raster, target: Raster) -> bool:
    return source.geometry == target.geometry and source.mass.shape == target.mass.shape


def _by_floor(problem: Problem, target: Raster) -> Record:
    """Mass travels at least to the nearest centre, and from there only what differs need go on."""
    excess = problem.source.mass - target.mass
    floor, differing = floor_of(target.pixel), float(np.abs(excess, out=excess).sum()) / 2
    return Record(
        lower=floor * (1 - ROUNDING),
        upper=floor + differing * problem.extent + problem.rounding,
        weights=lambda: np.zeros(problem.site_count),
    )
