"""A field as whole amounts on the edges of a grid, in exact balance and without cycles.

`flux[edge]` runs to the right or downwards. A cell's four sides are numbered clockwise from the top.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.workers import Workers
from wassimg.transport.moves import Amounts

_UNSEEN, _ON_PATH, _DONE = 0, 1, 2
STEPS_PER_CALL = 1 << 22  # some hundredths of a second


@helper
def side_of(cell: int, side: int, columns: int) -> Any:
    """Return a side's edge, the sign of a flux that leaves by it, and the cell beyond."""
    outwards = 1 if side == 1 or side == 2 else -1
    beyond = cell + outwards * (1 if side & 1 else columns)
    return np.uint64(2 * (min(cell, beyond) + columns) + 1 - (side & 1)), outwards, beyond


@kernel
def whole_fluxes(down: Any, scale: float, supply: Any) -> Any:
    """Round the fluxes downwards, and work out the others from the balance, as `bounds` does.

    What does not balance is left in the last cell.
    """
    rows, columns = supply.shape
    flux = np.zeros(2 * (rows + 1) * columns, np.int64)
    for row in range(rows):
        carried = 0
        for column in range(columns):
            at = 2 * ((row + 1) * columns + column)
            carried += supply[row, column] + flux[at - 2 * columns + 1]
            if row + 1 < rows:
                flux[at + 1] = carried if column + 1 == columns else np.int64(down[row + 1, column] * scale)
            carried -= flux[at + 1]
            flux[at] = carried if column + 1 < columns else 0
    return flux


def downstream_order(flux: Amounts, columns: int, workers: Workers) -> NDArray[np.int32]:
    """Cancel the cycles by a depth-first search, and return the cells, each before all that it feeds."""
    cells = len(flux) // 2 - columns
    state, next_side = np.zeros((2, cells), np.uint8)
    order, depth, unplaced, start = np.empty(cells, np.int32), -1, cells, cells
    while unplaced:
        workers.check()
        depth, unplaced, start = _search(flux, columns, order, state, next_side, depth, unplaced, start)
    return order


@kernel
def _search(
    flux: Any, columns: int, order: Any, state: Any, next_side: Any, depth: int, unplaced: int, start: int
) -> Any:
    """Go on for a while. The path grows in the unused part of `order`."""
    steps = 0
    while unplaced and steps < STEPS_PER_CALL:
        if depth < 0:
            start -= 1
            while state[start] == _DONE:
                start -= 1
            order[0], depth, state[start] = start, 0, _ON_PATH
        cell = int64(order[np.uint64(depth)])
        side, beyond = int64(next_side[np.uint64(cell)]), cell
        while side < 4:
            edge, outwards, beyond = side_of(cell, side, columns)
            if flux[edge] * outwards > 0 and state[np.uint64(beyond)] != _DONE:
                break
            side += 1
        next_side[np.uint64(cell)], steps = side, steps + 1
        if side == 4:
            unplaced, depth = unplaced - 1, depth - 1
            order[np.uint64(unplaced)], state[np.uint64(cell)] = cell, _DONE
        elif state[np.uint64(beyond)] == _UNSEEN:
            depth += 1
            order[np.uint64(depth)], state[np.uint64(beyond)] = beyond, _ON_PATH
        else:
            depth, length = _cancel_cycle(flux, columns, order, depth, beyond, state, next_side)
            steps += length
    return depth, unplaced, start


@helper
def _cancel_cycle(
    flux: Any, columns: int, path: Any, depth: int, first: int, state: Any, next_side: Any
) -> Any:
    """Take its least flux off the cycle from `first` to the path's end. Returns a depth, and its length."""
    at, least, stop = depth + 1, np.iinfo(np.int64).max, depth
    while at > depth or path[at] != first:
        at -= 1
        edge, outwards, _ = side_of(np.int64(path[at]), np.int64(next_side[path[at]]), columns)
        if flux[edge] * outwards <= least:
            least, stop = flux[edge] * outwards, at
    for step in range(at, depth + 1):
        edge, outwards, _ = side_of(np.int64(path[step]), np.int64(next_side[path[step]]), columns)
        flux[edge] -= least * outwards
        if step > stop:
            state[path[step]] = _UNSEEN
    return stop, depth - at
