"""Posing inside a kernel, for two images of mass 1 on one flat grid. It follows `posing.pose_points`."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64
from wassimg.kernels.vectors import accumulate
from wassimg.measures import Floats
from wassimg.transport.problems.cancelling import ERROR, balanced_excess
from wassimg.transport.problems.points import ROUNDING


class SmallProblem(NamedTuple):
    """A `Problem` in the plane as bare arrays. The images' distance is `share` times its own, +- `error`."""

    points: Floats  # the sources and then the sinks; a row is x, y and 0
    mass: Floats  # sums to 1 on either side
    sources: int  # how many
    diameter: float  # these two are as in `Problem`
    rounding: float
    share: float
    error: float


@helper
def pose_small_pair(first: Floats, second: Floats, centres: Floats) -> SmallProblem:
    """Cancel the mass that two flat arrays share. `centres` has x and y for each cell, neither below 0."""
    heaviest = int64(0)
    for cell in range(len(first)):
        heaviest = cell if first[cell] > first[heaviest] else heaviest
    excess = balanced_excess(first, second, heaviest)

    sources, sinks, to_heaviest = int64(0), int64(0), 0.0
    for cell in range(len(excess)):
        sources, sinks = sources + (excess[cell] > 0), sinks + (excess[cell] < 0)
        way = abs(centres[cell, 0] - centres[heaviest, 0]) + abs(centres[cell, 1] - centres[heaviest, 1])
        to_heaviest += (first[cell] + second[cell]) * way

    points, mass = np.zeros((sources + sinks, 3)), np.empty(sources + sinks)
    source, sink, left, top, right, bottom = int64(0), sources, np.inf, np.inf, 0.0, 0.0
    share = lost = 0.0
    for cell in range(len(excess)):
        if excess[cell] == 0:
            continue
        node, x, y = source if excess[cell] > 0 else sink, centres[cell, 0], centres[cell, 1]
        source, sink = source + (excess[cell] > 0), sink + (excess[cell] < 0)
        points[node, 0], points[node, 1], mass[node] = x, y, abs(excess[cell])
        left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
        share, lost = accumulate(share, lost, mass[node] / 2)
    share += lost
    for node in range(len(mass)):
        mass[node] /= share

    rounding = ROUNDING * 2 * math.sqrt(right**2 + bottom**2)
    diameter = math.sqrt((right - left) ** 2 + (bottom - top) ** 2) + rounding
    return SmallProblem(points, mass, sources, diameter, rounding, share, ERROR * to_heaviest)
