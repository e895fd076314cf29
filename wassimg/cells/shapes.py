"""Cells as valid polygons within the image."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wassimg.cells.enclosure import enclose
from wassimg.cells.neighbours import diagram_arcs
from wassimg.cells.outlines import outline_vertices
from wassimg.cells.visibility import visible_sites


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
    box = shapely.box(0, 0, width, height)
    shapes = np.full(len(points), shapely.Polygon(), dtype=object)
    visible = visible_sites(points, weights, width, height)
    if len(visible) == 1:
        shapes[visible] = box
    elif len(visible) > 1:
        enclosure = enclose(points[visible, 0] + 1j * points[visible, 1], weights[visible], width, height)
        vertices, cell = outline_vertices(enclosure, diagram_arcs(enclosure), width, height)
        # Rounding can leave a needle with no area to enclose.
        closed = np.bincount(cell, minlength=len(visible)) >= 3
        vertices, ring = vertices[closed[cell]], (np.cumsum(closed) - 1)[cell[closed[cell]]]
        rings = shapely.linearrings(vertices.real, vertices.imag, indices=ring)
        shapes[visible[closed]] = _clipped(shapely.polygons(rings), box)
    return list(shapes)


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
