"""From arcs to rings of vertices: fine within the image, and as coarse as possible outside it."""

import numpy as np

from wassimg.cells.enclosure import Enclosure
from wassimg.cells.envelope import Arcs
from wassimg.cells.hyperbolas import Hyperbolas
from wassimg.cells.runs import cyclic_successors

# The farthest that a chord strays from its arc, in pixels: invisible at any sensible zoom.
CHORD_ERROR = 1e-3
# And as a share of the thinner cell's mean width, which keeps a sliver's area to about that share.
THIN_CELL_ERROR = 2e-3
# The floor under both, in pixels, so that a needle does not cost its neighbours thousands of vertices.
LEAST_CHORD_ERROR = 1e-6


def outline_vertices(
    enclosure: Enclosure, arcs: Arcs, width: float, height: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices of all cells in ring order, and the cell of each.

    The two cells at a border halve the same arc to the same tolerance, so their vertices agree.
    """
    ends = arcs.start[cyclic_successors(arcs.cell)]
    border = np.flatnonzero(arcs.neighbour < len(enclosure.sites))
    curves = Hyperbolas.between(enclosure, arcs.cell[border], arcs.neighbour[border])
    low = curves.parameter(arcs.start[border])
    high = np.maximum(low, curves.parameter(ends[border]))

    widths = _mean_widths(enclosure, arcs, ends, border, curves.sector_area(low, high))
    thinner = np.minimum(widths[arcs.cell[border]], widths[arcs.neighbour[border]])
    tolerance = np.clip(THIN_CELL_ERROR * thinner, LEAST_CHORD_ERROR, CHORD_ERROR)

    cuts, cut_points = _cuts(curves, width, height)
    is_cut = (low < cuts) & (cuts < high)
    stops = np.sort(np.vstack([low, np.where(is_cut, cuts, high), high]), axis=0)
    part, curve = np.nonzero(stops[1:] > stops[:-1])
    low, high = stops[part, curve], stops[part + 1, curve]
    middle = curves.take(curve).point((low + high) / 2)
    shown = (middle.real >= 0) & (middle.real <= width) & (middle.imag >= 0) & (middle.imag <= height)
    curve, t = _halve(curves, curve[shown], low[shown], high[shown], tolerance)

    arc = np.concatenate([np.arange(len(ends)), border[np.nonzero(is_cut)[1]], border[curve]])
    order = np.lexsort((np.concatenate([np.full(len(ends), -np.inf), cuts[is_cut], t]), arc))
    vertices = np.concatenate([arcs.start, cut_points[is_cut], curves.take(curve).point(t)])
    return vertices[order], arcs.cell[arc[order]]


def _mean_widths(
    enclosure: Enclosure, arcs: Arcs, ends: np.ndarray, border: np.ndarray, border_areas: np.ndarray
) -> np.ndarray:
    """Return each cell's area over its length, taken as the distance to its farthest corner."""
    from_site = arcs.start - enclosure.sites[arcs.cell]
    areas = (from_site.conj() * (ends - arcs.start)).imag / 2
    areas[border] = border_areas
    lengths = np.zeros(len(enclosure.sites))
    np.maximum.at(lengths, arcs.cell, abs(from_site))
    return np.bincount(arcs.cell, areas) / lengths


def _cuts(curves: Hyperbolas, width: float, height: float) -> tuple[np.ndarray, np.ndarray]:
    """Return rows of parameters and of points: the apex, and the crossings of the image's side lines.

    Between cuts an arc is all inside the image or all beyond one side, where its chord can stand in
    for it. The apex keeps each chord within a half turn about the site, so that the ring stays simple.
    """
    apex = np.where(curves.a == 0, np.nan, 0.0)[None]
    cuts, points = [apex], [curves.point(apex)]
    for normal, distance in ((1, 0), (1, width), (1j, 0), (1j, height)):
        t = curves.crossings(normal, distance)
        point = curves.point(np.nan_to_num(t, posinf=0, neginf=0))
        # Exactly on the line, or clipping would add a second vertex a rounding error away.
        (point.real if normal == 1 else point.imag)[:] = distance
        cuts.append(t)
        points.append(point)
    return np.vstack(cuts), np.vstack(points)


def _halve(
    curves: Hyperbolas, curve: np.ndarray, low: np.ndarray, high: np.ndarray, tolerance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Halve intervals until their chords are close enough. Return each new point's curve and parameter."""
    found_curves, found = [curve[:0]], [low[:0]]
    while len(curve):
        coarse = curves.take(curve).chord_error(low, high) > tolerance[curve]
        curve, low, high = curve[coarse], low[coarse], high[coarse]
        middle = (low + high) / 2
        found_curves.append(curve)
        found.append(middle)
        curve, low, high = np.tile(curve, 2), np.append(low, middle), np.append(middle, high)
    return np.concatenate(found_curves), np.concatenate(found)
