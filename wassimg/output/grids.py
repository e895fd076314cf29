"""Grids of mass that lie anywhere in a plane, made fit to draw with NumPy alone."""

from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats, Geometry
from wassimg.measures.rebinning import rebinned_along


class Placed(NamedTuple):
    values: Floats  # (rows, columns) first; masses need not sum to 1, and may all be 0
    geometry: Geometry

    @property
    def size(self) -> Floats:
        """Width and height."""
        return np.multiply(self.geometry.pixel, self.values.shape[1::-1], dtype=float)

    @property
    def sides(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""
        (left, top), (width, height) = self.geometry.origin, self.size
        return left, left + width, top + height, top


def box_around(source: Placed, target: Placed) -> tuple[Floats, Floats]:
    """Return the top left corner and the size of the smallest box round both grids."""
    corner = np.minimum(source.geometry.origin, target.geometry.origin)
    return corner, np.maximum(*(image.geometry.origin - corner + image.size for image in (source, target)))


def full_level(mass: Floats, headroom: float) -> float:
    """Return the mass of full brightness: the peak, or `headroom` times the 90 % level if that is less."""
    levels = np.sort(mass, axis=None)
    totals = np.cumsum(levels)
    return float(min(levels[-1], headroom * levels[np.searchsorted(totals, 0.9 * totals[-1])]))


def rebinned(image: Placed, cells: Geometry, counts: np.ndarray) -> Floats:
    """Return the mass in that many columns and rows of other cells, shared out by area."""
    mass, placing = image
    for k, axis in ((1, 0), (0, 1)):
        starts = placing.origin[k] - cells.origin[k] + np.arange(mass.shape[axis]) * placing.pixel[k]
        mass = rebinned_along(mass, axis, starts, placing.pixel[k], cells.pixel[k], counts[k])
    return mass


def covering(corner: Floats, size: Floats, counts: np.ndarray) -> Geometry:
    """Return the cells of a grid with that many columns and rows over a box."""
    return Geometry(tuple(size / counts), tuple(corner))
