"""Morton (Z) order, in which neighbouring points mostly follow each other, and the tree that it implies."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.types import Indices, Longs
from wassimg.measures import Floats

BEGIN, END, AFTER = range(3)  # the columns of `MortonTree.nodes`
_DEEPEST = 128  # a split uses up a bit of the keys, or halves a box or a range
_DEEPEST_BOX = _DEEPEST - 32  # below, ranges are halved, which ends within 31 levels


class MortonTree(NamedTuple):
    """A binary tree, parents first. A node is a range of `order`, and its subtree ends before node AFTER."""

    order: Indices
    nodes: Indices

    @property
    def leaves(self) -> Indices:
        """The rows of `nodes` that have no children."""
        return self.nodes[self.nodes[:, AFTER] == np.arange(1, len(self.nodes) + 1)]


def morton_tree(points: Floats, leaf_size: int, shift: float = 0.0) -> MortonTree:
    """The tree that splits points along the lines of a grid. Each `shift` from 0 to 1 moves those lines."""
    low, high = bounding_box(points)
    index_bits = len(points).bit_length()
    side = max(float((high - low).max()), 1e-300)
    # Without a shift the cells are a power of two, so that whole blocks of pixels stay together.
    width = 2.0 ** (math.floor(math.log2(side * (1 + shift))) + 1 + shift)
    keys = _keys(points, low - shift * side, 2.0 ** ((63 - index_bits) // 3) / width, index_bits)
    keys.sort()
    return MortonTree(*_split(points, keys, index_bits, leaf_size))


@kernel
def bounding_box(points: Floats) -> Floats:
    """The least and the greatest of each coordinate, as two rows."""
    box = np.empty((2, points.shape[1]))
    for axis in range(points.shape[1]):
        low = high = points[0, axis]
        for k in range(len(points)):
            low, high = min(low, points[k, axis]), max(high, points[k, axis])
        box[0, axis], box[1, axis] = low, high
    return box


@helper
def _spaced(bits: int) -> int:
    """Put two zeros after each of 21 bits."""
    bits = (bits | bits << 32) & 0x1F00000000FFFF
    bits = (bits | bits << 16) & 0x1F0000FF0000FF
    bits = (bits | bits << 8) & 0x100F00F00F00F00F
    bits = (bits | bits << 4) & 0x10C30C30C30C30C3
    return (bits | bits << 2) & 0x1249249249249249


@kernel
def _keys(points: Floats, origin: Floats, scale: float, index_bits: int) -> Longs:
    """Return the Morton codes. Each ends with its point's index, since a sort is faster than an argsort."""
    keys = np.empty(len(points), np.int64)
    for k in range(len(points)):
        key = 0
        for axis in range(points.shape[1]):
            key |= _spaced(np.int64((points[k, axis] - origin[axis]) * scale)) << axis
        keys[k] = key << index_bits | k
    return keys


@helper
def _halve_box(points: Floats, order: Indices, begin: int, end: int) -> int:
    """Partition a range at the middle of its box's longest side. Returns where the second part begins."""
    longest, cut, along = 0.0, 0.0, 0
    for axis in range(points.shape[1]):
        low = high = points[order[begin], axis]
        for k in range(begin, end):
            low, high = min(low, points[order[k], axis]), max(high, points[order[k], axis])
        if high - low > longest:
            longest, cut, along = high - low, (low + high) / 2, axis
    middle = begin
    for k in range(begin, end):
        if points[order[k], along] < cut:
            order[k], order[middle] = order[middle], order[k]
            middle += 1
    return middle if begin < middle < end else (begin + end) >> 1


@kernel
def _split(points: Floats, keys: Longs, index_bits: int, leaf_size: int) -> tuple[Indices, Indices]:
    """Return the fields of a `MortonTree`, from the sorted keys."""
    order, nodes = np.empty(len(keys), np.int32), np.empty((2 * len(keys), 3), np.int32)
    for k in range(len(keys)):
        order[k] = keys[k] & ((1 << index_bits) - 1)
    ends, depth, begin, count = np.empty(_DEEPEST, np.int64), 0, 0, 0
    ends[0] = len(keys)
    while depth >= 0:
        end = ends[depth]
        nodes[count, BEGIN], nodes[count, END] = begin, end
        count += 1
        if end - begin <= leaf_size:
            begin, depth = end, depth - 1
            continue
        differing = keys[begin] ^ keys[end - 1]
        before, middle = begin, end - 1
        while middle - before > 1:  # find the first key that has the highest differing bit
            probe = (before + middle) >> 1
            if keys[probe] ^ keys[end - 1] < keys[probe] ^ keys[begin]:
                middle = probe
            else:
                before = probe
        if not differing >> index_bits:  # one cell of the grid, as when a stray point has made that coarse
            middle = _halve_box(points, order, begin, end) if depth < _DEEPEST_BOX else (begin + end) >> 1
        depth += 1
        ends[depth] = middle
    for node in range(count - 1, -1, -1):
        is_leaf = nodes[node, END] - nodes[node, BEGIN] <= leaf_size
        nodes[node, AFTER] = node + 1 if is_leaf else nodes[nodes[node + 1, AFTER], AFTER]
    return order, nodes[:count]
