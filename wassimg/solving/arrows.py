"""The flow between two images, coarse enough to draw."""

import numpy as np

from wassimg.measures import Density, Floats, Geometry
from wassimg.placing import Layout
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.problem import image_problem
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

CELLS_A_SIDE = 96  # at most


def flow_arrows(source: Density, target: Density, layout: Layout) -> tuple[Floats, Geometry]:
    """Return the x and y flux on a grid of square cells, and where that lies in the layout's plane."""
    images = (source.mass, layout.source), (target.mass, layout.target)
    low = np.min([grid.origin for _, grid in images], axis=0)
    high = np.max([np.multiply(grid.pixel, mass.shape[::-1]) + grid.origin for mass, grid in images], axis=0)
    finest = min(*layout.source.pixel, *layout.target.pixel)
    side = max(float((high - low).max()) / CELLS_A_SIDE, finest)
    origin = float(low[0]), float(low[1])
    columns, rows = np.maximum(np.ceil((high - low) / side - 1e-9), 1).astype(int)
    leaving, arriving = (
        _shares(grid, 1, len(mass), low[1] + side * np.arange(rows + 1))
        @ mass
        @ _shares(grid, 0, mass.shape[1], low[0] + side * np.arange(columns + 1)).T
        for mass, grid in images
    )
    if image_problem(leaving, arriving, discrete=True) is None:
        return np.zeros((1, 1, 2)), Geometry((side * max(rows, columns),) * 2, origin)
    with Workers() as workers:
        flow = Flow(Raster.of(leaving, 1, spread=True), Raster.of(arriving, 1, spread=False), workers)
        flow.refine_to(1)
        flow.improve(rounds=4)
    down, across = (int(np.ceil(count / flow.spacing)) for count in (rows, columns))
    return flow.fluxes()[:down, :across], Geometry((side * flow.spacing,) * 2, origin)


def _shares(grid: Geometry, axis: int, pixels: int, edges: Floats) -> Floats:
    """The share of each pixel (column) that lies in each cell (row), along x or y."""
    reached = ((edges - grid.origin[axis]) / grid.pixel[axis])[:, None] - np.arange(pixels)
    return np.diff(reached.clip(0, 1), axis=0)
