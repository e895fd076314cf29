"""Grids that give x and y, and also a longitude and latitude for each cell."""

import numpy as np

from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid
from wassimg.measures.sphere import unit_vectors
from wassimg.system.imports import importing

_MOST_MISS = 0.25  # cells; it allows for interpolation, rounding and another figure of the Earth


def are_of_one_projection(first: Coordinates, second: Coordinates) -> bool:
    """Whether equal x and y have equal angles. Without an overlap that cannot be told, and is taken as no."""
    misses = np.concatenate([_misses(first, second), _misses(second, first)])
    return bool(misses.size and (misses <= _MOST_MISS).all())


def lie_on(grid: Coordinates, points: Floats) -> bool:
    """Whether the points are the grid's own samples."""
    assert isinstance(grid.cells, StraightGrid)
    own = grid.samples()
    return own.shape == points.shape and bool(
        (abs(points - own) <= _MOST_MISS * abs(grid.cells.steps).max()).all()
    )


def agrees_with(grid: Coordinates, angles: Floats) -> bool:
    """Whether these are the longitudes and latitudes that the file gives the grid's samples."""
    assert grid.in_degrees
    if not np.isfinite(angles).all():
        return False
    misses = np.linalg.norm(unit_vectors(angles) - unit_vectors(grid.in_degrees.samples()), axis=-1)
    rows, columns = (length // 2 for length in grid.in_degrees.centres().shape[:2])
    diagonal = np.subtract(*unit_vectors(grid.in_degrees.centres()[[rows - 1, rows], [columns - 1, columns]]))
    return bool(
        misses.max() <= _MOST_MISS * np.linalg.norm(diagonal) + np.radians(grid.in_degrees.most_rounding())
    )


def _misses(grid: Coordinates, other: Coordinates) -> Floats:
    """In cells, how far the two grids' angles differ at those samples of the other that the grid covers."""
    with importing():
        from scipy.interpolate import RegularGridInterpolator

    assert isinstance(grid.cells, StraightGrid) and grid.in_degrees and other.in_degrees
    ticks = (other.samples() - grid.cells.origin) / grid.cells.steps.diagonal()
    directions = unit_vectors(grid.in_degrees.centres())
    found = RegularGridInterpolator(grid.cells.ticks[::-1], directions, bounds_error=False)(ticks[:, ::-1])
    misses = np.linalg.norm(np.cross(found, unit_vectors(other.in_degrees.samples())), axis=-1)
    cell = np.linalg.norm(directions[1, 1] - directions[0, 0]) / 2**0.5
    return misses[np.isfinite(misses)] / cell
