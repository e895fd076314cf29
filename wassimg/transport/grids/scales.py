"""Moving between a grid and the one with cells twice as large. Top left corners stay together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, kernel


def halved(shape: tuple[int, ...]) -> tuple[int, int]:
    return (shape[0] + 1) // 2, (shape[1] + 1) // 2


@kernel
def pool(grid: Any, shape: tuple[int, int]) -> Any:
    """Sum 2 x 2 blocks into a grid of the given shape; anything beyond that shape must be empty."""
    pooled = np.zeros(shape, grid.dtype)
    width = min(grid.shape[1], 2 * shape[1])
    for row in range(min(len(grid), 2 * shape[0])):
        line, sums = grid[row], pooled[row >> 1]
        for j in range(width >> 1):
            sums[j] += line[2 * j] + line[2 * j + 1]
        if width & 1:
            sums[width >> 1] += line[width - 1]
    return pooled


@helper
def _between(position: float, length: int) -> Any:
    """Return the two cell centres around a position and its share of the way, which may pass the ends."""
    before = min(max(int(position - 0.5), 0), max(length - 2, 0))
    return before, min(before + 1, length - 1), position - 0.5 - before


@helper
def _value_at(grid: Any, x: float, y: float) -> float:
    top, bottom, down = _between(y, grid.shape[0])
    left, right, along = _between(x, grid.shape[1])
    upper = grid[top, left] + along * (grid[top, right] - grid[top, left])
    lower = grid[bottom, left] + along * (grid[bottom, right] - grid[bottom, left])
    return upper + down * (lower - upper)


@kernel
def interpolate(grid: Any, cell: Any, origin: Any, points: Any) -> Any:
    """Return the bilinear interpolant of values at cell centres, at the points (x, y)."""
    values = np.empty(len(points))
    for k in range(len(points)):
        values[k] = _value_at(
            grid, (points[k, 0] - origin[0]) / cell[0], (points[k, 1] - origin[1]) / cell[1]
        )
    return values


@kernel
def enlarge(grid: Any, fine: Any, factor: float, first: int, last: int) -> None:
    """Write the interpolant, times `factor`, to those rows of the grid with cells half as large."""
    for row in range(first, last):
        for column in range(fine.shape[1]):
            fine[row, column] = factor * _value_at(grid, 0.5 * column + 0.25, 0.5 * row + 0.25)


def pasted(grid: NDArray[Any], shape: tuple[int, ...], row: int = 0, column: int = 0) -> NDArray[Any]:
    """Return the grid at that place in an empty one of the given shape."""
    if grid.shape == shape:
        return grid
    larger = np.zeros(shape, grid.dtype)
    larger[row : row + grid.shape[0], column : column + grid.shape[1]] = grid
    return larger


def support(grid: NDArray[Any]) -> tuple[slice, slice]:
    """The rows and columns from the first to the last that is not all 0."""
    rows, columns = np.flatnonzero(grid.any(axis=1)), np.flatnonzero(grid.any(axis=0))
    return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)


def repeated(grid: NDArray[Any], halvings: int, shape: tuple[int, ...]) -> NDArray[Any]:
    """Give each cell of a grid with cells 2**halvings times as small the value of the cell that holds it."""
    rows, columns = (
        np.minimum(np.arange(fine) >> halvings, coarse - 1)
        for fine, coarse in zip(shape, grid.shape, strict=True)
    )
    return grid.take(rows, axis=0).take(columns, axis=1)
