"""Put a raster on another grid, and bound how far that moves it."""

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.vectors import dot, summed_by
from wassimg.measures import Floats, Geometry
from wassimg.transport.geometry.grids.raster import Raster

SAME = 1e-12  # relative; pixel sizes and places that differ by less were meant to be equal


def whole_offset(inner: Geometry, grid: Geometry) -> tuple[int, ...] | None:
    """The indices of the grid's cell at which `inner` starts, if their cells coincide."""
    offset = []
    for start, side, origin, pixel in zip(inner.origin, inner.pixel, grid.origin, grid.pixel, strict=True):
        steps, size = (start - origin) / pixel, 1 + (abs(start) + abs(origin)) / pixel
        if abs(side / pixel - 1) > SAME or abs(steps - round(steps)) > SAME * size:
            return None
        offset.append(round(steps))
    return tuple(offset[::-1])


def _cells_of(points: Floats, grid: Geometry, shape: tuple[int, int]) -> NDArray[np.intp]:
    """The flat index of the cell that holds each point."""
    columns, rows = (
        ((points[:, axis] - grid.origin[axis]) / grid.pixel[axis])
        .astype(np.intp)
        .clip(0, shape[1 - axis] - 1)
        for axis in (0, 1)
    )
    return rows * shape[1] + columns


def resampled(raster: Raster, grid: Geometry, shape: tuple[int, int]) -> tuple[Floats, float]:
    """Return the mass in each cell of a grid that covers the raster, and at least the cost of that move.

    Points go to the centres of the cells. A density is evened out within each: down, and then along the rows.
    """
    if offset := whole_offset(raster.geometry, grid):
        margins = [
            (start, count - start - own)
            for start, count, own in zip(offset, shape, raster.mass.shape, strict=True)
        ]
        return np.pad(raster.mass, margins) if raster.mass.shape != shape else raster.mass, 0.0
    if not raster.spread:
        sites = raster.centres
        cells = _cells_of(sites.points, grid, shape)
        ways = (
            (np.column_stack(np.divmod(cells, shape[1])[::-1]) + 0.5) * grid.pixel
            + grid.origin
            - sites.points
        )
        mass = summed_by(cells, sites.mass, shape[0] * shape[1]).reshape(shape)
        return mass, dot(sites.mass, np.hypot(ways[:, 0], ways[:, 1]))
    mass, cost = raster.mass, 0.0
    for axis, count in ((1, shape[0]), (0, shape[1])):
        start, pixel = raster.origin[axis] - grid.origin[axis], raster.pixel[axis]
        mass, way = _spread_down(mass, (start + np.arange(len(mass) + 1) * pixel) / grid.pixel[axis], count)
        mass, cost = np.ascontiguousarray(mass.T), cost + way * grid.pixel[axis]
    return mass, cost


def _spread_down(mass: Floats, old_edges: Floats, cells: int) -> tuple[Floats, float]:
    """Resample each column onto unit cells. Returns the masses, and a bound on the cost of that.

    On a line the distance is the area between the cumulative masses, which trapezoids overstate.
    """
    old_edges = old_edges.clip(0, cells)
    new_edges = np.arange(cells + 1.0)
    old = np.zeros((len(mass) + 1, mass.shape[1]))
    np.cumsum(mass, axis=0, out=old[1:])
    new = _between_rows(old, np.interp(new_edges, old_edges, np.arange(len(old))))
    # The two agree at the new edges, so only the old edges between them count.
    edges = np.union1d(old_edges, new_edges)
    widths = np.convolve(np.diff(edges), [0.5, 0.5])[np.searchsorted(edges, old_edges)]
    apart = np.abs(_between_rows(new, old_edges) - old).sum(axis=1)
    return np.maximum(np.diff(new, axis=0), 0), float((apart * widths).sum())


def _between_rows(grid: Floats, positions: NDArray[np.floating]) -> Floats:
    before = np.minimum(positions.astype(np.intp), len(grid) - 2)
    part = np.minimum(positions - before, 1)[:, None]
    return grid[before] * (1 - part) + grid[before + 1] * part
