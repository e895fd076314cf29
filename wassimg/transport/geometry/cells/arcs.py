"""The arcs of all cells, without trying all pairs of sites.

A cell that is traced among too few candidates is too large, never too small. So cells start from a guess,
and learn their neighbours' neighbours until each arc is also an arc of the cell across it. Cells that agree
along all borders cover every point equally often. All of them know the heaviest site, whose own place is
therefore covered once, and so they are exact.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.types import Flags, Indices
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.system.imports import importing
from wassimg.transport.geometry.cells.borders import WeightedSites, border_of, sector_area
from wassimg.transport.geometry.cells.tracing import Walk, new_walk, trace

FIRST_GUESS = 8  # nearest sites
BAND = 2048  # cells in one kernel call
ROOM = 8  # arcs for each cell; a true diagram has fewer than six


class Arcs(NamedTuple):
    """Cell i has the sides[i] arcs from first[i] on, each of which ends where the next begins.

    An arc is the part of the border with `neighbour` from e = `low` to `high`.
    """

    first: Indices
    sides: Indices
    dominator: Indices  # for each cell, a site whose cone is nowhere higher, or -1
    neighbour: Indices
    low: Floats
    high: Floats


def enclosed(points: Floats, weights: Floats, size: tuple[float, float]) -> WeightedSites:
    """Put walls round the sites and an image of this size, which has its corner at the origin.

    The image's own sides cannot serve, since a cell is traced round its site, and that may lie outside.
    """
    margin = np.sqrt(size[0] * size[1] / len(points)) / 2
    walls = np.r_[np.minimum(points.min(axis=0), 0) - margin, np.maximum(points.max(axis=0), size) + margin]
    return WeightedSites(points, weights, walls)


def find_arcs(sites: WeightedSites, workers: Workers, guess: Arcs | None = None) -> Arcs:
    """Return the arcs of all cells, in the cells' order. The arcs of similar weights are a good guess."""
    guess, count = guess or _nearest_sites(sites.points), len(sites.weights)
    heaviest = int(sites.weights.argmax())

    def trace_band(begin: int) -> Arcs:
        cells = min(BAND, count - begin)
        return _with_room(lambda into: _trace_all(sites, guess, heaviest, begin, into), cells)

    bands = workers.map(trace_band, range(0, count, BAND))
    traced = Arcs(*map(np.concatenate, zip(*bands, strict=True)))
    np.subtract(traced.sides.cumsum(), traced.sides, out=traced.first, casting="unsafe")
    reconciled = _with_room(lambda into: _reconcile(sites, traced, heaviest, into), count, 2 * ROOM)
    return _with_room(lambda into: _copy_in_order(reconciled, into), count)


def _with_room(fill: Callable[[Arcs], int], cells: int, room: int = ROOM) -> Arcs:
    """Return the arcs that `fill` writes. It returns their number, or -1 if it needs more room."""
    while True:
        first, sides, dominator = np.empty((3, cells), np.int32)
        arcs = Arcs(
            first,
            sides,
            dominator,
            np.empty(room * cells, np.int32),
            np.empty(room * cells),
            np.empty(room * cells),
        )
        if (filled := fill(arcs)) >= 0:
            return arcs._replace(
                neighbour=arcs.neighbour[:filled], low=arcs.low[:filled], high=arcs.high[:filled]
            )
        room *= 4


def _nearest_sites(points: Floats) -> Arcs:
    with importing():
        from scipy.spatial import KDTree  # slow to import

    count = min(FIRST_GUESS + 1, len(points))
    nearest = KDTree(points).query(points, count)[1].astype(np.int32).ravel()
    first = np.arange(0, len(nearest), count, dtype=np.int32)
    return Arcs(first, np.full_like(first, count), np.full_like(first, -1), nearest, np.empty(1), np.empty(1))


@kernel
def _trace_all(sites: WeightedSites, guess: Arcs, heaviest: int, begin: int, into: Arcs) -> int:
    walk, seen, filled = new_walk(len(sites.weights)), np.zeros(len(sites.weights), np.bool_), 0
    for k in range(len(into.first)):
        candidates = nearby_sites(guess, begin + k, heaviest, heaviest, seen, walk.candidates)
        count, into.dominator[k] = trace(sites, begin + k, walk, candidates)
        if filled + count > len(into.low):
            return -1
        filled = _put(into, k, filled, walk.neighbour, walk.low, walk.high, int64(0), count)
    return filled


@kernel
def _reconcile(sites: WeightedSites, traced: Arcs, heaviest: int, arcs: Arcs) -> int:
    """Copy `traced` to `arcs`, and there trace anew the cells at each arc that is not shared."""
    cells = len(sites.weights)
    walk, seen, filled = new_walk(cells), np.zeros(cells, np.bool_), _copied(traced, arcs)
    queue, is_queued = np.empty(cells, np.int32), np.zeros(cells, np.bool_)
    askers, head, tail = np.empty(len(walk.low) + 1, np.int32), 0, int64(0)
    for cell in range(cells):
        tail = enqueue(queue, is_queued, tail, cell)
    while head < tail and filled >= 0:
        informant, head = int64(queue[head % cells]), head + 1
        is_queued[informant] = False
        for k in range(_disputing(arcs, informant, askers)):
            cell = int64(askers[k])
            candidates = nearby_sites(arcs, cell, informant, heaviest, seen, walk.candidates)
            count, dominator = trace(sites, cell, walk, candidates)
            if dominator < 0 and not _is_better(sites, arcs, cell, walk, count):
                continue
            if filled + count > len(arcs.low):
                return -1
            for arc in range(arcs.first[cell], arcs.first[cell] + arcs.sides[cell]):
                tail = enqueue(queue, is_queued, tail, arcs.neighbour[arc])
            tail, arcs.dominator[cell] = enqueue(queue, is_queued, tail, cell), dominator
            filled = _put(arcs, cell, filled, walk.neighbour, walk.low, walk.high, int64(0), count)
    return filled


