"""Moving between a grid and the one with cells twice as large. Top left corners stay together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.transport.runtime.jit import helper, kernel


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
def interpolate(grid: Any, spacing: float, points: Any) -> Any:
    """Return the bilinear interpolant of values at cell centres, at the points (x, y)."""
    values = np.empty(len(points))
    for k in range(len(points)):
        values[k] = _value_at(grid, points[k, 0] / spacing, points[k, 1] / spacing)
    return values


@kernel
def enlarge(grid: Any, fine: Any, factor: float, first: int, last: int) -> None:
    """Write the interpolant, times `factor`, to those rows of the grid with cells half as large."""
    for row in range(first, last):
        for column in range(fine.shape[1]):
            fine[row, column] = factor * _value_at(grid, 0.5 * column + 0.25, 0.5 * row + 0.25)


def padded_to(grid: NDArray[Any], shape: tuple[int, int]) -> NDArray[Any]:
    """Add empty cells below and to the right."""
    if grid.shape == shape:
        return grid
    larger = np.zeros(shape, grid.dtype)
    larger[: grid.shape[0], : grid.shape[1]] = grid
    return larger


def padded_alike(first: NDArray[Any], second: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    shape = max(len(first), len(second)), max(first.shape[1], second.shape[1])
    return padded_to(first, shape), padded_to(second, shape)
