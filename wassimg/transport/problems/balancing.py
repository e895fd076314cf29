"""Fluxes on a flat grid whose divergence is a given supply, found by one Poisson solve."""

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.poisson import Grid, Poisson, Spacing
from wassimg.transport.problems.fluxes import Fluxes


def balanced_down(
    supply: Floats, cell: tuple[float, ...], workers: Workers, coarse: Fluxes | None = None
) -> Grid:
    """Return the vertical fluxes of the balanced flow nearest to `coarse`, or to 0, in least squares.

    Entry [r, j] is the mass through the top of cell (r, j), and a last row holds zeros. The horizontal fluxes
    follow from the balance of each cell.
    """
    rows, columns = supply.shape
    faces, halvings = (
        (coarse.faces, coarse.lattice.halvings)
        if coarse
        else (np.zeros((2, 1, 1, 1), np.float32), (31, 31, 0))
    )
    padded = np.pad(faces[:, 0], ((0, 0), (0, 1), (0, 1)))
    poisson = Poisson((1, rows, columns), Spacing.even(cell, rows), workers)
    down = np.zeros((rows + 1, columns), np.float32)
    pressure = poisson.solve(
        lambda first, last: _refine(padded, halvings, supply, poisson.grid[0], down, first, last)
    )[0]
    down[1:-1] += (pressure[:-1] - pressure[1:]) * np.float32(cell[1] ** -2)
    return down


@helper
def _refined_down(faces: Grid, halvings: tuple[int, ...], row: int, rows: int, out: Grid) -> None:
    """Write to `out` the coarse vertical fluxes, interpolated to the top of a fine row."""
    top = faces[1, min(row, rows - 1) >> halvings[1]]
    bottom = faces[1, (min(row, rows - 1) >> halvings[1]) + 1]
    depth = np.float32((row & ((1 << halvings[1]) - 1)) / (1 << halvings[1]))
    share = np.float32((0 < row < rows) / (1 << halvings[0]))
    for j in range(len(out)):
        k = np.uint64(j >> halvings[0])
        out[j] = share * (top[k] + depth * (bottom[k] - top[k]))


@kernel
def _refine(
    faces: Grid, halvings: tuple[int, ...], supply: Floats, excess: Grid, down: Grid, first: int, last: int
) -> None:
    """Interpolate the coarse field to the fine cells, and write its imbalance to `excess`."""
    rows, columns = supply.shape
    sides, bottom = np.zeros(columns + 1, np.float32), np.empty(columns, np.float32)
    part, share = np.float32(1 / (1 << halvings[0])), np.float32(1 / (1 << halvings[1]))
    for row in range(first, last):
        across, top, line = faces[0, row >> halvings[1]], down[row], excess[row]
        _refined_down(faces, halvings, row, rows, top)
        _refined_down(faces, halvings, row + 1, rows, bottom)
        for j in range(1, columns):
            k, along = np.uint64(j >> halvings[0]), np.float32(j & ((1 << halvings[0]) - 1)) * part
            sides[j] = share * (across[k] + along * (across[k + np.uint64(1)] - across[k]))
        for j in range(columns):
            line[j] = supply[row, j] - (sides[j + 1] - sides[j]) - (bottom[j] - top[j])
