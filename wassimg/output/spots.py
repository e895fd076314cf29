"""Spots of a few pixels, which a picture must enlarge or the eye would lose them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SPOT_LEVEL, SPOTTY_SHARE = 0.1, 0.004  # a grid is a few spots if less than this share reaches that level
LONE_REACH, LONE_CELLS = 5, 4  # a lone pixel lights no more cells than this, even when it is reduced


def disc(radius: int) -> np.ndarray:
    return np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius + 0.5


def sums_around(values: np.ndarray, where: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return the sum of the values in a window around each chosen cell, and 0 at the other cells."""
    around, sums = sliding_window_view(np.pad(values, len(window) // 2), window.shape), np.zeros(values.shape)
    sums[where] = around[where][:, window].sum(axis=1)
    return sums


def dilated(values: np.ndarray, radius: int) -> np.ndarray:
    """Return the largest value in a disc around each cell, row by row. The values must not be negative."""
    (rows, columns), padded, reaches = values.shape, np.pad(values, radius), disc(radius).sum(axis=1) // 2
    along_rows, largest = np.zeros_like(padded[:, :columns]), np.zeros_like(values)
    for reach in range(radius + 1):
        for left in (radius - reach, radius + reach):
            np.maximum(along_rows, padded[:, left : left + columns], out=along_rows)
        for top in np.flatnonzero(reaches == reach):
            np.maximum(largest, along_rows[top : top + rows], out=largest)
    return largest
