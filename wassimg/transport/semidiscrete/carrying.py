"""What it would cost to carry away the mass that some weights misplace. An estimate needs this to be small.

A test of each site against its neighbours misses a little mass that has far to go, or that must cross a dark
line. A flow over the whole grid sees both.
"""

import math

import numpy as np

from wassimg.kernels.types import Reals, Singles
from wassimg.kernels.workers import Workers
from wassimg.transport.geometry.grids.poisson import Poisson, Spacing


def border_rate(apart: float, edge: float) -> float:
    """Return the share of a pixel that passes to a neighbour's site for each unit by which its weight leads.

    The centres are `apart`, and the rate is their mean distance from the common edge, over apart**2.
    """
    integral = edge * math.hypot(apart, edge) / 4 + apart**2 * math.asinh(edge / apart) / 4
    return integral / (apart**2 * edge)


def carrying_cost(
    surplus: Reals, mass: Singles, cell: tuple[float, float], distance: float, workers: Workers
) -> float:
    """Estimate the cost of evening out the surpluses of a grid's sites, by the flow of least squares.

    `mass` is what lies in each cell, and both are times the number of cells. A flux m through an edge only
    moves a border, at the cost m**2 / (2 h), where h is the mass that passes for a unit of weight. Beyond h
    times the edge's length, each further unit pays that length. h grows with the `distance` that mass moves.
    """
    rows, columns = surplus.shape
    poisson = Poisson((1, rows, columns), Spacing.even(cell, rows), workers)
    poisson.grid[0] = surplus - surplus.mean()
    pressure = poisson.solve()[0]

    def along(pressure: Singles, mass: Singles, apart: float, edge: float) -> float:
        flux = np.abs(np.diff(pressure)) / np.float32(apart**2)
        rate = max(border_rate(apart, edge), distance / apart**2)
        capacity = np.minimum(mass[:, 1:], mass[:, :-1], dtype=np.float32) * np.float32(rate * apart) + 1e-30
        cheap = np.minimum(flux, capacity)
        return apart * float((flux - cheap + cheap * (cheap / capacity) / 2).sum(dtype=float))

    def band(first: int, last: int) -> float:
        down = along(pressure[first : last + 1].T, mass[first : last + 1].T, *cell[::-1])
        return down + along(pressure[first:last], mass[first:last], *cell)

    return sum(workers.bands(band, rows, columns)) / surplus.size
