"""Which sites own any area, and whose borders pass closest to each."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

# Entries of the table of site pairs held at once: small enough to stay in the processor's cache.
BLOCK_ENTRIES = 1 << 17
# A site whose weight trails another's by all but this share of their distance owns a needle
# whose width is decided by rounding. It counts as empty.
NEEDLE = 1e-14
# Sites closer than this share of their coordinates' range coincide: rounding would aim their border.
COINCIDENT = 1e-13


def visible_sites(points: np.ndarray, weights: np.ndarray, width: float, height: float) -> np.ndarray:
    """Return the indices of the sites that have a cell, less some whose cell misses the image."""
    index = np.flatnonzero(np.isfinite(weights))
    if len(index) == 0:
        return index
    half = np.array([width, height]) / 2
    from_centre = abs(points[index] - half)
    best_case = np.hypot(*np.maximum(from_centre - half, 0).T) - weights[index]
    worst_case = np.hypot(*(from_centre + half).T) - weights[index]
    index = index[best_case <= worst_case.min()]

    # Only a heavier site can cover another's own position; the stable sort settles ties by index.
    index = index[np.argsort(-weights[index], kind="stable")]
    points, weights = points[index], weights[index]
    resolution = COINCIDENT * np.maximum(abs(points).max(axis=1), max(width, height))
    covered = np.zeros(len(index), dtype=bool)
    for rows in _row_blocks(len(index), len(index)):
        costs = cdist(points[rows], points[: rows.stop])
        costs[costs <= resolution[rows, None]] = 0
        costs *= 1 - NEEDLE
        costs -= weights[: rows.stop] - weights[rows, None]
        costs[:, rows][np.triu_indices(len(costs))] = np.inf
        covered[rows] = costs.min(axis=1) <= 0
    return np.sort(index[~covered])


def closest_rivals(sites: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Return for each site, as a row, the ``count`` others that are cheapest at its position."""
    points = np.column_stack([sites.real, sites.imag])
    rivals = np.empty((len(sites), min(count, len(sites) - 1)), dtype=np.intp)
    for rows in _row_blocks(len(sites), len(sites)):
        costs = cdist(points[rows], points)
        costs -= weights
        np.fill_diagonal(costs[:, rows], np.inf)
        for rank in range(rivals.shape[1]):
            rivals[rows, rank] = costs.argmin(axis=1)
            costs[np.arange(len(costs)), rivals[rows, rank]] = np.inf
    return rivals


def owners(spots: np.ndarray, sites: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the cheapest site at each spot, by trying them all."""
    spots, points = np.column_stack([spots.real, spots.imag]), np.column_stack([sites.real, sites.imag])
    cheapest = np.empty(len(spots), dtype=np.intp)
    for rows in _row_blocks(len(spots), len(sites)):
        cheapest[rows] = (cdist(spots[rows], points) - weights).argmin(axis=1)
    return cheapest


def _row_blocks(count: int, columns: int) -> Iterator[slice]:
    step = max(1, BLOCK_ENTRIES // columns)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
