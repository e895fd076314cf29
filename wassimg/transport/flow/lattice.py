"""Both images on one grid, as a flow needs them."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats
from wassimg.transport.grids import scales
from wassimg.transport.grids.poisson import fast_shape
from wassimg.transport.grids.resampling import snap, spread_out
from wassimg.transport.voronoi.raster import Raster

MOST_CELLS = 1 << 22  # no cell is split beyond this


class Lattice(NamedTuple):
    """Masses are multiplied by the number of cells, which keeps fluxes within single precision."""

    supply: Floats  # source minus target
    sinks: Floats  # the point masses among them: positive in the target, negative in the source
    spacing: float
    price: float  # at least the distance from the source to its stand-in on this grid


def common_lattice(source: Raster, target: Raster) -> Lattice:
    """Split the target's pixels by an odd number, which keeps their centres, and resample the source."""
    mass, arriving, split, price = source.mass, target.mass, 1, 0.0
    if source.pixel != 1:
        split = _split(source, target)
        pixel = source.pixel * split
        mass, price = spread_out(mass, pixel, pixel) if source.spread else snap(mass, pixel)
        arriving = np.zeros((len(target.mass) * split, target.mass.shape[1] * split))
        arriving[split // 2 :: split, split // 2 :: split] = target.mass
    shape = fast_shape((max(len(mass), len(arriving)), max(mass.shape[1], arriving.shape[1])))
    cells = shape[0] * shape[1]
    arriving = scales.padded_to(arriving, shape)
    supply = scales.padded_to(mass, shape) - arriving
    supply *= cells
    return Lattice(supply, arriving * cells if source.spread else -supply, 1 / split, price / split)


def _split(source: Raster, target: Raster) -> int:
    """Cells as small as the source's pixels, or a third of that for points, which lose more."""
    wanted = (1 if source.spread else 3) / source.pixel
    cells = max(target.mass.size, source.mass.size * source.pixel**2)
    affordable = math.sqrt(max(MOST_CELLS, source.mass.size) / cells)
    return max(min(2 * round((wanted - 1) / 2) + 1, 2 * int((affordable - 1) / 2) + 1), 1)
