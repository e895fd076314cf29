"""The inverse of the grid Laplacian with closed borders: a DCT along rows, elimination down columns."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import kernel
from wassimg.kernels.workers import Workers
from wassimg.transport.grids.cosines import BLOCK, cosines, fast_length, transform

Grid = NDArray[np.float32]

COLUMN_BAND = 512  # narrower bands of columns waste the memory prefetcher


def fast_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """Widen a shape to one that the DCT is fast on."""
    return shape[0], fast_length(shape[1])


@kernel
def _pivots(eigenvalues: Any, rows: int) -> Any:
    """Return the inverse pivots of the tridiagonal system of each frequency."""
    inverse = np.zeros((rows, len(eigenvalues)))
    for row in range(rows):
        neighbours = (row > 0) + (row < rows - 1)
        for k in range(len(eigenvalues)):
            inverse[row, k] = 1 / (eigenvalues[k] + neighbours - inverse[max(row - 1, 0), k])
    if eigenvalues[0] == 0:  # constants are in the kernel: pin them
        inverse[rows - 1, 0] = 0
    return inverse


@kernel
def _eliminate(spectrum: Any, inverse: Any, first: int, last: int) -> None:
    carry = np.zeros(last - first)  # in float64, for low frequencies are ill-conditioned
    for row in range(len(spectrum)):
        line, factor = spectrum[row, first:last], inverse[row, first:last]
        for k in range(len(carry)):
            carry[k] = (line[k] + carry[k]) * factor[k]
            line[k] = carry[k]
    for row in range(len(spectrum) - 2, -1, -1):
        line, factor = spectrum[row, first:last], inverse[row, first:last]
        for k in range(len(carry)):
            carry[k] = line[k] + carry[k] * factor[k]
            line[k] = carry[k]


class Poisson:
    """Solves leak * u + sum over neighbours of (u - u_neighbour) / distance**2 = f in place.

    Cells are `width` wide and 1 high. Without a leak, f must sum to 0, and u is found up to a constant.
    """

    def __init__(
        self, shape: tuple[int, int], workers: Workers, width: float = 1.0, leak: float = 0.0
    ) -> None:
        rows, columns = shape
        self.grid: Grid = np.zeros(shape, np.float32)  # f before a solve, u after
        self._cosines = cosines(columns)
        waves = 2 / width * np.sin(self._cosines.frequencies * (np.pi / (2 * columns)))
        self._inverse = _pivots(waves**2 + leak, rows)
        self._workers = workers

    def solve(self, fill: Callable[[int, int], None] | None = None) -> Grid:
        """`fill(first, last)` may write those rows of f, which are then transformed while still in cache."""
        columns = self.grid.shape[1]

        def forward(first: int, last: int) -> None:
            if fill:
                fill(first, last)
            transform(self.grid, self._cosines.forward, first, last)

        self._each_band(forward)
        self._workers.map(
            lambda first: _eliminate(self.grid, self._inverse, first, min(first + COLUMN_BAND, columns)),
            range(0, columns, COLUMN_BAND),
        )
        self._each_band(lambda first, last: transform(self.grid, self._cosines.inverse, first, last))
        return self.grid

    def _each_band(self, work: Callable[[int, int], None]) -> None:
        rows, columns = self.grid.shape
        self._workers.bands(
            lambda first, last: work(first * BLOCK, min(last * BLOCK, rows)),
            -(-rows // BLOCK),
            BLOCK * columns,
        )
