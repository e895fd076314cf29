"""Rectangles of pixels."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wassimg.kernels.types import Flags
from wassimg.results import PageChange, Region
from wassimg.transport.problems.grouping import Integers


class Rect(NamedTuple):
    """The bottom and the right are exclusive. It is false if it has no pixels."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def at(cls, x: int, y: int, width: int, height: int) -> "Rect":
        return cls(y, x, y + height, x + width)

    @classmethod
    def of_region(cls, region: Region | PageChange) -> "Rect":
        return cls.at(region.x, region.y, region.width, region.height)

    @classmethod
    def of_shape(cls, shape: tuple[int, ...]) -> "Rect":
        return cls(0, 0, shape[0], shape[1])

    @classmethod
    def round_pixels(cls, pixels: Integers) -> "Rect":
        return cls(*pixels.min(axis=1).tolist(), *(pixels.max(axis=1) + 1).tolist())

    @classmethod
    def round_mask(cls, mask: Flags) -> "Rect":
        rows, columns = (np.flatnonzero(mask.any(axis)).tolist() for axis in (1, 0))
        return cls(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1) if rows else cls(0, 0, 0, 0)

    @classmethod
    def round_all(cls, rects: Iterable["Rect"]) -> "Rect":
        tops, lefts, bottoms, rights = zip(*rects, strict=True)
        return cls(min(tops), min(lefts), max(bottoms), max(rights))

    @property
    def height(self) -> int:
        return max(self.bottom - self.top, 0)

    @property
    def width(self) -> int:
        return max(self.right - self.left, 0)

    @property
    def size(self) -> int:
        return self.height * self.width

    @property
    def xywh(self) -> tuple[int, int, int, int]:
        return self.left, self.top, self.width, self.height

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index of those of its pixels that an array has."""
        top, left, bottom, right = (max(edge, 0) for edge in self)
        return np.s_[top:bottom, left:right]

    def __bool__(self) -> bool:
        return self.size > 0

    def __and__(self, other: "Rect") -> "Rect":
        return Rect(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def holds(self, pixels: Integers) -> Flags:
        rows, columns = pixels
        return np.asarray(
            (self.top <= rows) & (rows < self.bottom) & (self.left <= columns) & (columns < self.right)
        )

    def shifted(self, dy: int, dx: int) -> "Rect":
        return Rect(self.top + dy, self.left + dx, self.bottom + dy, self.right + dx)

    def grown(self, rows: int, columns: int) -> "Rect":
        return Rect(self.top - rows, self.left - columns, self.bottom + rows, self.right + columns)

    def span(self, axis: int) -> tuple[int, int]:
        """Return its start and end along an axis, which is 0 for rows and 1 for columns."""
        return self[axis], self[axis + 2]

    def spanning(self, axis: int, start: int, end: int) -> "Rect":
        return self._replace(left=start, right=end) if axis else self._replace(top=start, bottom=end)
