"""A flat grid with a margin, on which the same few steps lead from every node to its neighbours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.lanes import LANES
from wassimg.kernels.types import Longs
from wassimg.kernels.workers import Workers

Outcome = TypeVar("Outcome")
Values = TypeVar("Values", bound=NDArray[Any])

MARGIN = 5  # nodes; no step may be longer along either axis
BAND = 1 << 14  # nodes in one kernel call

# Steps as (down, right), one of each opposite pair. The first two are along the axes, and the first eight
# pass no other node.
NEIGHBOURS = np.array(
    [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1), (0, 2), (2, 0), (2, 2), (2, -2)]
)
DIRECT = 8


@dataclass(frozen=True)
class PaddedGrid:
    """Rows that follow each other in one array, with a margin between them, before them and after them."""

    shape: tuple[int, int]
    cell: tuple[float, float]  # width and height

    @property
    def stride(self) -> int:
        """The distance in the array from one row to the next."""
        return self.shape[1] + MARGIN

    @property
    def begin(self) -> int:
        """The position of the first node."""
        return MARGIN * (self.stride + 1)

    @property
    def size(self) -> int:
        """The length of an array."""
        return 2 * self.begin + self.shape[0] * self.stride + LANES

    @property
    def diameter(self) -> float:
        """The diagonal of a box round all cells."""
        return math.hypot(self.shape[1] * self.cell[0], self.shape[0] * self.cell[1])

    @property
    def detour(self) -> float:
        """The largest share by which a path of steps to neighbours is longer than the straight line."""
        down, right = np.abs(NEIGHBOURS).T
        angles = np.sort(np.arctan2(down * self.cell[1], right * self.cell[0]))
        return 1 / math.cos(np.diff(angles).max() / 2) - 1

    def shifts(self, steps: Longs) -> Longs:
        """Return the distance in the array that each step covers."""
        return steps[:, 0] * self.stride + steps[:, 1]

    def lengths(self, steps: Longs) -> NDArray[np.float64]:
        """Return the distance in the plane that each step covers."""
        return np.hypot(steps[:, 0] * self.cell[1], steps[:, 1] * self.cell[0])

    def padded(self, values: NDArray[Any], dtype: type, margin: float = 0.0) -> NDArray[Any]:
        """Return an array with these values at the nodes, and `margin` elsewhere."""
        array: NDArray[Any] = np.full(self.size, margin, dtype)
        self.nodes(array)[:] = values
        return array

    def nodes(self, array: Values) -> Values:
        """Return a view of an array's nodes, as rows and columns."""
        rows, columns = self.shape
        view: Any = array[self.begin : self.begin + rows * self.stride].reshape(rows, -1)[:, :columns]
        return view

    def each_band(
        self, job: Callable[[int, int], Outcome], workers: Workers, *, writes_beyond: bool = False
    ) -> list[Outcome]:
        """Call job(begin, end) on ranges of whole lanes that cover all nodes.

        A job that `writes_beyond` its range, by a step at most, never runs beside that of the next range.
        """
        length = -(-max(BAND, 2 * self.begin) // LANES) * LANES
        end = self.begin + self.shape[0] * self.stride
        starts = range(self.begin, end, length)
        return [
            outcome
            for turn in ((starts[::2], starts[1::2]) if writes_beyond else (starts,))
            for outcome in workers.map(lambda start: job(start, min(start + length, end)), turn)
        ]
