"""Groups of pixels that cannot exchange mass, and a compact arrangement of them.

With a mass cost C no move is longer than 2C, since destroying and creating the mass would be cheaper. So
groups that are further apart are independent problems, and stay so wherever they are put, if that is as far
apart. Pixels are given as an array of two lines, their rows and their columns.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.intp]


class Runs(NamedTuple):
    """The horizontal stretches of true pixels in a mask, in reading order. `stops` are exclusive."""

    rows: Integers
    starts: Integers
    stops: Integers

    @classmethod
    def of(cls, mask: NDArray[np.bool_]) -> "Runs":
        """Find the runs of a mask."""
        edges = np.flatnonzero(np.diff(mask, axis=1, prepend=False, append=False))
        rows, columns = np.divmod(edges, mask.shape[1] + 1)
        return cls(rows[::2], columns[::2], columns[1::2])

    def components(self) -> Integers:
        """Number the 8-connected components from 0 in reading order, and return that of each run.

        It hooks trees and jumps pointers, after Shiloach and Vishkin, so NumPy needs only a few passes.
        """
        stride, count = self.stops.max(initial=0) + 1, len(self.rows)
        starts, stops = self.rows * stride + self.starts, self.rows * stride + self.stops
        first = np.searchsorted(stops, starts + stride)
        touching = np.searchsorted(starts, stops + stride, "right") - first
        above = np.arange(count).repeat(touching)
        below = np.arange(len(above)) + (first - np.cumsum(touching) + touching).repeat(touching)
        roots = np.arange(count)
        while (is_open := roots[above] != roots[below]).any():
            above, below = roots[above[is_open]], roots[below[is_open]]
            np.minimum.at(roots, np.maximum(above, below), np.minimum(above, below))
            while (roots != (higher := roots[roots])).any():
                roots = higher
        return (np.cumsum(roots == np.arange(count)) - 1)[roots]


def groups_of(pixels: Integers, reach: tuple[int, int]) -> Integers:
    """Number the groups from 0, and return that of each pixel.

    Pixels of different groups are more than `reach[0]` rows or more than `reach[1]` columns apart.
    """
    blocks, is_taken = _blocks(pixels, reach)
    is_taken.flat[blocks] = True
    runs, groups = Runs.of(is_taken), np.empty(is_taken.shape, np.intp)
    groups[is_taken] = runs.components().repeat(runs.stops - runs.starts)
    return groups.take(blocks)


def may_move(pixels: Integers, is_source: NDArray[np.bool_], reach: tuple[int, int]) -> NDArray[np.bool_]:
    """False for pixels that certainly have none of the other side within reach."""
    blocks, empty = _blocks(pixels, reach)
    is_near_both = ~empty
    for side in (is_source, ~is_source):
        near = empty.copy()
        near.flat[blocks[side]] = True
        for lines in (near, near.T):
            lines[1:] |= lines[:-1].copy()
            lines[:-1] |= lines[1:].copy()
        is_near_both &= near
    return is_near_both.take(blocks)


def boxes_of(pixels: Integers, groups: Integers, count: int) -> tuple[Integers, Integers]:
    """The first row and column of each group, and those after its last. An empty group ends at 0."""
    first, last = np.full((2, count), np.iinfo(np.intp).max), np.full((2, count), -1)
    for axis in (0, 1):
        np.minimum.at(first[axis], groups, pixels[axis])
        np.maximum.at(last[axis], groups, pixels[axis])
    return first, last + 1


def packed(pixels: Integers, groups: Integers, reach: tuple[int, int]) -> Integers | None:
    """Shift each group as a whole, so that all fill a smaller box at (0, 0) and stay out of reach.

    The groups go onto shelves, tallest first. Returns None if that does not shrink the box.
    """
    first, end = boxes_of(pixels, groups, int(groups.max()) + 1)
    heights, widths = end - first + np.array(reach)[:, None]
    shelf_width = max(int(widths.max()), math.isqrt(int((heights * widths).sum())))
    order, corners = np.argsort(-heights, kind="stable"), []
    top = left = bottom = 0
    for height, width in zip(heights[order].tolist(), widths[order].tolist(), strict=True):
        if left + width > shelf_width:
            top, left = bottom, 0
        corners.append((top, left))
        left, bottom = left + width, max(bottom, top + height)
    if bottom * shelf_width >= (end.max(axis=1) - first.min(axis=1)).prod():
        return None
    first[:, order] -= np.transpose(corners)
    return pixels - first.take(groups, axis=1)


def _blocks(pixels: Integers, size: tuple[int, int]) -> tuple[Integers, NDArray[np.bool_]]:
    """The flat index of each pixel's block, and a cleared mask of all blocks."""
    rows, columns = ((line - line.min()) // side for line, side in zip(pixels, size, strict=True))
    mask = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    return rows * mask.shape[1] + columns, mask
