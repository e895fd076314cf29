"""Cells as valid polygons within the image."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.cells.arcs import enclosed, find_arcs
from wassimg.transport.geometry.cells.borders import WALLS, Border, WeightedSites, point_at, sector_area
from wassimg.transport.geometry.cells.pieces import PixelEdges, cut_arcs, piece_borders

CHORD_ERROR = 1e-3  # pixels by which a chord may stray from its arc: invisible at any sensible zoom
THIN_CELL_ERROR = 2e-3  # and as a share of the thinner cell's mean width, which keeps a sliver's area
LEAST_CHORD_ERROR = 1e-6  # so that a needle does not cost its neighbours thousands of vertices


def cell_shapes(
    points: ArrayLike, weights: ArrayLike, width: float, height: float
) -> list[shapely.Polygon | shapely.MultiPolygon]:
    """Split the box ``[0, width] x [0, height]`` into additively weighted Voronoi cells.

    Site ``i`` owns the ``x`` where ``|x - points[i]| - weights[i]`` is least. Each site gets one valid
    shape, in input order, whose vertices lie on the exact borders and whose edges stay within 0.001
    of them. A site with a NaN weight, or with no area in the box, gets an empty polygon. Of sites
    that coincide the heaviest wins, and of those the first.
    """
    points, weights = np.asarray(points, dtype=float).reshape(-1, 2), np.asarray(weights, dtype=float)
    size, box = (float(width), float(height)), shapely.box(0, 0, width, height)
    shapes = np.full(len(points), shapely.Polygon(), dtype=object)
    if len(reaching := _reaching_the_image(points, weights, size)):
        vertices, cell = _outlines(enclosed(points[reaching], weights[reaching], size), size)
        closed = np.bincount(cell, minlength=len(reaching)) >= 3
        rings = shapely.linearrings(
            vertices[closed[cell]], indices=(np.cumsum(closed) - 1)[cell[closed[cell]]]
        )
        shapes[reaching[closed]] = _clipped(shapely.polygons(rings), box)
    return list(shapes)


def _reaching_the_image(points: Floats, weights: Floats, size: tuple[float, float]) -> np.ndarray:
    """Return the indices of the sites, less those that one other site beats all over the image."""
    index, half = np.flatnonzero(np.isfinite(weights)), np.divide(size, 2)
    from_centre = abs(points[index] - half)
    best_case = np.hypot(*np.maximum(from_centre - half, 0).T) - weights[index]
    worst_case = np.hypot(*(from_centre + half).T) - weights[index]
    return index[best_case <= worst_case.min(initial=np.inf)]


def _outlines(sites: WeightedSites, size: tuple[float, float]) -> tuple[Floats, np.ndarray]:
    """Return the vertices of all cells in ring order, and the cell of each.

    The image counts as one pixel. A piece outside it lies beyond one side, so its chord can stand in for it.
    The two cells at a border halve the same pieces to the same tolerance, so their vertices agree.
    """
    with Workers() as workers:
        arcs = find_arcs(sites, workers)
    count = len(sites.weights)
    pieces = cut_arcs(sites, arcs, PixelEdges.of((1, 1), size), 0, count)
    (cell, low, borders), ends = piece_borders(sites, arcs, pieces), np.column_stack([pieces.x, pieces.y])

    lengths = np.full(count + WALLS, 1e-300)
    np.maximum.at(lengths, cell, np.hypot(*ends.T))
    widths = np.bincount(cell, sector_area(borders, low, pieces.e), len(lengths)) / lengths
    thinner = np.minimum(widths[cell], widths[np.repeat(arcs.neighbour, np.diff(pieces.starts))])
    tolerance = np.clip(THIN_CELL_ERROR * thinner, LEAST_CHORD_ERROR, CHORD_ERROR)
    tolerance[(pieces.row != 1) | (pieces.column != 1)] = np.inf

    which, e = _halved(borders, low, pieces.e, tolerance)
    piece = np.r_[which, np.arange(len(cell))]
    order = np.lexsort((np.r_[e, pieces.e], piece))
    vertices = np.r_[np.column_stack(point_at(_chosen(borders, which), e)), ends][order]
    cell = cell[piece[order]]
    return _from_the_corner(vertices, sites.points[cell], size), cell


def _chosen(borders: Border, index: np.ndarray) -> Border:
    return Border(*(field[index] for field in borders))


def _halved(borders: Border, low: Floats, high: Floats, tolerance: Floats) -> tuple[np.ndarray, Floats]:
    """Halve pieces in t until their chords are close enough. Return each new point's piece and its e."""
    which = np.arange(len(low))
    found_pieces, found = [which[:0]], [low[:0]]
    while len(which):
        middle, (a, b, c) = np.sqrt(low * high), _chosen(borders, which)[2:5]
        speed = np.hypot(b, c * (middle - 1 / middle) / 2)
        is_coarse = 2 * abs(a) * b * np.sinh(np.log(high / low) / 4) ** 2 / speed > tolerance[which]
        which, low, middle, high = (each[is_coarse] for each in (which, low, middle, high))
        found_pieces.append(which)
        found.append(middle)
        which, low, high = np.tile(which, 2), np.r_[low, middle], np.r_[middle, high]
    return np.concatenate(found_pieces), np.concatenate(found)


def _from_the_corner(offsets: Floats, sites: Floats, size: tuple[float, float]) -> Floats:
    """A vertex on a side of the image stays exactly there, or clipping would add a twin beside it."""
    return np.where(offsets == size - sites, size, offsets + sites)


def _clipped(shapes: np.ndarray, box: shapely.Polygon) -> np.ndarray:
    # Corners that coincide but for rounding can tie a ring into a tiny knot.
    for index in np.flatnonzero(~shapely.is_valid(shapes)):
        shapes[index] = _areas_only(shapely.make_valid(shapes[index]))
    bounds = shapely.bounds(shapes)
    overhangs = (bounds[:, :2] < 0).any(axis=1) | (bounds[:, 2:] > box.bounds[2:]).any(axis=1)
    shapes[overhangs] = shapely.intersection(shapes[overhangs], box)
    for index in np.flatnonzero(shapely.get_type_id(shapes) != shapely.GeometryType.POLYGON):
        shapes[index] = _areas_only(shapes[index])
    return shapes


def _areas_only(shape: shapely.Geometry) -> shapely.Polygon | shapely.MultiPolygon:
    """Drop the points and lines that remain where a cell only touches the box."""
    parts = [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]
    if len(parts) > 1:
        return shapely.MultiPolygon(parts)
    return parts[0] if parts else shapely.Polygon()
