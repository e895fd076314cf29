"""Kernels that do one job on the leaves of a tile, given their candidates.

All start with the same arguments: the tile's site table, its leaves (see `list_leaves`), the pixel
masses, log2 of the samples along a pixel's side, and the distance between samples.
"""

from typing import Any

import numpy as np

from wassimg.transport.runtime.jit import helper, kernel
from wassimg.transport.runtime.lanes import (
    LANES,
    at_most,
    exp2,
    first_lane,
    if_less,
    load,
    log,
    maximum,
    minimum,
    repeat,
    sqrt,
    store,
    total,
)
from wassimg.transport.voronoi.candidates import LEAF, NEVER

SHARE_RANGE = 9.0  # in units of softness: a cone further above the lowest would get about 1e-4 of its share
_LOG2_E = 1.4426950408889634


@helper
def _lane_offsets(table: Any, step: float) -> Any:
    offsets = np.empty((2, LANES), table.dtype)
    for k in range(LANES):
        offsets[0, k], offsets[1, k] = (k % LEAF + 0.5) * step, (k // LEAF + 0.5) * step
    return load(offsets, 0), load(offsets, LANES)


@helper
def _leaf_mass(mass: Any, shift: int, top: int, left: int, scratch: Any) -> Any:
    """Return for each sample the mass of its whole pixel, or 0 outside the image."""
    if 1 << shift >= LEAF:
        return repeat(mass[top >> shift, left >> shift], scratch)
    for k in range(LANES):
        row, column = np.uint64((top + k // LEAF) >> shift), np.uint64((left + k % LEAF) >> shift)
        scratch[k] = mass[row, column] if row < mass.shape[0] and column < mass.shape[1] else 0
    return load(scratch, 0)


@helper
def _cone(table: Any, site: Any, x: Any, y: Any) -> Any:
    dx, dy = x - table[0, site], y - table[1, site]
    return sqrt(dx * dx + dy * dy) - table[2, site]


@helper
def _winners(table: Any, members: Any, begin: int, end: int, x: Any, y: Any) -> Any:
    """Return the lowest cone, and its position after `begin`; the first wins a tie."""
    lowest, winner = repeat(NEVER, table), repeat(0, table)
    for k in range(begin, end):
        cone = _cone(table, np.uint64(members[np.uint64(k)]), x, y)
        winner = if_less(cone, lowest, k - begin, winner)
        lowest = minimum(cone, lowest)
    return lowest, winner


@helper
def _mean_distance(d: Any, side: float) -> Any:
    """Bound from above the mean distance from a point to a square whose centre is d away.

    The square root lies below its third-order Taylor polynomial. Expanded about the mean of the squared
    distance, that needs only moments, which are polynomials in d. It is 2 % high at worst, for a point
    on the square, and the excess falls like d**-3.
    """
    area = side * side
    mean = d * d + area / 6
    t = area / mean
    return sqrt(mean) * (1 - t * (1 / 24 - t * (7 / 720 - t * (1 / 1512))))


@helper
def _longest_list(starts: Any) -> int:
    longest = 1
    for leaf in range(len(starts) - 1):
        longest = max(longest, starts[leaf + 1] - starts[leaf])
    return longest


@kernel
def assign(table: Any, leaves: Any, mass: Any, shift: int, step: float, side: float) -> Any:
    """Give each sample to its lowest cone. Return that cone's integral, and each site's mass.

    With a `side`, return instead an upper bound on the cost of sending squares of that side there.
    """
    corners, starts, members = leaves
    across, down = _lane_offsets(table, step)
    scratch, received = np.empty(2 * LANES, table.dtype), np.zeros(table.shape[1] - LANES)
    value = 0.0
    for leaf in range(len(corners)):
        top, left, begin, end = corners[leaf, 0], corners[leaf, 1], starts[leaf], starts[leaf + 1]
        held = _leaf_mass(mass, shift, top, left, scratch)
        x, y = across + left * step, down + top * step
        lowest, winner = _winners(table, members, begin, end, x, y)
        if side > 0:
            store(scratch, 0, winner)
            for k in range(LANES):
                scratch[k] = table[2, members[begin + int(scratch[k])]]
            lowest = _mean_distance(lowest + load(scratch, 0), side)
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
def share(table: Any, leaves: Any, mass: Any, shift: int, step: float, softness: float, side: float) -> Any:
    """Split each sample among its cones in proportion to exp(-cone / softness).

    Returns the integrals of the soft minimum and of the true one, the plan's cost (from above, for
    squares of the given side; 0 for points), and each site's mass.
    """
    corners, starts, members = leaves
    across, down = _lane_offsets(table, step)
    scratch, received = np.empty(LANES, table.dtype), np.zeros(table.shape[1] - LANES)
    longest = _longest_list(starts)
    cones, odds = np.empty(longest * LANES, table.dtype), np.empty(longest * LANES, table.dtype)
    close = np.empty(longest + 1, np.int64)
    smoothing = value = cost = 0.0
    for leaf in range(len(corners)):
        top, left, begin, end = corners[leaf, 0], corners[leaf, 1], starts[leaf], starts[leaf + 1]
        held = _leaf_mass(mass, shift, top, left, scratch)
        x, y = across + left * step, down + top * step
        lowest = repeat(NEVER, table)
        for k in range(end - begin):
            cone = _cone(table, np.uint64(members[np.uint64(begin + k)]), x, y)
            store(cones, k * LANES, cone)
            lowest = minimum(cone, lowest)

        cutoff = if_less(0, held, lowest + SHARE_RANGE * softness, -NEVER)
        count = 0
        for k in range(end - begin):
            close[np.uint64(count)] = k
            count += at_most(load(cones, k * LANES), cutoff) != 0

        # Lowering all odds by those at the cutoff keeps the shares continuous in the weights.
        odds_sum = repeat(1e-30, table)
        for k in range(count):
            excess = (lowest - load(cones, close[k] * LANES)) * (_LOG2_E / softness)
            chance = maximum(exp2(maximum(excess, -30)) - np.exp(-SHARE_RANGE), 0)
            store(odds, k * LANES, chance)
            odds_sum = odds_sum + chance

        portion, travel = held / odds_sum, repeat(0, table)
        for k in range(count):
            site = np.uint64(members[np.uint64(begin + close[k])])
            sent = load(odds, k * LANES) * portion
            received[site] += total(sent)
            d = load(cones, close[k] * LANES) + table[2, site]
            travel = travel + sent * (_mean_distance(d, side) if side > 0 else d)
        value += total(held * lowest)
        smoothing += total(held * log(odds_sum))
        cost += total(travel)
    return value - softness * smoothing, value, cost, received


@kernel
def integrate(table: Any, leaves: Any, mass: Any, shift: int, step: float) -> Any:
    """Integrate the lowest cone over whole squares: from below, by the midpoint rule, and from above.

    Below: cones lie above their tangent planes, whose minimum is concave, so its mean over a square is
    at least its mean over the corners. Above: the mean of the cone that wins at the centre.
    """
    corners, starts, members = leaves
    across, down = _lane_offsets(table, step)
    scratch = np.empty(LANES, table.dtype)
    below = middle = above = 0.0
    for leaf in range(len(corners)):
        top, left = corners[leaf, 0], corners[leaf, 1]
        x, y = across + left * step, down + top * step
        lowest = upper_left = upper_right = lower_left = lower_right = repeat(NEVER, table)
        travel = repeat(0, table)
        for k in range(starts[leaf], starts[leaf + 1]):
            site = np.uint64(members[np.uint64(k)])
            dx, dy = x - table[0, site], y - table[1, site]
            d = sqrt(dx * dx + dy * dy)
            cone = d - table[2, site]
            scale = (0.5 * step) / maximum(d, 1e-9 * step)
            falling, rising = (dx + dy) * scale, (dx - dy) * scale
            upper_left, lower_right = minimum(cone - falling, upper_left), minimum(cone + falling, lower_right)
            lower_left, upper_right = minimum(cone - rising, lower_left), minimum(cone + rising, upper_right)
            travel = if_less(cone, lowest, d, travel)
            lowest = minimum(cone, lowest)
        held = _leaf_mass(mass, shift, top, left, scratch)
        below += 0.25 * total(held * ((upper_left + lower_right) + (lower_left + upper_right)))
        middle += total(held * lowest)
        above += total(held * (lowest + (_mean_distance(travel, step) - travel)))
    return below, middle, above


@kernel
def label(table: Any, leaves: Any, mass: Any, shift: int, step: float, tile: Any) -> Any:
    """Return for each sample of the tile its winner (-1 in leaves without mass) and the lowest cone."""
    corners, starts, members = leaves
    across, down = _lane_offsets(table, step)
    scratch = np.empty(2 * LANES, table.dtype)
    rows, columns = tile[2] - tile[0], tile[3] - tile[1]
    winners, cones = np.full((rows, columns), -1, np.int32), np.zeros((rows, columns))
    for leaf in range(len(corners)):
        top, left, begin, end = corners[leaf, 0], corners[leaf, 1], starts[leaf], starts[leaf + 1]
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
def near_ties(table: Any, leaves: Any, mass: Any, shift: int, step: float, margin: float) -> Any:
    """Return as rows (sample row, sample column, site) the cones within `margin` of the lowest."""
    corners, starts, members = leaves
    across, down = _lane_offsets(table, step)
    scratch = np.empty(LANES, table.dtype)
    pairs, count = np.empty((LANES * len(members), 3), np.int32), 0
    for leaf in range(len(corners)):
        top, left, begin, end = corners[leaf, 0], corners[leaf, 1], starts[leaf], starts[leaf + 1]
        x, y = across + left * step, down + top * step
        lowest, _ = _winners(table, members, begin, end, x, y)
        cutoff = if_less(0, _leaf_mass(mass, shift, top, left, scratch), lowest + margin, -NEVER)
        for site in members[begin:end]:
            bits = at_most(_cone(table, site, x, y), cutoff)
            while bits:
                k = first_lane(bits)
                pairs[count, 0], pairs[count, 1], pairs[count, 2] = top + k // LEAF, left + k % LEAF, site
                count += 1
                bits &= bits - 1
    return pairs[:count].copy()
