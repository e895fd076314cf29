"""Leaf kernels that split each sample among its cones, in proportion to exp(-cone / smoothing)."""

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.lanes import (
    LANES,
    at_most,
    exp2,
    if_less,
    load,
    log,
    maximum,
    repeat,
    sqrt,
    store,
    total,
)
from wassimg.kernels.types import Indices, Lanes, Longs, Reals
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.raster import Pair
from wassimg.transport.geometry.points.cones import NEVER, WEIGHT, Table, X, Y
from wassimg.transport.geometry.points.metric import mean_distance_series
from wassimg.transport.geometry.voronoi.leaves import (
    candidate_count,
    fill_cones,
    lane_offsets,
    leaf_at,
    leaf_mass,
    longest_list,
)

RANGE = 5.0  # in units of smoothing: a cone further above the lowest would get under 1 % of its share
_LOG2_E = 1.4426950408889634


@helper
def _workspace(table: Table, leaves: Longs) -> tuple[Reals, Reals, Longs]:
    longest = longest_list(leaves)
    return (
        np.empty(longest * LANES, table.dtype),
        np.empty(longest * LANES, table.dtype),
        np.empty(longest + 1, np.int64),
    )


@helper
def _softmin_terms(
    table: Table, members: Indices, begin: int, end: int, x: Lanes, y: Lanes, held: Lanes, smoothing: float,
    cones: Reals, terms: Reals, close: Longs,
) -> tuple[int, Lanes, Lanes]:  # fmt: skip
    """Compute the terms exp((lowest - cone) / smoothing) of the soft minimum at a leaf's samples.

    It fills `cones` for all candidates, `close` with the positions of those within RANGE, and `terms` for
    these. Returns how many are within it, the lowest cone, and the sum of the terms.
    """
    lowest = fill_cones(table, members, begin, end, x, y, cones)
    cutoff = if_less(0, held, lowest + RANGE * smoothing, -NEVER)
    count = 0
    for k in range(end - begin):
        close[np.uint64(count)] = k
        count += at_most(load(cones, k * LANES), cutoff) != 0

    # Lowering all terms by the one at the cutoff keeps the shares continuous in the weights.
    normaliser = repeat(1e-30, table)
    for k in range(count):
        excess = (lowest - load(cones, close[np.uint64(k)] * LANES)) * (_LOG2_E / smoothing)
        term = maximum(exp2(maximum(excess, -30)) - np.exp(-RANGE), 0)
        store(terms, k * LANES, term)
        normaliser = normaliser + term
    return count, lowest, normaliser


@kernel
def share(
    table: Table,
    leaves: Longs,
    members: Indices,
    mass: Floats,
    shift: int,
    step: Pair,
    smoothing: float,
    whole: bool,
) -> tuple[float, float, float, Floats]:
    """Return the integrals of the soft minimum and of the true one, the plan's cost, and each site's mass.

    The cost is for the samples as points, or from above for their `whole` rectangles.
    """
    across, down = lane_offsets(table, step)
    scratch, received = np.empty(LANES, table.dtype), np.zeros(table.shape[1] - LANES)
    cones, terms, close = _workspace(table, leaves)
    log_sums = value = cost = 0.0
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        held = leaf_mass(mass, shift, top, left, scratch)
        x, y = across + left * step[0], down + top * step[1]
        count, lowest, normaliser = _softmin_terms(
            table, members, begin, end, x, y, held, smoothing, cones, terms, close
        )
        portion, travel = held / normaliser, repeat(0, table)
        for k in range(count):
            position = close[np.uint64(k)]
            site = np.uint64(members[np.uint64(begin + position)])
            sent = load(terms, k * LANES) * portion
            received[site] += total(sent)
            if whole:
                dx, dy = x - table[X, site], y - table[Y, site]
                square, factor = mean_distance_series(dx * dx, dy * dy, step)
                travel = travel + sent * (sqrt(square) * factor)
            else:
                travel = travel + sent * (load(cones, position * LANES) + table[WEIGHT, site])
        value += total(held * lowest)
        log_sums += total(held * log(normaliser))
        cost += total(travel)
    return value - smoothing * log_sums, value, cost, received


@kernel
def hessian_entries(
    table: Table, leaves: Longs, members: Indices, mass: Floats, shift: int, step: Pair, smoothing: float
) -> tuple[Indices, Floats]:
    """Return Phi's Hessian as pairs of sites, and how fast mass passes between them as weights move.

    A site with share p of a sample gains p (1 - p) / smoothing of it for a unit of weight. Putting all of
    that down to the leaf's most contested site is exact for two sites, and keeps the pairs few.
    """
    across, down = lane_offsets(table, step)
    scratch = np.empty(LANES, table.dtype)
    cones, terms, close = _workspace(table, leaves)
    most = candidate_count(leaves)
    pairs, rates, filled = np.empty((most, 2), np.int32), np.empty(most), 0
    for leaf in range(len(leaves)):
        top, left, begin, end = leaf_at(leaves, leaf)
        held = leaf_mass(mass, shift, top, left, scratch)
        x, y = across + left * step[0], down + top * step[1]
        count, _, normaliser = _softmin_terms(
            table, members, begin, end, x, y, held, smoothing, cones, terms, close
        )
        if count < 2:
            continue
        contested = 0
        for k in range(count):
            part = load(terms, k * LANES) / normaliser
            rates[filled + k] = total(held * part * (1 - part)) / smoothing
            contested = k if rates[filled + k] > rates[filled + contested] else contested
        for k in range(count):
            pairs[filled + k, 0] = members[begin + close[k]]
            pairs[filled + k, 1] = members[begin + close[contested]]
        rates[filled + contested] = 0
        filled += count
    return pairs[:filled], rates[:filled]
