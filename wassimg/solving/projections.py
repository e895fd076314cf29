"""A lower bound on a distance, from the images' projections onto lines. It takes a fraction of a solve.

A plan that moves mass by d moves its projection onto a unit vector u by u.d, so the mean of |u.d| is at least
the distance W_u of the projections, which is the area between their running sums. For orthogonal u and v,
Jensen's inequality gives mean |d| >= sqrt(W_u^2 + W_v^2), and likewise in three dimensions.
"""

import math
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wassimg.measures import Floats, Geometry, Measure, Places, quantisation_error
from wassimg.measures.sphere import unit_vectors
from wassimg.placing import Layout
from wassimg.transport.geometry.points.metric import place_error

# Pairs of orthogonal directions in whole steps, along which the centres of square pixels line up.
SLANTED = (((1, 1), (1, -1)), ((2, 1), (1, -2)), ((1, 2), (2, -1)))
MOST_SLANTED_PIXELS = 1 << 20  # whose lines are remembered
ROUNDING = 2.0**-50  # for each cell that is summed, relative to the length of the projections

Projection = tuple[Floats, Floats]  # places on a line, and their masses


class RunningSums(NamedTuple):
    """A picture's projections onto all lines, end to end, for square pixels with a side of 1."""

    areas: Floats  # the running sum up to each place on a line, times the step to the next place
    starts: np.ndarray  # of each line; orthogonal ones follow each other


_running_sums: WeakKeyDictionary[Measure, RunningSums] = WeakKeyDictionary()


def projection_bound(source: Measure, target: Measure, layout: Layout, mass_cost: float | None) -> float:
    """Return a lower bound in the layout's model and units. With a mass cost only the totals are used."""
    if mass_cost is not None:
        surplus = abs(source.total - target.total) - 1e-12 * (source.total + target.total)
        return mass_cost * surplus if 0 < surplus < math.inf else 0.0
    has_squares = all(
        isinstance(where, Geometry) and len(where.pixel) == 2 and where.pixel[0] == where.pixel[1]
        for where in (layout.source, layout.target)
    )
    error, grid = ROUNDING * (source.mass.size + target.mass.size + 64), layout.source
    if has_squares and isinstance(grid, Geometry) and grid == layout.target and source.shape == target.shape:
        bound = grid.pixel[0] * _bound_on_one_grid(source, target, error)
    else:
        frames = _frames(source, layout.source, has_squares), _frames(target, layout.target, has_squares)
        bound = max(
            math.hypot(*(_distance_on_line(own, other, error) for own, other in zip(*frame, strict=True)))
            for frame in zip(*frames, strict=True)
        )
    for where in (layout.source, layout.target):  # the points that were projected are this far off
        bound -= where.error if isinstance(where, Geometry) else place_error(where.radius) / 2
    if layout.model == "semidiscrete":  # by the triangle inequality, through the source's pixel centres
        assert isinstance(layout.source, Geometry)
        bound -= quantisation_error((layout.source.pixel[0], layout.source.pixel[1])) * (1 + 1e-9)
    return max(bound, 0.0)


def _bound_on_one_grid(source: Measure, target: Measure, error: float) -> float:
    """In pixels. Both images have the same places on each line, so each is prepared only once."""
    own, other = _running_sums_of(source), _running_sums_of(target)
    longest = math.hypot(*source.shape)  # of the lines
    distances = np.add.reduceat(np.abs(own.areas - other.areas), own.starts) - 2 * error * longest
    along = [max(distance, 0.0) for distance in distances.tolist()]
    return max(map(math.hypot, along[::2], along[1::2]))


def _running_sums_of(image: Measure) -> RunningSums:
    if (known := _running_sums.get(image)) is None:
        steps = (1, 0), (0, 1), *(step for frame in SLANTED for step in frame)
        lines = (masses for frame in _frames(image, Geometry(), True) for _, masses in frame)
        areas = [np.cumsum(masses) / math.hypot(*step) for masses, step in zip(lines, steps, strict=True)]
        starts = np.cumsum([0, *map(len, areas[:-1])])
        known = _running_sums[image] = RunningSums(np.concatenate(areas), starts)
    return known


@lru_cache(maxsize=2)  # consecutive pairs of a search share an image
def _frames(image: Measure, where: Geometry | Places, has_squares: bool) -> list[list[Projection]]:
    """The projections onto each of some sets of orthogonal lines."""
    mass = image.mass
    if isinstance(where, Places):  # on a sphere, no arc is shorter than its chord
        points = where.points[mass > 0]
        points = where.radius * unit_vectors(points) if where.radius else points
        return [[(along, mass[mass > 0]) for along in points.T]]
    axes = range(mass.ndim)
    marginals = (mass.sum(axis=tuple(other for other in axes if other != axis)) for axis in reversed(axes))
    frames = [
        [
            (origin + side * (np.arange(len(sums)) + 0.5), sums)
            for origin, side, sums in zip(where.origin, where.pixel, marginals, strict=True)
        ]
    ]
    return frames + [[_slanted(mass, where, step) for step in steps] for steps in SLANTED * has_squares]


def _slanted(mass: Floats, grid: Geometry, step: tuple[int, int]) -> Projection:
    lines_of = _remembered_lines if mass.size <= MOST_SLANTED_PIXELS else _lines
    lines, side = lines_of(mass.shape, step), grid.pixel[0]
    sums = np.asarray(np.bincount(lines, mass.ravel()), float)
    first_centre = sum(count * (origin + side / 2) for count, origin in zip(step, grid.origin, strict=True))
    return (first_centre + side * (np.arange(len(sums)) - lines[0])) / math.hypot(*step), sums


def _lines(shape: tuple[int, ...], step: tuple[int, int]) -> np.ndarray:
    """For each pixel, the number of the line across that direction on which it lies."""
    lines = np.add.outer(step[1] * np.arange(shape[0]), step[0] * np.arange(shape[1])).ravel()
    return lines - lines.min()


_remembered_lines = lru_cache(maxsize=4 * len(SLANTED))(_lines)


def _distance_on_line(source: Projection, target: Projection, error: float) -> float:
    """Return the distance of two measures on a line, less what rounding may have added."""
    places = np.concatenate([source[0], target[0]])
    order = np.argsort(places, kind="stable")
    places, crossing = places[order], np.cumsum(np.concatenate([source[1], -target[1]])[order])
    area = float((np.abs(crossing[:-1]) * (places[1:] - places[:-1])).sum())
    return max(area - 2 * error * max(abs(places[0]), abs(places[-1])), 0.0)
