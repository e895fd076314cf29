"""Smoothed cells of sites at the centres of the density's own pixels, from one table for all pixels.

The mean distance C[o, s] from sample s of a pixel to the site at the offset o is the same for every pixel.
A site's term exp((w - C) / smoothing) in the soft minimum is therefore a factor u[o], which takes one
exponential, times a table K[o, s]. The site gets the share u K / sum(u K) of the sample.

Arrays are those of a `PaddedGrid`, and the lanes are sixteen consecutive pixels. Weights are NaN in the
margin. No comparison holds for them, so no site there gets a share.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.lanes import LANES, at_most, exp2, if_less, load, maximum, repeat, store
from wassimg.kernels.types import Indices, Lanes, Longs, Singles
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.geometry.grids.raster import Pair
from wassimg.transport.geometry.grids.stencils import MARGIN, NEIGHBOURS, PaddedGrid
from wassimg.transport.geometry.points.cones import NEVER
from wassimg.transport.geometry.points.metric import mean_distance_series

LEAST_SMOOTHING = 0.025  # of a pixel's longer side; with less, the table's products leave single precision
RANGE = 7.0  # in units of smoothing: a site that is further from winning any sample gets no share
LINKED = 0.01  # of a pixel: a site that gets less is left out of the Hessian
NO_LINKS: Singles = np.zeros((0, 0), np.float32)

_SQUARE = np.argwhere(np.ones((2 * MARGIN + 1, 2 * MARGIN + 1))) - MARGIN
OFFSETS = _SQUARE[np.hypot(*_SQUARE.T) <= MARGIN]  # of the sites that a pixel can reach, as (down, right)

_LOG2_E = 1.4426950408889634
_TINY = 1e-30  # keeps sums and products away from subnormal numbers, which are slow


class OffsetTable(NamedTuple):
    """A row for each of OFFSETS, and a column for each of a pixel's samples."""

    odds: Singles  # K = exp((mean - C) / smoothing)
    costs: Singles  # K C
    mean: Singles  # of C
    nearest: Singles  # the least C, less the range
    furthest: Singles  # the greatest C
    link: Longs  # for two rows, the position in NEIGHBOURS of the step between their sites, or -1
    smoothing: np.float32


class Shared(NamedTuple):
    """The plan of the smoothed cells, summed."""

    received: Floats  # by each site; each pixel gives its mass, to double precision
    cost: float  # 0 unless it was asked for
    work: float


@lru_cache(8)
def offset_table(pixel: Pair, split: int, smoothing: float) -> OffsetTable:
    """Return the table for pixels with an even number `split` of samples a side. C errs upwards."""
    assert split % 2 == 0 and smoothing >= LEAST_SMOOTHING * max(pixel)
    samples = (np.indices((split, split)).reshape(2, 1, -1) + 0.5) / split - 0.5
    down, right = samples - OFFSETS.T[:, :, None]
    sides = pixel[0] / split, pixel[1] / split
    square, factor = mean_distance_series((right * pixel[0]) ** 2, (down * pixel[1]) ** 2, sides)
    lengths = np.sqrt(square) * factor
    mean = lengths.mean(axis=1)
    odds = np.exp((mean[:, None] - lengths) / smoothing)
    nearest, furthest = lengths.min(axis=1) - RANGE * smoothing, lengths.max(axis=1)
    is_step = ((OFFSETS - OFFSETS[:, None])[:, :, None] == NEIGHBOURS).all(axis=3)
    link = np.where(is_step.any(axis=2), is_step.argmax(axis=2), -1)
    singles = (each.astype(np.float32) for each in (odds, odds * lengths, mean, nearest, furthest))
    return OffsetTable._make((*singles, link, np.float32(smoothing)))


