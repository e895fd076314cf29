"""Well-separated clusters of points: the balls around their boxes are disjoint, with room to spare."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats

Labels = NDArray[np.intp]

MOST_CLUSTERS = 1024  # a table of all pairs then takes some hundredths of a second
SEPARATION = 1.25  # of two centres, over the sum of the radii; above 1, so that pieces of one line join
BITS = 12  # for each axis of the finest grid; what that joins is split again at its own scale


class Clusters(NamedTuple):
    """Lengths are those of straight lines, also between points on a sphere."""

    labels: Labels  # the cluster of each point
    low: Floats  # the corners of each cluster's box
    high: Floats

    @classmethod
    def of(cls, points: Floats, least_gap: float = 0.0) -> Self:
        """Start from the cells of a grid, and merge the clusters that are too close until none are."""
        clusters = cls(np.arange(len(points)), points, points)._merged(_grid_cells(points))
        while True:
            radii = clusters.radii
            is_close = clusters.distances() <= SEPARATION * (radii[:, None] + radii) + least_gap
            roots = is_close.argmax(axis=1)
            if (roots == np.arange(len(roots))).all():
                return clusters
            while (roots != (higher := roots[roots])).any():
                roots = higher
            clusters = clusters._merged(np.unique(roots, return_inverse=True)[1])

    @property
    def centres(self) -> Floats:
        """The middle of each box."""
        return (self.low + self.high) / 2

    @property
    def radii(self) -> Floats:
        """Half the diagonal of each box."""
        return np.linalg.norm(self.high - self.low, axis=1) / 2

    def distances(self) -> Floats:
        """The table of distances between the centres."""
        return np.sqrt(sum((axis[:, None] - axis) ** 2 for axis in self.centres.T))

    def _merged(self, into: Labels) -> Self:
        order = np.argsort(into, kind="stable")
        starts = np.flatnonzero(np.diff(into[order], prepend=-1))
        low = np.minimum.reduceat(self.low[order], starts)
        high = np.maximum.reduceat(self.high[order], starts)
        return type(self)(into[self.labels], low, high)


def _grid_cells(points: Floats) -> Labels:
    """Number the occupied cells of the finest grid that has few enough of them."""
    offsets = points - points.min(axis=0)
    cells = (offsets / max(offsets.max(), 1e-300) * (2**BITS - 1)).astype(np.int64)
    labels = np.arange(len(points))
    while True:
        keys = (cells << BITS * np.arange(cells.shape[1])).sum(axis=1)
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        labels, cells = inverse[labels], cells[firsts] >> 1
        if len(cells) <= MOST_CLUSTERS:
            return labels
