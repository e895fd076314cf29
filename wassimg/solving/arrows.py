"""The flow between two images, coarse enough to draw."""

from dataclasses import replace

import numpy as np

from wassimg.measures import Density, Floats
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.problem import image_problem
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

CELLS_A_SIDE = 90  # so that the nearest grid has at most 128
MOST_SIDE = 1024  # a longer target is pooled: a square source would need its length squared in cells


def flow_arrows(source: Density, target: Density) -> tuple[Floats, float]:
    """Return the x and y flux on a grid, and its spacing for a longer side of 1."""
    if image_problem(source.mass, target.mass, discrete=True) is None:
        return np.zeros((1, 1, 2)), 1.0
    arriving = Raster.of(target.mass, 1, spread=False)
    while max(arriving.mass.shape) > MOST_SIDE:
        arriving = arriving.coarser()
    side = max(target.shape) / arriving.pixel
    with Workers() as workers:
        spread = Raster.of(source.mass, side / max(source.shape), spread=True)
        flow = Flow(spread, replace(arriving, pixel=1.0), workers)
        flow.refine_to(side / CELLS_A_SIDE)
        flow.improve(rounds=4)
    cells = int(np.ceil(side / flow.spacing))
    return flow.fluxes()[:cells, :cells], flow.spacing / side