def share_pixels(
    table: OffsetTable,
    grid: PaddedGrid,
    mass: Floats,
    weights: Singles,
    workers: Workers,
    *,
    links: Singles = NO_LINKS,
    is_priced: bool = False,
) -> Shared:
    """Share each pixel's mass among the sites within its reach, by the soft minimum of their cones.

    If `links` has a row for each of NEIGHBOURS, the Hessian is added to it: the rate at which mass passes
    between each site and that neighbour as their weights move apart.
    """
    received, shifts = np.zeros(grid.size), grid.shifts(OFFSETS)
    given = table, mass, weights, shifts, received, links, is_priced
    parts = grid.each_band(lambda begin, end: _share_band(*given, begin, end), workers, writes_beyond=True)
    costs, listed = zip(*parts, strict=True)
    spent = work.table_pass(grid.size, LANES * sum(listed), table.odds.shape[1], bool(len(links)))
    return Shared(received, sum(costs), spent)


@kernel
def _share_band(
    table: OffsetTable, mass: Floats, weights: Singles, shifts: Longs, received: Floats, links: Singles,
    is_priced: bool, begin: int, end: int,
) -> tuple[float, int]:  # fmt: skip
    """Return the cost of a band's pixels, and how many sites were listed for its lanes."""
    sites, samples = table.odds.shape
    listed, scratch, scales = np.empty(sites, np.int32), np.empty(LANES, np.float32), np.empty(LANES)
    factors, portions = np.empty(sites * LANES, np.float32), np.empty(sites * LANES, np.float32)
    inverses, shares = np.empty(samples * LANES, np.float32), np.empty(sites * samples * LANES, np.float32)
    cost, all_listed = 0.0, 0
    for at in range(begin, end, LANES):
        for j in range(LANES):
            scratch[j] = mass[np.uint64(at + j)] > 0
        has_mass = load(scratch, 0)
        if not at_most(1, has_mass):
            continue
        count = _list_sites(table, weights, shifts, at, has_mass, listed, factors)
        _invert_sums(table.odds, listed, factors, count, has_mass, inverses)
        travel = repeat(0, weights)
        for k in range(count):
            factor, site = load(factors, k * LANES), np.uint64(listed[k])
            store(portions, k * LANES, factor * _summed(table.odds[site], inverses))
            if is_priced:
                travel = travel + factor * _summed(table.costs[site], inverses)
        _deliver(mass, at, shifts, listed, portions, count, scales, received)
        store(scratch, 0, travel)
        for j in range(LANES):
            cost += mass[np.uint64(at + j)] * scratch[j]
            scratch[j] = mass[np.uint64(at + j)] / (samples * table.smoothing)
        if len(links):
            linked = _spell_out_shares(table.odds, listed, factors, portions, count, inverses, shares)
            _add_links(table, at, shifts, listed, linked, shares, load(scratch, 0), links)
        all_listed += count
    return cost / samples, all_listed


@helper
def _list_sites(
    table: OffsetTable, weights: Singles, shifts: Longs, at: int, has_mass: Lanes, listed: Indices,
    factors: Singles,
) -> int:  # fmt: skip
    """List and count the offsets whose sites may get a share, with their factors u. The largest u is 1."""
    top = floor = repeat(-NEVER, weights)
    for offset in range(len(shifts)):
        weight = load(weights, at + shifts[offset])
        top = maximum(weight - table.mean[offset], top)
        floor = maximum(weight - table.furthest[offset], floor)
    floor, count = if_less(0, has_mass, floor, NEVER), int64(0)
    for offset in range(len(shifts)):
        weight = load(weights, at + shifts[offset])
        at_best = weight - table.nearest[offset]
        if at_most(floor, at_best):
            exponent = maximum((weight - table.mean[offset] - top) * (_LOG2_E / table.smoothing), -99)
            store(
                factors, count * LANES, if_less(at_best, floor, 0, if_less(-NEVER, weight, exp2(exponent), 0))
            )
            listed[np.uint64(count)] = offset
            count += 1
    return int(count)


