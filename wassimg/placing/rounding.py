"""How closely two files must agree for their cells to be at one place."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wassimg.coordinates import Coordinates, Floats, Lattice
from wassimg.placing.spaces import Space

# Shares of a cell that count as rounding: however exact a file seems, and however rough.
LEAST_SLACK, MOST_SLACK = 1e-7, 0.1
NEARLY_EVEN = 0.02  # of a step


def slack(cell: Floats | float, *roundings: Floats | float, is_computed: bool = True) -> Floats:
    """Two roundings of one number differ by little more than the coarser one is off.

    The places of a grid are computed from its steps, whose digits may have been cut before they were stored.
    """
    coarser = np.max(np.broadcast_arrays(*roundings), axis=0)
    return np.clip(1.5 * coarser, LEAST_SLACK * cell * is_computed, MOST_SLACK * cell)


def evened(grid: Coordinates) -> Coordinates:
    """The density model spreads each mass over its cell, and so can do with axes that are nearly even."""
    cells = grid.cells
    if isinstance(cells, Lattice):
        even = tuple(np.arange(float(count)) for count in cells.counts)
        if all(abs(ticks - own).max() <= NEARLY_EVEN for ticks, own in zip(even, cells.ticks, strict=True)):
            return replace(grid, cells=replace(cells, ticks=even))
    return grid


def unevenness(grid: Coordinates) -> float:
    """The largest relative change of a length that making the axes even would cause."""
    if not isinstance(grid.cells, Lattice):
        return 0.0
    return max(float(abs(1 / np.diff(ticks) - 1).max(initial=0)) for ticks in grid.cells.ticks)


def coincide(first: Floats, second: Floats, tolerance: Floats, space: Space) -> NDArray[np.bool_]:
    """For each pair of points, whether they are one within a tolerance for each coordinate."""
    miss = abs(first - second)
    if space.radius is not None:
        miss[..., 0] = abs((miss[..., 0] + 180) % 360 - 180) * np.cos(np.radians(first[..., 1]))
    return np.asarray((miss <= tolerance).all(axis=-1))
