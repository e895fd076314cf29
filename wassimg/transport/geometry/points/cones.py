"""Tables of cones, and the test that tells which of them can be the lowest somewhere in a box.

A site's cone is its distance from x, less its weight. A table has a column for each site and then LANES blank
ones. Its rows are x, y, the weight and, unless the sites lie in the plane, z.
"""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.lanes import (
    LANES,
    at_most,
    first_lane,
    if_less,
    lane,
    least,
    load,
    maximum,
    minimum,
    repeat,
    sqrt,
    store,
)
from wassimg.kernels.types import Indices, Lanes, Reals
from wassimg.measures import Floats
from wassimg.transport.geometry.points.metric import (
    Radius,
    Vector,
    arc,
    arc_error,
    arcs,
    is_sphere,
    place_error,
)

Table = Reals
Face = tuple[float, float, float, float]  # a value at each corner of a box's face

X, Y, WEIGHT, Z = range(4)
NEVER = 1e30  # above every cone; a blank column has the weight -NEVER
ROUNDINGS = 32  # between the coordinates and a leaf's sum; docs/method.md counts them
_STEEPEST = 0.9999  # of a sphere's diameter: the longest chord at which a cone's tangent is taken


class Rounding(NamedTuple):
    """What the error of a computed cone depends on."""

    extent: float  # the diagonal of a box around all places and the table's origin
    heaviest: float  # the largest absolute weight
    radius: Radius
    bits: int  # of a mantissa

    def error(self, longest: float = math.inf) -> float:
        """The most by which a cone is off within that distance of its site."""
        relative = ROUNDINGS * 2.0**-self.bits * (4 if is_sphere(self.radius) else 1)
        chord_error = relative * self.extent + place_error(self.radius)
        return arc_error(chord_error, min(longest, self.extent), self.radius) + relative * self.heaviest


def cone_table(
    points: Floats, weights: Floats, origin: Floats, extent: float, radius: Radius, tolerance: float
) -> tuple[Table, Rounding]:
    """Return the table of the sites, relative to the origin, and a model of its rounding errors.

    The table is in single precision if that errs by less than `tolerance`.
    """
    heaviest = max(float(weights.max()), -float(weights.min()))
    if not math.isfinite(heaviest):  # the kernels would find no winner, and read beyond their lists
        raise FloatingPointError("a weight is not finite")
    single = Rounding(extent, heaviest, radius, 24)
    is_single = single.error() <= tolerance
    table: Table = np.empty(
        (points.shape[1] + 1, len(weights) + LANES), np.float32 if is_single else np.float64
    )
    _fill_table(table, points, weights, origin)
    return table, single if is_single else single._replace(bits=53)


@kernel
def _fill_table(table: Table, points: Floats, weights: Floats, origin: Floats) -> None:
    for k in range(len(points)):
        table[X, k], table[Y, k] = points[k, 0] - origin[0], points[k, 1] - origin[1]
        table[WEIGHT, k] = weights[k]
        if len(table) > Z:
            table[Z, k] = points[k, 2] - origin[2]
    blank_columns(table, len(points))


@helper
def blank_columns(table: Table, at: int) -> None:
    """Write LANES columns that never win, from column `at` on."""
    for row in range(len(table)):
        store(table, row * table.shape[1] + at, repeat(-NEVER if row == WEIGHT else 0.0, table))


@helper
def copy_columns(
    table: Table, ids: Indices, columns: Indices, count: int, into: Table, into_ids: Indices, at: int
) -> None:
    """Copy the first `count` of `columns` and their ids to position `at`, followed by blank ones."""
    for k in range(count):
        column, to = np.uint64(columns[k]), np.uint64(at + k)
        into[X, to], into[Y, to], into[WEIGHT, to] = table[X, column], table[Y, column], table[WEIGHT, column]
        into_ids[to] = ids[column]
    for k in range(count if len(table) > Z else 0):
        into[Z, np.uint64(at + k)] = table[Z, np.uint64(columns[k])]
    blank_columns(into, at + count)


