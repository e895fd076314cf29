"""Mass moved from one even grid to another, in proportion to the areas that their cells share."""

import math

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats

_CELLS_AT_ONCE = 1 << 20


def rebinned_along(mass: Floats, axis: int, starts: NDArray, width: float, cell: float, count: int) -> Floats:
    """Return the mass in `count` new cells along one axis, of which cell k starts at k * `cell`.

    Each old cell is spread evenly from its place in `starts` over `width`. Old cells may overlap. What lies
    beyond the new grid goes to its ends. No sum can be negative, and whole numbers give exact shares.
    """
    reached = starts[:, None] // cell + np.arange(math.ceil(width / cell) + 2)
    shares = np.diff(np.clip(reached * cell - starts[:, None], 0, width)) / width
    old, step = np.nonzero(shares)
    new = np.clip(reached[old, step], 0, count - 1).astype(np.intp)
    order = np.argsort(new, kind="stable")
    filled, firsts = np.unique(new[order], return_index=True)
    old, shares = old[order], shares[old, step][order]

    sums = np.zeros((*mass.shape[:axis], count, *mass.shape[axis + 1 :]))
    parts = mass.size // _CELLS_AT_ONCE + 1
    for lines, out in zip(
        *(np.array_split(np.moveaxis(grid, axis, -1), parts) for grid in (mass, sums)), strict=True
    ):
        out[..., filled] = np.add.reduceat(lines[..., old] * shares, firsts, axis=-1)
    return sums
