"""Both images on one grid, as a flow needs them."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats
from wassimg.transport import grids
from wassimg.transport.flow.poisson import padded
from wassimg.transport.voronoi.raster import Raster

MOST_CELLS = 1 << 22  # no cell is split beyond this


class Lattice(NamedTuple):
    """Masses are multiplied by the number of cells, which keeps fluxes within single precision."""

    supply: Floats  # source minus target
    sinks: Floats  # the point masses among them: positive in the target, negative in the source
    spacing: float
    price: float  # at least the distance from the source to its stand-in on this grid


def common_lattice(source: Raster, target: Raster) -> Lattice:
    """Split the target's pixels an odd number of times, which keeps their centres, and resample the source."""
    mass, arriving, split, price = source.mass, target.mass, 1, 0.0
    if source.pixel != 1:
        split = _split(source, target)
        mass, price = (_spread_out if source.spread else _snap)(mass, source.pixel * split)
        arriving = np.zeros((len(target.mass) * split, target.mass.shape[1] * split))
        arriving[split // 2 :: split, split // 2 :: split] = target.mass
    shape = padded((max(len(mass), len(arriving)), max(mass.shape[1], arriving.shape[1])))
    cells = shape[0] * shape[1]
    arriving = grids.padded_to(arriving, shape)
    supply = grids.padded_to(mass, shape) - arriving
    supply *= cells
    return Lattice(supply, arriving * cells if source.spread else -supply, 1 / split, price / split)


def _split(source: Raster, target: Raster) -> int:
    """Cells as small as the source's pixels, or a third of that for points, which lose more."""
    wanted = (1 if source.spread else 3) / source.pixel
    cells = max(target.mass.size, source.mass.size * source.pixel**2)
    affordable = math.sqrt(max(MOST_CELLS, source.mass.size) / cells)
    return max(min(2 * round((wanted - 1) / 2) + 1, 2 * int((affordable - 1) / 2) + 1), 1)


def _snap(mass: Floats, pixel: float) -> tuple[Floats, float]:
    """Move point masses to the centres of the unit cells that hold them."""
    y, x = ((np.arange(length) + 0.5) * pixel for length in mass.shape)
    price = float((mass * np.hypot(y[:, None] % 1 - 0.5, x % 1 - 0.5)).sum())
    rows, columns = y.astype(np.intp), x.astype(np.intp)
    width = columns[-1] + 1
    snapped = np.bincount((rows[:, None] * width + columns).ravel(), mass.ravel(), (rows[-1] + 1) * width)
    return snapped.reshape(-1, width), price


def _spread_out(mass: Floats, pixel: float) -> tuple[Floats, float]:
    """Even a density out within each unit cell: first down the columns, then along the rows."""
    mass, price_down = _spread_down(mass, pixel)
    mass, price_along = _spread_down(mass.T, pixel)
    return np.ascontiguousarray(mass.T), price_down + price_along


def _spread_down(mass: Floats, pixel: float) -> tuple[Floats, float]:
    """On a line the distance is the area between the cumulative masses, which trapezoids overstate."""
    old_edges = np.arange(len(mass) + 1) * pixel
    new_edges = np.arange(math.ceil(old_edges[-1] - 1e-9) + 1.0)
    old = np.zeros((len(mass) + 1, mass.shape[1]))
    np.cumsum(mass, axis=0, out=old[1:])
    new = _between_rows(old, new_edges / pixel)
    # The two agree at the new edges, so only the old edges between them count.
    edges = np.union1d(old_edges, new_edges)
    widths = np.convolve(np.diff(edges), [0.5, 0.5])[np.searchsorted(edges, old_edges)]
    apart = np.abs(_between_rows(new, old_edges) - old).sum(axis=1)
    return np.diff(new, axis=0), float((apart * widths).sum())


def _between_rows(grid: Floats, positions: Floats) -> Floats:
    before = np.minimum(positions.astype(np.intp), len(grid) - 2)
    part = np.minimum(positions - before, 1)[:, None]
    return grid[before] * (1 - part) + grid[before + 1] * part
