"""The arcs round one cell, given candidates for its neighbours.

A point (x, y) at the distance r from the site is lost to a neighbour where x x' + y y' - a r - b**2 is
positive, with the neighbour's midpoint (x', y'). Along any border that is alpha e + beta / e + gamma. The
walk starts at the nearest point of any border, and at each turn takes the candidate that cuts in first.
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64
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
from wassimg.kernels.types import Indices
from wassimg.measures import Floats
from wassimg.transport.geometry.cells.borders import (
    WALLS,
    Border,
    WeightedSites,
    border_through,
    half_offset,
    parameter_at,
    point_at,
)

# A site whose weight trails another's by all but this share of their distance owns a needle whose width is
# decided by rounding. It counts as dominated.
NEEDLE = 1e-14
COINCIDENT = 1e-13  # of the coordinates' range: rounding would aim the border of sites that are closer
_HYSTERESIS = 2.0**-50  # of its distance, by which a candidate must lead: rounding must not swap two in turn
_NEVER = 1e300
_X, _Y, _A, _B_SQUARED, _POSITION = range(5)  # the rows of `Walk.table`


class Walk(NamedTuple):
    """Room for tracing one cell."""

    candidates: Indices
    table: Floats  # a column for each candidate that has a border with the cell
    neighbour: Indices  # these three describe the arcs that were found
    low: Floats
    high: Floats


@helper
def new_walk(site_count: int) -> Walk:
    """Return room for a cell that borders on all sites."""
    most = site_count + WALLS
    arcs = 4 * most  # an envelope has twice as many arcs as curves at most, and ties add some without length
    table = np.empty((5, most + LANES))
    return Walk(np.empty(most, np.int32), table, np.empty(arcs, np.int32), np.empty(arcs), np.empty(arcs))


@helper
def trace(sites: WeightedSites, cell: int, walk: Walk, candidates: int) -> tuple[int, int]:
    """Write the cell's arcs into `walk`. Return their number, and a site that dominates this one or -1."""
    rivals, dominator = _tabulate(sites, cell, walk, candidates)
    if dominator >= 0:
        return 0, dominator
    table, at, low = walk.table, _nearest(walk.table, rivals), 1.0
    border = border_through(table[_X, at], table[_Y, at], table[_A, at])
    for step in range(len(walk.low)):
        high, following = _first_to_cut_in(table, rivals, border, at, low)
        walk.neighbour[step], walk.low[step], walk.high[step] = walk.candidates[at], low, high
        # One border follows another at one corner only, so the cell is closed once a corner comes again.
        for earlier in range(step):
            is_same = walk.neighbour[earlier] == walk.neighbour[step]
            if is_same and walk.neighbour[earlier + 1] == walk.candidates[following]:
                return _kept_arcs(walk, earlier + 1, step + 1), -1
        (x, y), at = point_at(border, high), following
        border = border_through(table[_X, at], table[_Y, at], table[_A, at])
        low = parameter_at(border, x, y)
    return 0, -1


@helper
def _tabulate(sites: WeightedSites, cell: int, walk: Walk, candidates: int) -> tuple[int, int]:
    """Keep the candidates and walls that have a border with the cell, and count them, or find a dominator."""
    table, rivals, count = walk.table, 0, len(sites.weights)
    scale = max(abs(sites.points[cell, 0]), abs(sites.points[cell, 1]), 1.0)
    for k in range(candidates + WALLS):
        other = int64(walk.candidates[k]) if k < candidates else count + k - candidates
        x, y, a = half_offset(sites, cell, other)
        square = x * x + y * y
        if other < count and (square - a * a <= 2 * NEEDLE * square or square <= (COINCIDENT * scale) ** 2):
            if a < 0 or (a == 0 and other < cell):
                return 0, other
            continue
        table[_X, rivals], table[_Y, rivals], table[_A, rivals] = x, y, a
        table[_B_SQUARED, rivals], table[_POSITION, rivals] = square - a * a, rivals
        walk.candidates[rivals] = other
        rivals += 1
    for row in range(len(table)):  # blank columns never cut in
        store(table, row * table.shape[1] + rivals, repeat(1.0 if row == _B_SQUARED else 0.0, table))
    return rivals, -1


@helper
def _nearest(table: Floats, rivals: int) -> int:
    """Return the column of the border that passes closest to the site, at the distance c + a."""
    nearest, distance = 0, _NEVER
    for k in range(rivals):
        apex = np.sqrt(table[_X, k] ** 2 + table[_Y, k] ** 2) + table[_A, k]
        if apex < distance:
            nearest, distance = k, apex
    return nearest


@helper
def _first_to_cut_in(table: Floats, rivals: int, border: Border, own: int, low: float) -> tuple[float, int]:
    """Return the e at which the arc from `low` on the border in column `own` ends, and who ends it."""
    stride, first, chosen = table.shape[1], repeat(_NEVER, table), repeat(0.0, table)
    for start in range(0, rivals, LANES):
        x, y = load(table, _X * stride + start), load(table, _Y * stride + start)
        a, position = load(table, _A * stride + start), load(table, _POSITION * stride + start)
        a = a + _HYSTERESIS * (maximum(x, 0 - x) + maximum(y, 0 - y))
        alpha = x * border.grow_x + y * border.grow_y - a * (0.5 * border.c)
        beta = x * border.fade_x + y * border.fade_y - a * (0.5 * border.c)
        gamma = x * border.x + y * border.y - a * border.a - load(table, _B_SQUARED * stride + start)
        discriminant = gamma * gamma - 4 * alpha * beta
        root = sqrt(maximum(discriminant, 0))
        rising = if_less(gamma, 0, root - gamma, -2 * beta) / if_less(gamma, 0, 2 * alpha, gamma + root)
        # A candidate that loses in the end counts only if it wins in between, and its best is still ahead.
        bulges = minimum(minimum(gamma, discriminant), alpha * (low * low) - beta)
        entry = if_less(0, maximum(alpha, bulges), rising, _NEVER)
        entry = if_less((position - own) * (position - own), 0.5, _NEVER, entry)
        chosen, first = if_less(entry, first, position, chosen), if_less(entry, first, entry, first)
    return max(least(first), low), int(lane(chosen, first_lane(at_most(first, least(first)))))


@helper
def _kept_arcs(walk: Walk, begin: int, end: int) -> int:
    """Move the arcs of a range that have any length to the front, and count them."""
    kept = 0
    for k in range(begin, end):
        walk.neighbour[kept], walk.low[kept], walk.high[kept] = walk.neighbour[k], walk.low[k], walk.high[k]
        kept += walk.high[k] > walk.low[k]
    return kept
