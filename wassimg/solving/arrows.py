"""The flow between two images, coarse enough to draw."""

import numpy as np

from wassimg.measures import Density, Floats
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.problem import image_problem
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

CELLS_A_SIDE = 90  # so that the nearest grid has at most 128


def flow_arrows(source: Density, target: Density) -> tuple[Floats, float]:
    """Return the x and y flux on a grid, and its spacing for a longer side of 1."""
    if image_problem(source.mass, target.mass, discrete=True) is None:
        return np.zeros((1, 1, 2)), 1.0
    side = max(target.shape)
    with Workers() as workers:
        spread = Raster.of(source.mass, side / max(source.shape), spread=True)
        flow = Flow(spread, Raster.of(target.mass, 1, spread=False), workers)
        flow.refine_to(side / CELLS_A_SIDE)
        flow.improve(rounds=4)
    cells = int(np.ceil(side / flow.spacing))
    return flow.fluxes()[:cells, :cells], flow.spacing / side