@helper
def _invert_sums(
    odds: Singles, listed: Indices, factors: Singles, count: int, has_mass: Lanes, inverses: Singles
) -> None:
    """Write 1 / sum(u K) for each sample. Four sums at a time keep the processor busy."""
    for s in range(0, odds.shape[1], 4):
        a = b = c = d = if_less(0, has_mass, _TINY, 1)
        for k in range(count):
            u, row = load(factors, k * LANES), odds[np.uint64(listed[np.uint64(k)])]
            a, b = a + u * row[np.uint64(s)], b + u * row[np.uint64(s + 1)]
            c, d = c + u * row[np.uint64(s + 2)], d + u * row[np.uint64(s + 3)]
        store(inverses, s * LANES, 1 / a)
        store(inverses, (s + 1) * LANES, 1 / b)
        store(inverses, (s + 2) * LANES, 1 / c)
        store(inverses, (s + 3) * LANES, 1 / d)


@helper
def _summed(row: Singles, inverses: Singles) -> Lanes:
    """Return the sum over the samples of a table's row times `inverses`."""
    a = b = c = d = repeat(0, row)
    for s in range(0, len(row), 4):
        a = a + load(inverses, s * LANES) * row[np.uint64(s)]
        b = b + load(inverses, (s + 1) * LANES) * row[np.uint64(s + 1)]
        c = c + load(inverses, (s + 2) * LANES) * row[np.uint64(s + 2)]
        d = d + load(inverses, (s + 3) * LANES) * row[np.uint64(s + 3)]
    return (a + b) + (c + d)


@helper
def _deliver(
    mass: Floats, at: int, shifts: Longs, listed: Indices, portions: Singles, count: int, scales: Floats,
    received: Floats,
) -> None:  # fmt: skip
    """Hand out each pixel's mass in these proportions. Double precision makes sure that none is lost."""
    for j in range(LANES):
        scales[j] = _TINY
    for k in range(count):
        for j in range(LANES):
            scales[j] += portions[np.uint64(k * LANES + j)]
    for j in range(LANES):
        scales[j] = mass[np.uint64(at + j)] / scales[j]
    for k in range(count):
        site = at + shifts[np.uint64(listed[np.uint64(k)])]
        for j in range(LANES):
            received[np.uint64(site + j)] += scales[j] * portions[np.uint64(k * LANES + j)]


@helper
def _spell_out_shares(
    odds: Singles, listed: Indices, factors: Singles, portions: Singles, count: int, inverses: Singles,
    shares: Singles,
) -> int:  # fmt: skip
    """Keep and count the listed sites that get LINKED or more, and write their share of each sample."""
    samples, linked = odds.shape[1], int64(0)
    for k in range(count):
        if at_most(LINKED * samples, load(portions, k * LANES)):
            u, row, listed[linked] = load(factors, k * LANES), odds[np.uint64(listed[k])], listed[k]
            for s in range(samples):
                share = u * (load(inverses, s * LANES) * row[np.uint64(s)])
                store(shares, (linked * samples + s) * LANES, maximum(share, _TINY**0.5))
            linked += 1
    return int(linked)


@helper
def _add_links(
    table: OffsetTable, at: int, shifts: Longs, listed: Indices, count: int, shares: Singles, rate: Lanes,
    links: Singles,
) -> None:  # fmt: skip
    """Link two sites by `rate` times the sum over the samples of the product of their shares."""
    length = table.odds.shape[1] * LANES
    for one in range(count):
        for other in range(one + 1, count):
            step = table.link[np.uint64(listed[one]), np.uint64(listed[other])]
            if step >= 0:
                a = b = repeat(0, shares)
                for s in range(0, length, 2 * LANES):
                    first, second = one * length + s, other * length + s
                    a = a + load(shares, first) * load(shares, second)
                    b = b + load(shares, first + LANES) * load(shares, second + LANES)
                link = step * links.shape[1] + at + shifts[np.uint64(listed[one])]
                store(links, link, load(links, link) + rate * (a + b))
