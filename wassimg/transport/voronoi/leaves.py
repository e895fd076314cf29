"""Kernels that do one job on the leaves of a tile, given their candidates.

All start with the same arguments: the tile's site table, its leaves and members (see `list_leaves`), the
pixel masses, log2 of the samples along a pixel's side, and the distance between samples.
"""

from typing import Any

import numpy as np

from wassimg.transport.runtime.jit import helper, kernel
from wassimg.transport.runtime.lanes import (
    LANES,
    at_most,
    first_lane,
    if_less,
    load,
    maximum,
    minimum,
    repeat,
    sqrt,
    store,
    total,
)
from wassimg.transport.voronoi.candidates import LEAF, NEVER


@helper
def leaf_at(leaves: Any, leaf: int) -> Any:
    return leaves[leaf, 0], leaves[leaf, 1], leaves[leaf, 2], leaves[leaf, 3]


@helper
def candidacies(leaves: Any) -> int:
    count = 0
    for leaf in range(len(leaves)):
        count += leaves[leaf, 3] - leaves[leaf, 2]
    return count


@helper
def lane_offsets(table: Any, step: float) -> Any:
    offsets = np.empty((2, LANES), table.dtype)
    for k in range(LANES):
        offsets[0, k], offsets[1, k] = (k % LEAF + 0.5) * step, (k // LEAF + 0.5) * step
    return load(offsets, 0), load(offsets, LANES)


@helper
def leaf_mass(mass: Any, shift: int, top: int, left: int, scratch: Any) -> Any:
    """Return for each sample the mass of its whole pixel, or 0 outside the image."""
    if 1 << shift >= LEAF:
        return repeat(mass[top >> shift, left >> shift], scratch)
    for k in range(LANES):
        row, column = np.uint64((top + k // LEAF) >> shift), np.uint64((left + k % LEAF) >> shift)
        scratch[k] = mass[row, column] if row < mass.shape[0] and column < mass.shape[1] else 0
    return load(scratch, 0)


@helper
def cone_at(table: Any, site: Any, x: Any, y: Any) -> Any:
    dx, dy = x - table[0, site], y - table[1, site]
    return sqrt(dx * dx + dy * dy) - table[2, site]


@helper
def _winners(table: Any, members: Any, begin: int, end: int, x: Any, y: Any) -> Any:
    """Return the lowest cone, and its position after `begin`; the first wins a tie."""
    lowest, winner = repeat(NEVER, table), repeat(0, table)
    for k in range(begin, end):
        cone = cone_at(table, np.uint64(members[np.uint64(k)]), x, y)
        winner = if_less(cone, lowest, k - begin, winner)
        lowest = minimum(cone, lowest)
    return lowest, winner


@helper
def mean_distance(d: Any, side: float) -> Any:
    """Bound from above the mean distance from a point to a square whose centre is d away.

    The square root lies below its third-order Taylor polynomial. Expanded about the mean of the squared
    distance, that needs only moments, which are polynomials in d. It is about 5 % high at worst, for a point
    on the square, and the excess falls like d**-3.
    """
    area = side * side
    mean = d * d + area / 6
    t = area / mean
    return sqrt(mean) * (1 - t * (1 / 24 - t * (7 / 720 - t * (1 / 1512))))


@kernel
def assign(table: Any, leaves: Any, members: Any, mass: Any, shift: int, step: float, side: float) -> Any:
    """Give each sample to its lowest cone. Return that cone's integral, and each site's mass.

    With a `side`, return instead an upper bound on the cost of sending squares of that side there.
    """
    across, down = lane_offsets(table, step)
    scratch, received = np.empty(2 * LANES, table.dtype), np.zeros(table.shape[1] - LANES)
    value = 0.0
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        held = leaf_mass(mass, shift, top, left, scratch)
        x, y = across + left * step, down + top * step
        lowest, winner = _winners(table, members, begin, end, x, y)
        if side > 0:
            store(scratch, 0, winner)
            for k in range(LANES):
                scratch[k] = table[2, members[begin + int(scratch[k])]]
            lowest = mean_distance(lowest + load(scratch, 0), side)
        value += total(held * lowest)
        if end - begin == 1:
            received[members[begin]] += total(held)
            continue
        store(scratch, 0, held)
        store(scratch, LANES, winner)
        for k in range(LANES):
            received[np.uint64(members[np.uint64(begin + int(scratch[LANES + k]))])] += scratch[k]
    return value, received


@kernel
def integrate(table: Any, leaves: Any, members: Any, mass: Any, shift: int, step: float) -> Any:
    """Integrate the lowest cone over whole squares: from below, by the midpoint rule, and from above.

    Below: cones lie above their tangent planes, whose minimum is concave, so its mean over a square is
    at least its mean over the corners. Above: the mean of the cone that wins at the centre.
    """
    across, down = lane_offsets(table, step)
    scratch = np.empty(LANES, table.dtype)
    below = middle = above = 0.0
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        x, y = across + left * step, down + top * step
        lowest = upper_left = upper_right = lower_left = lower_right = repeat(NEVER, table)
        travel = repeat(0, table)
        for k in range(begin, end):
            site = np.uint64(members[np.uint64(k)])
            dx, dy = x - table[0, site], y - table[1, site]
            d = sqrt(dx * dx + dy * dy)
            cone = d - table[2, site]
            scale = (0.5 * step) / maximum(d, 1e-9 * step)
            falling, rising = (dx + dy) * scale, (dx - dy) * scale
            upper_left, lower_right = (
                minimum(cone - falling, upper_left),
                minimum(cone + falling, lower_right),
            )
            lower_left, upper_right = minimum(cone - rising, lower_left), minimum(cone + rising, upper_right)
            travel = if_less(cone, lowest, d, travel)
            lowest = minimum(cone, lowest)
        held = leaf_mass(mass, shift, top, left, scratch)
        below += 0.25 * total(held * ((upper_left + lower_right) + (lower_left + upper_right)))
        middle += total(held * lowest)
        above += total(held * (lowest + (mean_distance(travel, step) - travel)))
    return below, middle, above


@kernel
def label(table: Any, leaves: Any, members: Any, mass: Any, shift: int, step: float, tile: Any) -> Any:
    """Return for each sample of the tile its winner (-1 in leaves without mass) and the lowest cone."""
    across, down = lane_offsets(table, step)
    scratch = np.empty(2 * LANES, table.dtype)
    rows, columns = tile[2] - tile[0], tile[3] - tile[1]
    winners, cones = np.full((rows, columns), -1, np.int32), np.zeros((rows, columns))
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        lowest, winner = _winners(table, members, begin, end, across + left * step, down + top * step)
        store(scratch, 0, lowest)
        store(scratch, LANES, winner)
        for k in range(LANES):
            row, column = top - tile[0] + k // LEAF, left - tile[1] + k % LEAF
            if row < rows and column < columns:
                winners[row, column] = members[begin + int(scratch[LANES + k])]
                cones[row, column] = scratch[k]
    return winners, cones


@kernel
def near_ties(
    table: Any, leaves: Any, members: Any, mass: Any, shift: int, step: float, margin: float
) -> Any:
    """Return as rows (sample row, sample column, site) the cones within `margin` of the lowest."""
    across, down = lane_offsets(table, step)
    scratch = np.empty(LANES, table.dtype)
    pairs, count = np.empty((LANES * candidacies(leaves), 3), np.int32), 0
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        x, y = across + left * step, down + top * step
        lowest, _ = _winners(table, members, begin, end, x, y)
        cutoff = if_less(0, leaf_mass(mass, shift, top, left, scratch), lowest + margin, -NEVER)
        for site in members[begin:end]:
            bits = at_most(cone_at(table, site, x, y), cutoff)
            while bits:
                k = first_lane(bits)
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = top + k // LEAF, left + k % LEAF, site
                count += 1
                bits &= bits - 1
    return pairs[:count].copy()
