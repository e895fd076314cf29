"""Grids that give x and y, and a longitude and latitude for each cell, but do not name their projection."""

import numpy as np

from wassimg.coordinates import Coordinates, Floats, Lattice
from wassimg.sphere import unit_vectors

_MOST_MISS = 0.25  # cells; it allows for interpolation, rounding and another figure of the Earth


def are_of_one_projection(first: Coordinates, second: Coordinates) -> bool:
    """Whether equal x and y have equal angles. Without an overlap that cannot be told, and is taken as no."""
    misses = np.concatenate([_misses(first, second), _misses(second, first)])
    return bool(misses.size and (misses <= _MOST_MISS).all())


def lie_on(grid: Coordinates, points: Floats) -> bool:
    """Whether the points are the grid's own samples."""
    assert isinstance(grid.cells, Lattice)
    own = grid.samples()
    return own.shape == points.shape and bool(
        (abs(points - own) <= _MOST_MISS * abs(grid.cells.steps).max()).all()
    )


def _misses(grid: Coordinates, other: Coordinates) -> Floats:
    """In cells, how far the two grids' angles differ at those samples of the other that the grid covers."""
    from scipy.interpolate import RegularGridInterpolator

    assert isinstance(grid.cells, Lattice) and grid.in_degrees and other.in_degrees
    ticks = (other.samples() - grid.cells.origin) / grid.cells.steps.diagonal()
    directions = unit_vectors(grid.in_degrees.centres())
    found = RegularGridInterpolator(grid.cells.ticks[::-1], directions, bounds_error=False)(ticks[:, ::-1])
    misses = np.linalg.norm(np.cross(found, unit_vectors(other.in_degrees.samples())), axis=-1)
    cell = np.linalg.norm(directions[1, 1] - directions[0, 0]) / 2**0.5
    return misses[np.isfinite(misses)] / cell
