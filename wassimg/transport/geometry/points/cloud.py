"""Point masses in Morton order, with a box around each node of their tree."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import kernel
from wassimg.kernels.lanes import LANES
from wassimg.kernels.types import Indices, Longs
from wassimg.measures import Floats, Geometry
from wassimg.transport.geometry.points.morton import AFTER, BEGIN, END, morton_tree


@dataclass(frozen=True, eq=False)
class Cloud:
    """One side of a problem between points."""

    points: Floats  # a row is x, y and perhaps z
    mass: Floats
    ids: NDArray[np.integer]  # what the caller numbers each point by
    chart: Floats  # the coordinates in which a lattice is laid over the points; in flat space, themselves
    nodes: Indices  # as in `morton.MortonTree`; a leaf fills the lanes at most

    @classmethod
    def of(
        cls, points: Floats, mass: Floats, ids: NDArray[np.integer] | None = None, chart: Floats | None = None
    ) -> Self:
        """Sort points into Morton order. Without `ids`, they are numbered as they were given."""
        order, nodes = morton_tree(points, LANES)
        rows = order.astype(np.intp)  # which each `take` would otherwise do anew
        points = points.take(rows, axis=0)
        chart = points if chart is None else chart.take(rows, axis=0)
        return cls(points, mass.take(rows), order if ids is None else ids.take(rows), chart, nodes)

    def subset(self, chosen: NDArray[np.integer], unit: float) -> Self:
        """Some of the points, with their mass over `unit`. Its `ids` count in this cloud."""
        chart = None if self.chart is self.points else self.chart[chosen]
        return self.of(self.points[chosen], self.mass[chosen] / unit, chosen, chart)

    def __len__(self) -> int:
        return len(self.mass)

    @cached_property
    def boxes(self) -> Floats:
        """For each node, the least and the greatest x, y and z."""
        return _boxes(self.points, self.nodes)

    @property
    def box(self) -> Floats:
        """The least and the greatest of each coordinate, as two rows."""
        return self.boxes[0, :, : self.points.shape[1]]

    def unsorted(self, values: Floats) -> Floats:
        """Put a value for each point back in the order in which the points were given without `ids`."""
        given = np.empty(len(self))
        given[self.ids] = values
        return given


def cell_centres(cells: NDArray[np.integer], shape: tuple[int, ...], grid: Geometry) -> Floats:
    """The places of the cells with these flat indices, which must rise."""
    return _cell_centres(cells, *(np.array(part) for part in (shape[::-1], grid.pixel, grid.origin)))


@kernel
def _cell_centres(cells: Longs, counts: Longs, pixel: Floats, origin: Floats) -> Floats:
    points, row_start, row_end = np.empty((len(cells), len(counts))), 0, 0
    y = z = 0.0
    for k in range(len(cells)):
        if cells[k] >= row_end:
            line = cells[k] // counts[0]
            row_start, row_end = line * counts[0], (line + 1) * counts[0]
            y = origin[1] + (line % counts[1] + 0.5) * pixel[1]
            z = origin[-1] + (line // counts[1] + 0.5) * pixel[-1]
        points[k, len(counts) - 1] = z
        points[k, 0], points[k, 1] = origin[0] + (cells[k] - row_start + 0.5) * pixel[0], y
    return points


@kernel
def _boxes(points: Floats, nodes: Indices) -> Floats:
    boxes = np.zeros((len(nodes), 2, 3))
    for node in range(len(nodes) - 1, -1, -1):
        for axis in range(points.shape[1]):
            if nodes[node, AFTER] == node + 1:
                low = high = points[nodes[node, BEGIN], axis]
                for k in range(np.uint64(nodes[node, BEGIN]), np.uint64(nodes[node, END])):
                    low, high = min(low, points[k, axis]), max(high, points[k, axis])
            else:
                left, right = node + 1, nodes[node + 1, AFTER]
                low = min(boxes[left, 0, axis], boxes[right, 0, axis])
                high = max(boxes[left, 1, axis], boxes[right, 1, axis])
            boxes[node, 0, axis], boxes[node, 1, axis] = low, high
    return boxes
