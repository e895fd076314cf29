"""The arcs that bound a cell, given candidates for its neighbours.

A cell is star-shaped about its site, so in each direction it ends at the nearest border:
``1/r`` is the upper envelope of the borders' sinusoids.
"""

from typing import NamedTuple

import numpy as np

from wassimg.cells.enclosure import BOX_SIDES, Enclosure
from wassimg.cells.runs import cyclic_successors, expand, run_starts
from wassimg.cells.sinusoids import Leads, Sinusoids, half_turn

# A sinusoid must lead by more than this share of its peak, which is its rounding error.
# Otherwise cocircular sites would leave a crowd of arcs without length.
ROUNDING = 4 * np.finfo(float).eps
# Sectors start as quadrants: the test for a peak inside one needs them narrower than a half turn.
QUADRANTS = np.linspace(-np.pi, np.pi, 5)


class Arcs(NamedTuple):
    """Pieces of border, sorted by cell and then by angle. Each ends where its cell's next begins."""

    cell: np.ndarray
    neighbour: np.ndarray
    angle: np.ndarray  # of the starting point, seen from the cell's site
    start: np.ndarray


class _Sectors(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    leader: np.ndarray  # the highest sinusoid so far


def bounding_arcs(enclosure: Enclosure, cell: np.ndarray, candidate: np.ndarray) -> Arcs:
    """Return the arcs of the given cells, as if each competed with its candidates and the box only."""
    cells = np.unique(cell)
    cell = np.append(cell, np.repeat(cells, BOX_SIDES))
    candidate = np.append(candidate, np.tile(len(enclosure.sites) + np.arange(BOX_SIDES), len(cells)))
    order = np.argsort(cell, kind="stable")
    cell, candidate = cell[order], candidate[order]
    curves = Sinusoids.of_borders(enclosure, cell, candidate)

    angle, leader = _upper_envelopes(curves, np.flatnonzero(run_starts(cell)))
    order = np.lexsort((angle, cell[leader]))
    angle, leader = angle[order], leader[order]
    before = np.empty_like(leader)
    before[cyclic_successors(cell[leader])] = leader
    changes = leader != before
    angle, leader, before = angle[changes], leader[changes], before[changes]

    # Both borders pass through the corner; the flatter sinusoid gives its radius more precisely.
    turn, entering, leaving = half_turn(angle), curves.take(leader), curves.take(before)
    is_flatter = abs(entering.slope(turn)) < abs(leaving.slope(turn))
    closeness = np.where(is_flatter, entering.value(turn), leaving.value(turn))
    start = enclosure.sites[cell[leader]] + turn**2 / np.maximum(closeness, 1 / enclosure.box.sum())
    return Arcs(cell[leader], candidate[leader], angle, start)


def _upper_envelopes(curves: Sinusoids, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the starting angle and highest curve of sectors that cover the circle once per group.

    Groups of curves begin at the positions ``first``. As in quickhull, a sector keeps the challengers
    that rise above its leader, and is split where the strongest crosses it. Each split uses up a
    challenger, so the loop ends whatever the rounding.
    """
    sectors = _Sectors(
        np.tile(QUADRANTS[:-1], len(first)), np.tile(QUADRANTS[1:], len(first)), np.repeat(first, 4)
    )
    sector, rank = expand(np.repeat(np.diff(first, append=len(curves.peak)) - 1, 4))
    challenger = sectors.leader[sector] + 1 + rank
    noise = ROUNDING * curves.peak
    angles, leaders = [], []
    while len(sectors.low):
        leader = sectors.leader[sector]
        ends = half_turn(sectors.low)[sector], half_turn(sectors.high)[sector]
        lead = Leads.between(curves, challenger, leader).maximum(*ends)
        ahead = np.flatnonzero(lead > noise[challenger] + noise[leader])
        sector, challenger, lead = sector[ahead], challenger[ahead], lead[ahead]

        contested = np.zeros(len(sectors.low), dtype=bool)
        contested[sector] = True
        angles.append(sectors.low[~contested])
        leaders.append(sectors.leader[~contested])

        starts = np.flatnonzero(run_starts(sector))
        counts = np.diff(starts, append=len(sector))
        best = np.flatnonzero(lead == np.repeat(np.maximum.reduceat(lead, starts), counts))
        best = best[run_starts(sector[best])]
        sectors, parent = _split(curves, _Sectors(*(row[contested] for row in sectors)), challenger[best])
        challenger[best] = challenger[starts]
        sector, rank = expand(counts[parent] - 1)
        challenger = challenger[starts[parent][sector] + 1 + rank]
    return np.concatenate(angles), np.concatenate(leaders)


def _split(curves: Sinusoids, sectors: _Sectors, challenger: np.ndarray) -> tuple[_Sectors, np.ndarray]:
    """Cut each sector where the challenger crosses its leader. Return the parts and their parents."""
    leads = Leads.between(curves, challenger, sectors.leader)
    crossings = leads.zeros()
    crossings -= 2 * np.pi * np.round((crossings - sectors.low) / (2 * np.pi))
    crossings = crossings.clip(sectors.low, sectors.high)
    cuts = np.column_stack([sectors.low, crossings.min(axis=0), crossings.max(axis=0), sectors.high])

    parent, part = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    low, high = cuts[parent, part], cuts[parent, part + 1]
    overtaken = leads.take(parent).value(half_turn((low + high) / 2)) > 0
    return _Sectors(low, high, np.where(overtaken, challenger[parent], sectors.leader[parent])), parent
