"""Grids of mass that lie anywhere in a plane, made fit to draw with NumPy alone."""

from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats, Geometry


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
    """Its top left corner, and its width and height."""
    corner = np.minimum(source.geometry.origin, target.geometry.origin)
    return corner, np.maximum(*(image.geometry.origin - corner + image.size for image in (source, target)))


def full_level(mass: Floats, headroom: float) -> float:
    """At most `headroom` times the level that nine tenths of the mass stay under, for fear of hot pixels."""
    levels = np.sort(mass, axis=None)
    totals = np.cumsum(levels)
    return float(min(levels[-1], headroom * levels[np.searchsorted(totals, 0.9 * totals[-1])]))


def rebinned(image: Placed, cells: Geometry, counts: np.ndarray) -> Floats:
    """Share the mass out by area."""
    mass, placing = image
    for axis in (0, 1):
        edges = cells.origin[axis] - placing.origin[axis] + np.arange(counts[axis] + 1) * cells.pixel[axis]
        mass = _sums_between(mass, edges / placing.pixel[axis]).T
    return mass


def covering(corner: Floats, size: Floats, counts: np.ndarray) -> Geometry:
    """That many columns and rows of cells over a box."""
    return Geometry(tuple(size / counts), tuple(corner))


def _sums_between(mass: Floats, edges: Floats) -> Floats:
    """Along each row, in one pass. The edges count pixels, and span them all."""
    edges = np.clip(edges, 0, mass.shape[1])
    cut = np.minimum(edges.astype(np.intp), mass.shape[1] - 1)
    whole = np.add.reduceat(mass, cut, axis=1)[:, :-1] * (np.diff(cut) > 0)
    return whole + np.diff(mass[:, cut] * (edges - cut), axis=1)