@helper
def offsets_from(
    table: Table, start: int, place: Vector, radius: Radius
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the vectors from LANES sites to a place: their x, y, z and squared length."""
    stride = table.shape[1]
    dx, dy = place[0] - load(table, start), place[1] - load(table, stride + start)
    if radius is None:
        return dx, dy, dx, dx * dx + dy * dy
    dz = place[2] - load(table, Z * stride + start)
    return dx, dy, dz, dx * dx + dy * dy + dz * dz


@helper
def _reference_site(table: Table, begin: int, end: int, centre: Vector, half: Vector, radius: Radius) -> int:
    """Return the column of a site whose cone is low at the box's corners.

    Any site would be valid. Adding `lift` to the squared distance from the centre imitates the corners.
    """
    lift = 0.75 * (half[0] ** 2 + half[1] ** 2 + half[2] ** 2)
    lowest, chunk = repeat(NEVER, table), repeat(0, table)
    for start in range(begin, end, LANES):
        square = offsets_from(table, start, centre, radius)[3]
        cone = arcs(sqrt(square + lift), radius) - load(table, WEIGHT * table.shape[1] + start)
        chunk = if_less(cone, lowest, (start - begin) // LANES, chunk)
        lowest = minimum(cone, lowest)
    best = first_lane(at_most(lowest, least(lowest)))
    return begin + int(lane(chunk, best)) * LANES + best


@helper
def _height(square: float, level: float, radius: Radius) -> float:
    """The reference cone at a corner. Beyond a sphere's diameter it is not convex, and proves nothing."""
    chord = math.sqrt(square)
    if radius is not None:  # noqa: SIM102 (numba drops only a plain test for None)
        if chord > 2 * _STEEPEST * radius:
            return math.sqrt(NEVER)
    return level + arc(chord, radius)


@helper
def _face(offset: tuple[float, float], half: Vector, depth: float, level: float, radius: Radius) -> Face:
    """The reference cone at the corners of a face: upper left, upper right, lower left, lower right."""
    left, right = (offset[0] - half[0]) ** 2 + depth**2, (offset[0] + half[0]) ** 2 + depth**2
    upper, lower = (offset[1] - half[1]) ** 2, (offset[1] + half[1]) ** 2
    return (
        _height(left + upper, level, radius),
        _height(right + upper, level, radius),
        _height(left + lower, level, radius),
        _height(right + lower, level, radius),
    )


@helper
def _corner_maximum(face: Face, scale: Lanes, falling: Lanes, rising: Lanes) -> Lanes:
    """The largest over a face's corners of the reference cone less the rise of a tangent plane."""
    return maximum(
        maximum(face[0] * scale + falling, face[3] * scale - falling),
        maximum(face[2] * scale + rising, face[1] * scale - rising),
    )


@helper
def _tangent(chord: Lanes, radius: Radius) -> tuple[Lanes, Lanes]:
    """A line below the arc as a function of the chord: its value here, and the chord over its slope."""
    if radius is None:
        return chord, chord
    if radius == np.inf:
        return chord, chord
    touch = minimum(chord, 2 * _STEEPEST * radius)
    sine = touch * (0.5 / radius)
    cosine = sqrt(1 - sine * sine)
    return arcs(touch, radius) + (chord - touch) / cosine, chord * cosine


@helper
def candidates_in_box(
    table: Table,
    begin: int,
    end: int,
    centre: Vector,
    half: Vector,
    margin: float,
    radius: Radius,
    out: Indices,
) -> int:
    """List in `out`, and count, the columns in [begin, end) that may come within `margin` of winning.

    The lowest cone is nowhere above that of any one site, the reference, and each cone is nowhere below its
    tangent plane at the box's centre. Reference minus plane is convex, so it is largest at a corner: a site
    whose plane is above the reference at all corners loses in the whole box. Planes, unlike distances alone,
    tell apart the almost tied sites along a transport ray. The margin must cover rounding.
    """
    reference = _reference_site(table, begin, end, centre, half, radius)
    offset = centre[0] - table[X, reference], centre[1] - table[Y, reference]
    level = margin - table[WEIGHT, reference]
    if radius is None:
        front = _face(offset, half, 0.0, level, radius)
    else:
        front = _face(offset, half, centre[2] - table[Z, reference] - half[2], level, radius)
        back = _face(offset, half, centre[2] - table[Z, reference] + half[2], level, radius)
    count = 0
    for start in range(begin, end, LANES):
        dx, dy, dz, square = offsets_from(table, start, centre, radius)
        # Both sides are multiplied by `scale`, which saves a division and keeps a site at the very centre.
        height, scale = _tangent(sqrt(square), radius)
        falling, rising = dx * half[0] + dy * half[1], dx * half[0] - dy * half[1]
        limit = _corner_maximum(front, scale, falling, rising)
        if radius is not None:
            limit = maximum(
                limit + dz * half[2], _corner_maximum(back, scale, falling, rising) - dz * half[2]
            )
        plane = (height - load(table, WEIGHT * table.shape[1] + start)) * scale
        bits = at_most(plane, limit) & ((1 << min(end - start, LANES)) - 1)
        while bits:
            out[np.uint64(count)] = start + first_lane(bits)
            count += 1
            bits &= bits - 1
    return count


@kernel
def prune(
    table: Table, ids: Indices, centre: Vector, half: Vector, margin: float, radius: Radius
) -> tuple[Table, Indices]:
    """Return the table and the ids of the sites that `candidates_in_box` keeps."""
    columns = np.empty(len(ids), np.int32)
    count = candidates_in_box(table, int64(0), len(ids), centre, half, margin, radius, columns)
    kept, kept_ids = np.empty((len(table), count + LANES), table.dtype), np.empty(count, np.int32)
    copy_columns(table, ids, columns, count, kept, kept_ids, int64(0))
    return kept, kept_ids
