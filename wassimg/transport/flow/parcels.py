"""Which pixels lie in which cells of another grid."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats, Geometry
from wassimg.transport.grids.raster import Raster
from wassimg.transport.grids.resampling import cells_of, whole_offset
from wassimg.transport.moves import Amounts, amounts_of


class Parcels(NamedTuple):
    """Each pixel with mass is `each` parcels in a row, of which some may be empty."""

    cells: NDArray[np.intp]  # flat indices
    amounts: Amounts
    each: int


def parcels_of(raster: Raster, grid: Geometry, shape: tuple[int, int], *, split: bool) -> Parcels:
    """A pixel lies in the cell of its centre, or is `split` among cells by its area."""
    sites = raster.centres
    whole = amounts_of(sites.mass)
    if not split or whole_offset(raster.geometry, grid):
        return Parcels(cells_of(sites.points, grid, shape), whole, 1)
    (columns, across), (rows, down) = (
        _overlaps(
            (sites.points[:, axis] - grid.origin[axis]) / grid.pixel[axis],
            raster.pixel[axis] / grid.pixel[axis],
            shape[1 - axis],
        )
        for axis in (0, 1)
    )
    shares = (down[:, :, None] * across[:, None, :]).reshape(len(whole), -1)
    amounts = (shares * whole[:, None]).astype(np.int64)
    amounts[np.arange(len(whole)), shares.argmax(axis=1)] += whole - amounts.sum(axis=1)
    return Parcels(
        (rows[:, :, None] * shape[1] + columns[:, None, :]).ravel(), amounts.ravel(), shares.shape[1]
    )


def _overlaps(centres: Floats, side: float, cells: int) -> tuple[NDArray[np.intp], Floats]:
    """Along one axis, in cells: the cells that each pixel may reach, and its share in each."""
    starts = (centres - side / 2)[:, None]
    edges = np.floor(starts) + np.arange(math.ceil(side) + 2)
    return edges[:, :-1].astype(np.intp).clip(0, cells - 1), np.diff(((edges - starts) / side).clip(0, 1))
