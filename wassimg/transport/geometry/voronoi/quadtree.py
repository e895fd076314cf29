"""A quadtree over a raster, which hands each block the few sites that can win in it.

A leaf is a block of LEAF x LEAF samples: one in each lane.
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.lanes import LANES
from wassimg.kernels.types import Counts, Indices, Longs
from wassimg.transport.geometry.grids.raster import Block, Pair
from wassimg.transport.geometry.points.cones import Table, candidates_in_box, copy_columns
from wassimg.transport.geometry.points.metric import Vector

LEAF = 4
SHORT_LIST = 24  # for a block of four leaves: trying this many cones in each is quicker than pruning them
LARGEST_BLOCK = 64  # samples a side; a larger one may be mostly empty, and is cut up to find out
TOP, LEFT, BEGIN, END = range(4)  # the columns of `leaves`
_CANDIDATES, _NEXT_CHILD = 2, 3  # those of a walk's `path`, after TOP and LEFT


class Pruning(NamedTuple):
    """Which sites a block keeps as its candidates."""

    step: Pair  # between samples
    reach: float  # in steps: the block's box extends so far beyond its outer samples
    margin: float  # cones within this of the lowest are kept


@helper
def holds_mass(occupied: Counts, shift: int, top: int, left: int, bottom: int, right: int) -> bool:
    """Whether a block of samples has mass, by the summed-area table of the pixels with mass."""
    above, before = np.uint64(top >> shift), np.uint64(left >> shift)
    below, after = np.uint64(((bottom - 1) >> shift) + 1), np.uint64(((right - 1) >> shift) + 1)
    return (
        occupied[below, after] - occupied[above, after] != occupied[below, before] - occupied[above, before]
    )


@helper
def box_of(block: Block, step: Pair, reach: float) -> tuple[Vector, Vector]:
    """The centre and the half sides of a block of samples that are `step` apart, and `reach` steps beyond."""
    top, left, bottom, right = block
    half = (0.5 * (right - left - 1) + reach) * step[0], (0.5 * (bottom - top - 1) + reach) * step[1], 0.0
    return (0.5 * (left + right) * step[0], 0.5 * (top + bottom) * step[1], 0.0), half


@helper
def _add_leaves(
    leaves: Longs, at: int, block: Block, begin: int, end: int, occupied: Counts, shift: int
) -> int:
    top, left, bottom, right = block
    for row in range(top, bottom, LEAF):
        for column in range(left, right, LEAF):
            k = np.uint64(at)
            leaves[k, TOP], leaves[k, LEFT], leaves[k, BEGIN], leaves[k, END] = row, column, begin, end
            at += holds_mass(occupied, shift, row, column, min(row + LEAF, bottom), min(column + LEAF, right))
    return at


@helper
def _walk(
    stack: Table, ids: Indices, path: Longs, columns: Indices, leaves: Longs, members: Indices,
    occupied: Counts, shift: int, tile: Block, rule: Pruning, side: int, depth: int, listed: int, filled: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Go on until the walk is over (depth -1) or `members` may overflow. Return depth, listed and filled."""
    _, _, bottom, right = tile
    step, reach, margin = rule
    room = len(columns) + LANES
    while depth >= 0 and filled + len(columns) <= len(members):
        child = path[depth, _NEXT_CHILD]
        if child == 4:
            depth -= 1
            continue
        path[depth, _NEXT_CHILD] += 1
        size = side >> (depth + 1)
        row, column = path[depth, TOP] + (child >> 1) * size, path[depth, LEFT] + (child & 1) * size
        block = (row, column, min(row + size, bottom), min(column + size, right))
        if row >= bottom or column >= right or not holds_mass(occupied, shift, *block):
            continue
        begin = depth * room
        centre, half = box_of(block, step, reach)
        found = candidates_in_box(
            stack, begin, begin + path[depth, _CANDIDATES], centre, half, margin, None, columns
        )
        if size > LARGEST_BLOCK or (size > LEAF and found * size > SHORT_LIST * 2 * LEAF and found > 2):
            depth += 1
            copy_columns(stack, ids, columns, found, stack, ids, depth * room)
            path[depth, TOP], path[depth, LEFT] = row, column
            path[depth, _CANDIDATES], path[depth, _NEXT_CHILD] = found, 0
            continue
        for k in range(found):
            members[np.uint64(filled + k)] = ids[np.uint64(columns[k])]
        listed = _add_leaves(leaves, listed, block, filled, filled + found, occupied, shift)
        filled += found
    return depth, listed, filled


@kernel
def list_leaves(
    table: Table, occupied: Counts, shift: int, tile: Block, samples: int, rule: Pruning
) -> tuple[Longs, Indices]:
    """List the tile's leaves that have mass, each with the sites that can win in it.

    Returns a row (top, left, begin, end) for each leaf with mass, and `members`. The leaf's candidates are
    the columns members[begin:end] of the table, in increasing order. At most `samples` have mass.
    """
    top, left, bottom, right = tile
    count = table.shape[1] - LANES
    side, depths = 2 * LEAF, 1
    while side < max(bottom - top, right - left):
        side, depths = 2 * side, depths + 1
    most = min(((bottom - top + LEAF - 1) // LEAF) * ((right - left + LEAF - 1) // LEAF), samples)
    leaves, members = np.empty((most + 1, 4), np.int64), np.empty(count + most * min(count, 32), np.int32)

    room = depths * (count + LANES)
    stack = np.empty((3, room), table.dtype)
    ids = np.empty(room, np.int32)
    columns = np.empty(count, np.int32)
    for k in range(count):
        columns[k] = k
    copy_columns(table, columns, columns, count, stack, ids, int64(0))
    path = np.empty((depths, 4), np.int64)  # a row for each depth
    path[0, TOP], path[0, LEFT], path[0, _CANDIDATES], path[0, _NEXT_CHILD] = top, left, count, 0

    depth, listed, filled = int64(0), int64(0), int64(0)
    while True:
        depth, listed, filled = _walk(
            stack, ids, path, columns, leaves, members, occupied, shift, tile, rule, side, depth,
            listed, filled,
        )  # fmt: skip
        if depth < 0:
            return leaves[:listed], members[:filled]
        larger = np.empty(2 * len(members), np.int32)
        for k in range(filled):
            larger[k] = members[k]
        members = larger
