"""A flow as whole amounts on the edges of its lattice, in exact balance and without cycles."""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.types import Bytes, Indices, Singles
from wassimg.kernels.workers import Workers
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.problems.moves import UNIT, Amounts

STEPS_PER_CALL = 1 << 22  # some hundredths of a second
SIDES = 63  # the bits of a cell's `exits` that are sides: side 2a leads back along axis a, and 2a + 1 on
_WRAPS = 64  # times 1 or 2: whether side 0 or 1 leads round to the other end of the row
_UNSEEN, _ON_PATH, _DONE = 0, 1, 2


class Network(NamedTuple):
    """An acyclic flow between neighbouring cells, with the cells in topological order."""

    flux: Amounts  # [cell, axis]: into the cell from the one before it
    exits: Bytes  # for each cell, a bit for each side by which mass leaves
    order: Indices  # the cells, each before all that it feeds
    strides: tuple[int, int, int]


def network_of(fluxes: Fluxes, supply: Amounts, faint: float, workers: Workers) -> Network:
    """Round a flow to whole amounts that balance the supply, and cancel its cycles.

    Whatever of the supply does not sum to 0 is left in the last cell. Fluxes below the share `faint` of the
    mean are dropped, since their many cycles would take long to cancel.
    """
    lattice, (columns, rows, _) = fluxes.lattice, fluxes.lattice.counts
    least = faint * sum(float(np.abs(faces).mean()) for faces in fluxes.faces)
    flux, exits = _whole_fluxes(fluxes.faces, UNIT / fluxes.scale, least, supply, lattice.is_periodic)
    network = Network(flux, exits, np.empty(lattice.cells, np.int32), (1, columns, columns * rows))
    state, next_side = np.zeros((2, lattice.cells), np.uint8)
    depth, unplaced, start = -1, lattice.cells, lattice.cells
    while unplaced:
        workers.check()
        depth, unplaced, start = _search(network, state, next_side, depth, unplaced, start)
    return network


@helper
def beyond(network: Network, cell: int, side: int) -> int:
    """Return the cell's neighbour across that side."""
    stride = network.strides[side >> 1]
    if side < 2 and network.exits[np.uint64(cell)] & (_WRAPS << side):
        stride -= network.strides[1]
    return cell + stride if side & 1 else cell - stride


@helper
def outflow(network: Network, cell: int, side: int) -> int:
    """Return the amount that leaves the cell by that side."""
    if side & 1:
        return network.flux[np.uint64(beyond(network, cell, side)), side >> 1]
    return -network.flux[np.uint64(cell), side >> 1]


@helper
def _whole(flux: float, scale: float, least: float) -> int:
    return int(flux * scale) if abs(flux) > least else 0


@kernel
def _whole_fluxes(
    faces: Singles, scale: float, least: float, supply: Amounts, is_periodic: bool
) -> tuple[Amounts, Bytes]:
    """Round the fluxes, but work out those of a spanning tree from the balance.

    The tree runs along each row, then down the last column, and then through the last cells of the slices.
    """
    dimensions, slices, rows, columns = faces.shape
    flux, exits = np.zeros((len(supply), dimensions), np.int64), np.zeros(len(supply), np.uint8)
    for slice_ in range(slices):
        for row in range(rows):
            start = (slice_ * rows + row) * columns
            flux[start, 0] = _whole(faces[0, slice_, row, 0], scale, least)
            for cell in range(start, start + columns):
                column, left, sides = cell - start, supply[cell], 0
                for axis in range(dimensions):
                    left += flux[cell, axis]
                    sides |= (flux[cell, axis] < 0) << 2 * axis
                right = flux[start, 0] if column + 1 == columns else 0
                down = _whole(faces[1, slice_, row + 1, column], scale, least) if row + 1 < rows else 0
                back = _whole(faces[2, slice_ + 1, row, column], scale, least) if slice_ + 1 < slices else 0
                left -= right + down + back
                if column + 1 < columns:
                    right = flux[cell + 1, 0] = left
                elif row + 1 < rows:
                    down += left
                elif slice_ + 1 < slices:
                    back += left
                if row + 1 < rows:
                    flux[cell + columns, 1] = down
                if slice_ + 1 < slices:
                    flux[cell + columns * rows, 2] = back
                exits[cell] = sides | (right > 0) << 1 | (down > 0) << 3 | (back > 0) << 5
            if is_periodic:
                exits[start] |= _WRAPS
                exits[start + columns - 1] |= 2 * _WRAPS
    return flux, exits


@kernel
def _search(
    network: Network, state: Bytes, next_side: Bytes, depth: int, unplaced: int, start: int
) -> tuple[int, int, int]:
    """Continue a topological sort by depth-first search, cancelling each cycle that it meets.

    The search's path grows in the unused part of the order. Returns the last three arguments of the next
    call.
    """
    order, steps = network.order, 0
    while unplaced and steps < STEPS_PER_CALL:
        if depth < 0:
            start -= 1
            while state[start] == _DONE:
                start -= 1
            order[0], depth, state[start] = start, 0, _ON_PATH
        cell = int64(order[np.uint64(depth)])
        side, ahead = int64(next_side[np.uint64(cell)]), cell
        sides = (int64(network.exits[np.uint64(cell)]) & SIDES) >> side
        while sides:
            if sides & 1:
                ahead = beyond(network, cell, side)
                if state[np.uint64(ahead)] != _DONE:
                    break
            side, sides = side + 1, sides >> 1
        next_side[np.uint64(cell)], steps = side, steps + 1
        if not sides:
            unplaced, depth = unplaced - 1, depth - 1
            order[np.uint64(unplaced)], state[np.uint64(cell)] = cell, _DONE
        elif state[np.uint64(ahead)] == _UNSEEN:
            depth += 1
            order[np.uint64(depth)], state[np.uint64(ahead)] = ahead, _ON_PATH
        else:
            depth, length = _cancel_cycle(network, depth, ahead, state, next_side)
            steps += length
    return depth, unplaced, start


@helper
def _cancel_cycle(
    network: Network, depth: int, first: int, state: Bytes, next_side: Bytes
) -> tuple[int, int]:
    """Subtract its least flux from the cycle that runs from `first` to the end of the path.

    Returns the depth at which the search goes on, and the cycle's length.
    """
    path, at, least, stop = network.order, depth + 1, np.iinfo(np.int64).max, depth
    while at > depth or path[at] != first:
        at -= 1
        amount = outflow(network, int64(path[at]), int64(next_side[path[at]]))
        if amount <= least:
            least, stop = amount, at
    for step in range(at, depth + 1):
        cell, side = int64(path[step]), int64(next_side[path[step]])
        edge = beyond(network, cell, side) if side & 1 else cell
        network.flux[edge, side >> 1] -= least if side & 1 else -least
        if network.flux[edge, side >> 1] == 0:
            network.exits[cell] ^= 1 << side
        if step > stop:
            state[cell] = _UNSEEN
    return stop, depth - at