@kernel
def _copy_in_order(arcs: Arcs, into: Arcs) -> int:
    return int(_copied(arcs, into))


@helper
def _copied(arcs: Arcs, into: Arcs) -> int:
    filled = int64(0)
    for cell in range(len(arcs.first)):
        begin, count = int64(arcs.first[cell]), int64(arcs.sides[cell])
        if filled + count > len(into.low):
            return -1
        filled = _put(into, cell, filled, arcs.neighbour, arcs.low, arcs.high, begin, count)
        into.dominator[cell] = arcs.dominator[cell]
    return int(filled)


@helper
def _put(
    into: Arcs, cell: int, at: int, neighbour: Indices, low: Floats, high: Floats, begin: int, count: int
) -> int:
    """Give a cell `count` arcs at the position `at`, and return the position after them."""
    into.first[cell], into.sides[cell] = at, count
    for k in range(count):
        into.neighbour[at + k] = neighbour[begin + k]
        into.low[at + k], into.high[at + k] = low[begin + k], high[begin + k]
    return at + count


@helper
def enqueue(queue: Indices, is_queued: Flags, tail: int, cell: int) -> int:
    """Put a site in a ring that has room for all, unless it waits there already. Return the new tail."""
    if cell >= len(queue) or is_queued[cell]:
        return tail
    queue[tail % len(queue)], is_queued[cell] = cell, True
    return tail + 1


@helper
def nearby_sites(
    arcs: Arcs, cell: int, informant: int, heaviest: int, seen: Flags, candidates: Indices
) -> int:
    """List and count the cell's neighbours and theirs, the informant and the heaviest site."""
    seen[cell] = True
    count = _add(arcs, informant, seen, candidates, int64(0))
    count = _add(arcs, heaviest, seen, candidates, count)
    count = _add(arcs, int64(arcs.dominator[cell]), seen, candidates, count)
    for arc in range(arcs.first[cell], arcs.first[cell] + arcs.sides[cell]):
        neighbour = int64(arcs.neighbour[arc])
        count = _add(arcs, neighbour, seen, candidates, count)
        if neighbour < len(seen):
            for further in range(arcs.first[neighbour], arcs.first[neighbour] + arcs.sides[neighbour]):
                count = _add(arcs, int64(arcs.neighbour[further]), seen, candidates, count)
    seen[cell] = False
    for k in range(count):
        seen[candidates[k]] = False
    return int(count)


@helper
def _add(arcs: Arcs, site: int, seen: Flags, candidates: Indices, count: int) -> int:
    """Add a site to the candidates, or else the one that dominates it."""
    if not 0 <= site < len(seen):
        return count
    while arcs.dominator[site] >= 0:
        site = int64(arcs.dominator[site])
    candidates[count], is_new, seen[site] = site, not seen[site], True
    return count + is_new


@helper
def _disputing(arcs: Arcs, cell: int, askers: Indices) -> int:
    """List the neighbours that do not know the cell, and the cell itself if any sees an arc differently."""
    count, is_disputed = 0, False
    begin, end = arcs.first[cell], arcs.first[cell] + arcs.sides[cell]
    for arc in range(begin, end):
        other = arcs.neighbour[arc]
        if other >= len(arcs.first):
            continue
        before = arcs.neighbour[arc - 1 if arc > begin else end - 1]
        after = arcs.neighbour[arc + 1 if arc + 1 < end else begin]
        is_known = is_shared = False
        first, last = arcs.first[other], arcs.first[other] + arcs.sides[other]
        for twin in range(first, last):
            if arcs.neighbour[twin] == cell:
                is_known = True
                is_shared |= (
                    arcs.neighbour[twin - 1 if twin > first else last - 1] == after
                    and arcs.neighbour[twin + 1 if twin + 1 < last else first] == before
                )
        askers[count] = other
        count += not is_known and arcs.dominator[other] < 0
        is_disputed |= not is_shared
    askers[count] = cell
    return count + is_disputed


@helper
def _is_better(sites: WeightedSites, arcs: Arcs, cell: int, walk: Walk, count: int) -> bool:
    """Whether the walk's cell is smaller, or drops a dominated neighbour. Ties could take turns for ever."""
    begin = int64(arcs.first[cell])
    for arc in range(begin, begin + arcs.sides[cell]):
        if arcs.neighbour[arc] < len(arcs.first) and arcs.dominator[arcs.neighbour[arc]] >= 0:
            return True
    now = _area(sites, cell, arcs.neighbour, arcs.low, arcs.high, begin, begin + arcs.sides[cell])
    return bool(0 < _area(sites, cell, walk.neighbour, walk.low, walk.high, int64(0), count) < now)


@helper
def _area(
    sites: WeightedSites, cell: int, neighbour: Indices, low: Floats, high: Floats, begin: int, end: int
) -> float:
    area = 0.0
    for arc in range(begin, end):
        border = border_of(sites, cell, neighbour[arc])
        area += sector_area(border, low[arc], high[arc])
    return area
