"""Which lattice suits two measures."""

import math

import numpy as np

from wassimg.measures import Floats, Geometry
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.points.morton import AFTER, BEGIN, END, bounding_box

SPARE_CELLS = 1 << 22  # a lattice for two even grids may have this many, or four times their own
CELLS_PER_POINT, FEWEST_CELLS = 8, 1 << 16  # the same for other places
REFINEMENT = 1.5  # cells along the usual spacing of scattered points


def over_grids(box: Floats, source: Geometry, target: Geometry, cells: int) -> Lattice:
    """The lattice over a box for two even grids.

    The target's cells are split towards the source's by odd numbers, which keeps their centres.
    """
    most, pixel = max(SPARE_CELLS, 4 * cells), np.array(target.pixel)
    splits = 2 * np.floor(pixel / source.pixel / 2) + 1
    while splits.max() > 1 and _counts(box, pixel / splits).prod() > most:
        splits[splits.argmax()] = max(2 * (splits.max() // 3) - 1, 1)
    return Lattice.over(box, _affordable(box, pixel / splits, most), target.origin + pixel / 2)


def over_places(source: Cloud, target: Cloud, sphere: float | None, graticule: Floats | None) -> Lattice:
    """The lattice over two clouds, with cells near the spacing of their points if that is affordable.

    A `graticule` is the size and the centre of a cell in an even grid of longitude and latitude.
    """
    boxes = bounding_box(source.chart), bounding_box(target.chart)
    box = np.array([np.minimum(boxes[0][0], boxes[1][0]), np.maximum(boxes[0][1], boxes[1][1])])
    most = max(FEWEST_CELLS, CELLS_PER_POINT * (len(source) + len(target)))
    if sphere:
        box = _with_geodesics(box / sphere) * sphere
    if graticule is not None:
        return Lattice.over(box, _affordable(box, graticule[0], max(most, SPARE_CELLS)), graticule[1], sphere)
    spread_out = max(int((box[1] > box[0]).sum()), 1)
    spacing = _usual_spacing(max(source, target, key=len), spread_out) / 2 ** (1 / spread_out)
    cell = np.full(box.shape[1], max(spacing / REFINEMENT, math.dist(*box) / most) or 1.0)
    if sphere:
        cell[0] /= max(math.cos(np.clip(0, *box[:, 1]) / sphere), cell[1] / sphere)
    return Lattice.over(box, _affordable(box, cell, most), box[0], sphere)


def _counts(box: Floats, cell: Floats) -> Floats:
    return (box[1] - box[0]) / cell + 1


def _affordable(box: Floats, cell: Floats, most: int) -> Floats:
    while _counts(box, cell).prod() > most:
        cell = np.where(_counts(box, cell) > 2, 2 * cell, cell)
    return cell


def _usual_spacing(cloud: Cloud, dimensions: int) -> float:
    is_leaf = cloud.nodes[:, AFTER] == np.arange(1, len(cloud.nodes) + 1)
    sizes = (cloud.nodes[:, END] - cloud.nodes[:, BEGIN])[is_leaf]
    diagonals = np.linalg.norm(np.diff(cloud.boxes[is_leaf], axis=1)[:, 0], axis=1)
    return float(np.median(diagonals / sizes ** (1 / dimensions)))


def _with_geodesics(box: Floats) -> Floats:
    """Great circles bulge towards the poles. In radians."""
    (west, south), (east, north) = box
    narrowing = max(math.cos((east - west) / 2), 0)
    bulged = [math.atan2(math.sin(latitude), math.cos(latitude) * narrowing) for latitude in (south, north)]
    return np.array([[west, min(south, bulged[0])], [east, max(north, bulged[1])]])
