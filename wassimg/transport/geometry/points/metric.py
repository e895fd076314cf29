"""The distance between two places, which is all that most of the solver knows of geometry.

Kernels take it as one argument, `radius`. That is None in the plane, where a place has two coordinates, so
that code for the plane is compiled without the rest. It is infinite in space. Otherwise the places lie on a
sphere of that radius, and the distance is the great-circle arc over the straight chord.
"""

import math

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.lanes import maximum, sqrt
from wassimg.kernels.types import Indices, Lanes
from wassimg.measures import Floats

Radius = float | None
Vector = tuple[float, float, float]  # x, y, z

_ARCTAN_TERMS = 20  # the series is then exact in double precision up to tan(pi / 8)


def is_sphere(radius: Radius) -> bool:
    """Whether distances are great-circle arcs."""
    return radius is not None and radius < math.inf


def place_error(radius: Radius) -> float:
    """The most by which the trigonometry that puts two places on a sphere changes their chord."""
    return 2.0**-46 * radius if radius and is_sphere(radius) else 0.0


def chord_of(length: float, radius: Radius) -> float:
    """Bound from above the chord of an arc of this length."""
    if radius is None or radius == math.inf:
        return length
    return 2 * radius * math.sin(min(length / (2 * radius), math.pi / 2)) + place_error(radius)


def arc_error(chord_error: float, longest_chord: float, radius: Radius) -> float:
    """The most by which an error in a chord changes its arc. The arc is steepest between antipodes."""
    if radius is None or radius == math.inf:
        return chord_error
    flatness = 1 - ((longest_chord + chord_error) / (2 * radius)) ** 2
    steepest = 3 * math.sqrt(chord_error * radius)
    return min(chord_error / math.sqrt(flatness), steepest) if flatness > 0 else steepest


@helper
def arc(chord: float, radius: Radius) -> float:
    """Return the distance of two places from their chord. Off the sphere the two are equal."""
    if radius is None:
        return chord
    return chord if radius == np.inf else 2 * radius * math.asin(min(chord / (2 * radius), 1.0))


@helper
def chord_between(
    starts: Floats, start: int | np.uint64, ends: Floats, end: int | np.uint64, radius: Radius
) -> float:
    """Return the Euclidean distance from starts[start] to ends[end]."""
    square = (starts[start, 0] - ends[end, 0]) ** 2 + (starts[start, 1] - ends[end, 1]) ** 2
    if radius is not None:
        square += (starts[start, 2] - ends[end, 2]) ** 2
    return math.sqrt(square)


@helper
def arcs(chords: Lanes, radius: Radius) -> Lanes:
    """Return `arc` for each lane.

    Lanes have no arcsine, so this sums the arctangent's series for an eighth of the angle.
    """
    if radius is None:
        return chords
    if radius == np.inf:
        return chords
    sine = chords * (0.5 / radius)
    sine = sine - maximum(sine - 1, 0)
    rest = 1 + sqrt(maximum(1 - sine * sine, 0))
    tangent = sine / (rest + sqrt(2 * rest))
    square, series = tangent * tangent, 0 * tangent
    for term in range(_ARCTAN_TERMS - 1, -1, -1):
        series = 1 / (2 * term + 1) - square * series
    return (8 * radius) * tangent * series


@kernel
def distances(starts: Floats, sources: Indices, ends: Floats, sinks: Indices, radius: Radius) -> Floats:
    """Return the distance from starts[sources[k]] to ends[sinks[k]], for each k."""
    lengths = np.empty(len(sources))
    for k in range(len(sources)):
        lengths[k] = arc(
            chord_between(starts, np.uint64(sources[k]), ends, np.uint64(sinks[k]), radius), radius
        )
    return lengths


@helper
def mean_distance_series(xx: Lanes, yy: Lanes, step: tuple[float, ...]) -> tuple[Lanes, Lanes]:
    """Bound from above the mean distance from a rectangle with the sides `step` to a point.

    Returns the mean squared distance and a factor. The bound is the root of the first times the second. The
    rectangle's centre is sqrt(xx), sqrt(yy) away, and these may be floats or lanes.

    The square root lies below its third-order Taylor polynomial. Expanded about the mean, that needs only
    moments, which add up over the two axes. It is about 5 % high at worst for a square, and the excess falls
    like the distance cubed.
    """
    wide, high = step[0] * step[0], step[1] * step[1]
    mean = xx + yy + (wide + high) / 12
    inverse = 1 / mean
    x, y, w, h = xx * inverse, yy * inverse, wide * inverse, high * inverse
    second = w * (x * (1 / 3) + w * (1 / 180)) + h * (y * (1 / 3) + h * (1 / 180))
    third = w * w * (x * (1 / 15) + w * (1 / 3780)) + h * h * (y * (1 / 15) + h * (1 / 3780))
    return mean, 1 - second * (1 / 8) + third * (1 / 16)
