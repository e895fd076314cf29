"""Kernels that give each sample of a tile's leaves to the candidate whose cone is lowest there."""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.lanes import (
    LANES,
    if_less,
    load,
    maximum,
    minimum,
    repeat,
    sqrt,
    store,
    total,
)
from wassimg.kernels.types import Counts, Indices, Lanes, Longs, Reals
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.raster import Pair, rank_of
from wassimg.transport.geometry.points.cones import NEVER, WEIGHT, Table, X, Y
from wassimg.transport.geometry.voronoi.quadtree import BEGIN, END, LEAF, LEFT, TOP

_CORNER, _INNER, _CENTRE = 5 / 64, 7 / 48, 5 / 48  # a third of the area of the triangles at each such point


class LeafArguments(NamedTuple):
    """The arguments that every kernel on leaves starts with."""

    table: Table  # of the tile's sites
    leaves: Longs  # as `list_leaves` returns them
    members: Indices
    mass: Floats  # of the pixels
    shift: int  # log2 of the samples along a pixel's side
    step: Pair  # between samples


@helper
def leaf_at(leaves: Longs, leaf: int) -> tuple[int, int, int, int]:
    """Return a leaf's top row and left column, and the range of its candidates in `members`."""
    return leaves[leaf, TOP], leaves[leaf, LEFT], leaves[leaf, BEGIN], leaves[leaf, END]


@helper
def candidate_count(leaves: Longs) -> int:
    """Count the candidates of all leaves."""
    count = 0
    for leaf in range(len(leaves)):
        count += leaves[leaf, END] - leaves[leaf, BEGIN]
    return count


