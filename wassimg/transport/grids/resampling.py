"""Put a measure on a grid of unit cells, and bound how far that moves it: the price."""

import math

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats
from wassimg.transport.runtime.vectors import summed_by


def snap(mass: Floats, pixel: float) -> tuple[Floats, float]:
    """Move point masses to the centres of the unit cells that hold them."""
    y, x = ((np.arange(length) + 0.5) * pixel for length in mass.shape)
    price = float((mass * np.hypot(y[:, None] % 1 - 0.5, x % 1 - 0.5)).sum())
    rows, columns = y.astype(np.intp), x.astype(np.intp)
    width = columns[-1] + 1
    snapped = summed_by((rows[:, None] * width + columns).ravel(), mass.ravel(), (rows[-1] + 1) * width)
    return snapped.reshape(-1, width), price


def spread_out(mass: Floats, height: float, width: float) -> tuple[Floats, float]:
    """Even a density out within each unit cell: first down the columns, then along the rows."""
    mass, price_down = _spread_down(mass, height)
    mass, price_along = _spread_down(mass.T, width)
    return np.ascontiguousarray(mass.T), price_down + price_along


def _spread_down(mass: Floats, pixel: float) -> tuple[Floats, float]:
    """On a line the distance is the area between the cumulative masses, which trapezoids overstate."""
    old_edges = np.arange(len(mass) + 1) * pixel
    new_edges = np.arange(math.ceil(old_edges[-1] - 1e-9) + 1, dtype=np.float64)
    old = np.zeros((len(mass) + 1, mass.shape[1]))
    np.cumsum(mass, axis=0, out=old[1:])
    new = _between_rows(old, new_edges / pixel)
    # The two agree at the new edges, so only the old edges between them count.
    edges = np.union1d(old_edges, new_edges)
    widths = np.convolve(np.diff(edges), [0.5, 0.5])[np.searchsorted(edges, old_edges)]
    apart = np.abs(_between_rows(new, old_edges) - old).sum(axis=1)
    return np.maximum(np.diff(new, axis=0), 0), float((apart * widths).sum())


def _between_rows(grid: Floats, positions: NDArray[np.floating]) -> Floats:
    before = np.minimum(positions.astype(np.intp), len(grid) - 2)
    part = np.minimum(positions - before, 1)[:, None]
    return grid[before] * (1 - part) + grid[before + 1] * part
