"""Every cell's true neighbours, without trying all pairs of sites.

A cell computed from too few candidates is too large, never too small. So cells start from a few
rivals and exchange neighbours until each arc is also an arc of the cell across it. Cells that agree
along all borders cover every point equally often, and if that is once they are exact.
"""

import numpy as np

from wassimg.cells.enclosure import Enclosure
from wassimg.cells.envelope import Arcs, bounding_arcs
from wassimg.cells.runs import cyclic_successors, expand
from wassimg.cells.visibility import closest_rivals, owners

# Candidates that each cell starts with. It affects only the speed, which is flat from 4 to 10.
FIRST_RIVALS = 6
# News travels one cell a round, which is slow along a row of sites. So from this round on, which
# scattered sites rarely need, a sample of corners is also looked up among all sites.
FIRST_LOOKUP_ROUND = 3
# The size of that sample: it costs about as much as the rest of a round.
LOOKUP_CORNERS = 1000
# Where the cover is counted, as shares of the box's sides: irrational, to stay off symmetric borders.
PROBE = (2**-0.5, 3**-0.5)


def diagram_arcs(enclosure: Enclosure) -> Arcs:
    """Return the arcs of all cells within the box. The enclosure has at least two sites."""
    count = len(enclosure.sites)
    rivals = closest_rivals(enclosure.sites, enclosure.weights, FIRST_RIVALS)
    cell, rival = np.repeat(np.arange(count), rivals.shape[1]), rivals.ravel()
    # A pair (cell, candidate) is stored as one number. None is tried twice, so the loop ends.
    tried = np.unique(np.append(cell * count + rival, rival * count + cell))
    arcs = bounding_arcs(enclosure, *np.divmod(tried, count))
    changed = np.ones(count, dtype=bool)
    rounds = 0
    while True:
        found = _pairs_across_borders(enclosure, arcs, changed)
        if rounds >= FIRST_LOOKUP_ROUND:
            found = np.hstack([found, _pairs_at_corners(enclosure, arcs, changed)])
        rounds += 1
        pairs = _untried(found, tried, count)
        if len(pairs) == 0:
            pairs = _untried(_pairs_at_probe(enclosure, arcs), tried, count)
        if len(pairs) == 0:
            return arcs
        tried = np.insert(tried, np.searchsorted(tried, pairs), pairs)
        cell, candidate = np.divmod(pairs, count)
        changed = np.bincount(cell, minlength=count) > 0
        arcs = _with_candidates(enclosure, arcs, changed, cell, candidate)


def _untried(pairs: np.ndarray, tried: np.ndarray, count: int) -> np.ndarray:
    cell, candidate = pairs
    keys = np.unique((cell * count + candidate)[(candidate < count) & (candidate != cell)])
    return keys[tried.take(np.searchsorted(tried, keys), mode="clip") != keys]


def _with_candidates(
    enclosure: Enclosure, arcs: Arcs, changed: np.ndarray, cell: np.ndarray, candidate: np.ndarray
) -> Arcs:
    """Recompute the changed cells. Cells only shrink, so a candidate that once lost stays out."""
    count = len(enclosure.sites)
    stale = changed[arcs.cell]
    held = stale & (arcs.neighbour < count)
    # A neighbour can hold several arcs. Listed twice, it would split a border on one side only.
    pairs = np.union1d(arcs.cell[held] * count + arcs.neighbour[held], cell * count + candidate)
    fresh = bounding_arcs(enclosure, *np.divmod(pairs, count))
    places = np.searchsorted(arcs.cell[~stale], fresh.cell)
    return Arcs(*(np.insert(old[~stale], places, new) for old, new in zip(arcs, fresh, strict=True)))


def _pairs_across_borders(enclosure: Enclosure, arcs: Arcs, changed: np.ndarray) -> np.ndarray:
    """Introduce each arc's cell to the cell across it, and to what that cell sees in the arc's place."""
    count = len(enclosure.sites)
    arc = np.flatnonzero(arcs.neighbour < count)
    arc = arc[changed[arcs.cell[arc]] | changed[arcs.neighbour[arc]]]
    cell, across = arcs.cell[arc], arcs.neighbour[arc]

    # Measured from the line between the two sites, the angles along their border never wrap.
    axis = enclosure.sites[cell] - enclosure.sites[across]
    ends = arcs.start[[arc, cyclic_successors(arcs.cell)[arc]]] - enclosure.sites[across]
    angles = np.angle(axis) + np.sort(np.angle(ends * axis.conj()), axis=0)
    first, last = _arc_ranks(arcs, across, angles)

    sizes = np.bincount(arcs.cell)
    query, step = expand(np.minimum(last - first + 1, sizes[across]))
    seen = (np.cumsum(sizes) - sizes)[across[query]] + (first[query] + step) % sizes[across[query]]
    return np.hstack([[across, cell], [cell[query], arcs.neighbour[seen]]])


def _arc_ranks(arcs: Arcs, cell: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Return which of the cell's arcs lies in each direction, counting on through further turns."""
    sizes = np.bincount(arcs.cell)
    turns = np.floor(angle / (2 * np.pi) + 0.5).astype(np.intp)
    # Complex numbers sort by real part and then imaginary part, as arcs do by cell and then angle.
    place = np.searchsorted(arcs.cell + 1j * arcs.angle, cell + 1j * (angle - 2 * np.pi * turns), "right")
    return place - 1 - (np.cumsum(sizes) - sizes)[cell] + turns * sizes[cell]


def _pairs_at_corners(enclosure: Enclosure, arcs: Arcs, changed: np.ndarray) -> np.ndarray:
    """Introduce changed cells to the true owners of some of their corners."""
    arc = np.flatnonzero(changed[arcs.cell])
    arc = arc[:: len(arc) // LOOKUP_CORNERS + 1]
    return np.array([arcs.cell[arc], owners(arcs.start[arc], enclosure.sites, enclosure.weights)])


def _pairs_at_probe(enclosure: Enclosure, arcs: Arcs) -> np.ndarray:
    """Introduce the true owner of one point to every cell that claims the point."""
    count = len(enclosure.sites)
    right, bottom, left, top = enclosure.box
    probe = complex(PROBE[0] * (left + right) - left, PROBE[1] * (top + bottom) - top)
    costs = abs(probe - enclosure.sites) - enclosure.weights
    inner = arcs.neighbour < count
    cell, neighbour = arcs.cell[inner], arcs.neighbour[inner]
    claimants = np.setdiff1d(np.arange(count), cell[costs[neighbour] < costs[cell]])
    return np.array([claimants, np.full(len(claimants), costs.argmin())])