@helper
def lane_offsets(table: Table, step: Pair) -> tuple[Lanes, Lanes]:
    """Return the x and y of a leaf's samples, from its top left corner."""
    offsets = np.empty((2, LANES), table.dtype)
    for k in range(LANES):
        offsets[0, k], offsets[1, k] = (k % LEAF + 0.5) * step[0], (k // LEAF + 0.5) * step[1]
    return load(offsets, 0), load(offsets, LANES)


@helper
def leaf_mass(mass: Floats, shift: int, top: int, left: int, scratch: Reals) -> Lanes:
    """Return for each sample the mass of its whole pixel, or 0 outside the image."""
    if 1 << shift >= LEAF:
        return repeat(mass[top >> shift, left >> shift], scratch)
    for k in range(LANES):
        row, column = np.uint64((top + k // LEAF) >> shift), np.uint64((left + k % LEAF) >> shift)
        scratch[k] = mass[row, column] if row < mass.shape[0] and column < mass.shape[1] else 0
    return load(scratch, 0)


@helper
def cone_at(table: Table, site: np.uint64, x: Lanes, y: Lanes) -> Lanes:
    """Return a site's cone at the samples (x, y)."""
    dx, dy = x - table[X, site], y - table[Y, site]
    return sqrt(dx * dx + dy * dy) - table[WEIGHT, site]


@helper
def longest_list(leaves: Longs) -> int:
    """Return the most candidates that any leaf has, or 1."""
    longest = 1
    for leaf in range(len(leaves)):
        longest = max(longest, leaves[leaf, END] - leaves[leaf, BEGIN])
    return longest


@helper
def fill_cones(
    table: Table, members: Indices, begin: int, end: int, x: Lanes, y: Lanes, cones: Reals
) -> Lanes:
    """Write each candidate's cone at the leaf's samples, and return the lowest."""
    lowest = repeat(NEVER, table)
    for k in range(end - begin):
        cone = cone_at(table, np.uint64(members[np.uint64(begin + k)]), x, y)
        store(cones, k * LANES, cone)
        lowest = minimum(cone, lowest)
    return lowest


@helper
def _winners(table: Table, members: Indices, begin: int, end: int, x: Lanes, y: Lanes) -> tuple[Lanes, Lanes]:
    """Return the lowest cone, and its position after `begin`; the first wins a tie."""
    lowest, winner = repeat(NEVER, table), repeat(0, table)
    for k in range(begin, end):
        cone = cone_at(table, np.uint64(members[np.uint64(k)]), x, y)
        winner = if_less(cone, lowest, k - begin, winner)
        lowest = minimum(cone, lowest)
    return lowest, winner


@kernel
def integrate(
    table: Table, leaves: Longs, members: Indices, mass: Floats, shift: int, step: Pair
) -> tuple[float, float, Floats]:
    """Integrate the lowest cone over the samples' rectangles, as a lower bound and as an estimate.

    Cones lie above their tangent planes, whose minimum is concave. It is found at a rectangle's centre, its
    corners, and four inner points, no two of which are in line with a border along the grid. Those nine
    points span twelve triangles, and the minimum is above the plane through each triangle's corners.
    The estimate takes the inner points alone, and adds the curvature of the cone that wins.
    Returns the bound, the estimate and the mass that each site wins.
    """
    across, down = lane_offsets(table, step)
    scratch, received = np.empty(2 * LANES, table.dtype), np.zeros(table.shape[1] - LANES)
    below = value = 0.0
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        x, y = across + left * step[0], down + top * step[1]
        lowest = upper_left = upper_right = lower_left = lower_right = repeat(NEVER, table)
        north = east = south = west = lowest
        way_x = way_y = winner = repeat(0, table)
        for k in range(begin, end):
            site = np.uint64(members[np.uint64(k)])
            dx, dy = x - table[X, site], y - table[Y, site]
            d = sqrt(dx * dx + dy * dy)
            cone = d - table[WEIGHT, site]
            scale = 0.5 / maximum(d, 1e-9 * step[0])
            sideways, downwards = dx * step[0] * scale, dy * step[1] * scale
            falling, rising = sideways + downwards, sideways - downwards
            upper_left = minimum(cone - falling, upper_left)
            lower_right = minimum(cone + falling, lower_right)
            lower_left, upper_right = minimum(cone - rising, lower_left), minimum(cone + rising, upper_right)
            steep, flat = 0.25 * sideways + 0.75 * downwards, 0.75 * sideways - 0.25 * downwards
            north, south = minimum(cone - steep, north), minimum(cone + steep, south)
            west, east = minimum(cone - flat, west), minimum(cone + flat, east)
            way_x, way_y = if_less(cone, lowest, dx, way_x), if_less(cone, lowest, dy, way_y)
            winner, lowest = if_less(cone, lowest, k - begin, winner), minimum(cone, lowest)
        held = leaf_mass(mass, shift, top, left, scratch)
        corners = (upper_left + lower_right) + (lower_left + upper_right)
        inner = (north + south) + (west + east)
        below += total(held * (_CORNER * corners + _INNER * inner + _CENTRE * lowest))
        xx, yy = way_x * way_x + 1e-9 * step[0] ** 2, way_y * way_y + 1e-9 * step[1] ** 2
        curvature = sqrt(xx + yy + (yy * step[0] ** 2 + xx * step[1] ** 2) / (12 * (xx + yy))) - sqrt(xx + yy)
        value += total(held * (0.25 * inner + curvature))
        store(scratch, 0, held)
        store(scratch, LANES, winner)
        for k in range(LANES):
            received[np.uint64(members[np.uint64(begin + int(scratch[LANES + k]))])] += scratch[k]
    return below, value, received


@helper
def _pixel_of(mass: Floats, occupied: Counts, shift: int, top: int, left: int, k: int) -> int:
    """The number of a sample's pixel among those with mass, or -1."""
    row, column = (top + k // LEAF) >> shift, (left + k % LEAF) >> shift
    if row < mass.shape[0] and column < mass.shape[1] and mass[row, column] > 0:
        return int64(rank_of(occupied, row, column))
    return -1


@kernel
def label(
    table: Table, leaves: Longs, members: Indices, mass: Floats, shift: int, step: Pair, occupied: Counts
) -> tuple[Longs, Indices, Floats]:
    """Return for each sample with mass the number of its pixel, its winner, and the lowest cone."""
    across, down = lane_offsets(table, step)
    scratch = np.empty(2 * LANES, table.dtype)
    most = LANES * len(leaves)
    pixels, winners, cones, count = np.empty(most, np.int64), np.empty(most, np.int32), np.empty(most), 0
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        lowest, winner = _winners(table, members, begin, end, across + left * step[0], down + top * step[1])
        store(scratch, 0, lowest)
        store(scratch, LANES, winner)
        for k in range(LANES):
            pixels[count] = _pixel_of(mass, occupied, shift, top, left, k)
            winners[count], cones[count] = members[begin + int(scratch[LANES + k])], scratch[k]
            count += pixels[count] >= 0
    return pixels[:count], winners[:count], cones[:count]
