"""The flow between two images, coarse enough to draw."""

import math

import numpy as np

from wassimg.measures import Density, Floats, Geometry
from wassimg.placing import Layout
from wassimg.transport.flow.lattice import Lattice
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.grids.poisson import fast_shape
from wassimg.transport.posing import Image, pose
from wassimg.transport.runtime.workers import Workers

CELLS_A_SIDE = 96  # at most


def flow_arrows(
    source: Density, target: Density, layout: Layout, mass_cost: float | None = None
) -> tuple[Floats, Geometry]:
    """Return the x and y flux on a grid of square cells, and where that lies in the layout's plane."""
    images = (source.mass, layout.source), (target.mass, layout.target)
    low = np.min([grid.origin for _, grid in images], axis=0)
    high = np.max([np.multiply(grid.pixel, mass.shape[::-1]) + grid.origin for mass, grid in images], axis=0)
    finest = min(*layout.source.pixel, *layout.target.pixel)
    side = max(float((high - low).max()) / CELLS_A_SIDE, finest)
    origin = float(low[0]), float(low[1])
    columns, rows = np.maximum(np.ceil((high - low) / side - 1e-9), 1).astype(int).tolist()
    leaving, arriving = (
        _shares(grid, 1, len(mass), low[1] + side * np.arange(rows + 1))
        @ mass
        @ _shares(grid, 0, mass.shape[1], low[0] + side * np.arange(columns + 1)).T
        for mass, grid in images
    )
    cells = Geometry((side, side), origin)
    posed = pose(
        Image(leaving, cells, source.total),
        Image(arriving, cells, target.total),
        discrete=True,
        price=mass_cost or math.inf,
    )
    if not (problem := posed.problem):
        return np.zeros((1, 1, 2)), Geometry((side * max(rows, columns),) * 2, origin)
    with Workers() as workers:
        flow = Flow(problem, Lattice(Geometry(), fast_shape((rows, columns))), workers)
        while flow.halvings:
            flow.refine()
        flow.improve(rounds=2)
    return flow.at_centres()[:rows, :columns], cells


def _shares(grid: Geometry, axis: int, pixels: int, edges: Floats) -> Floats:
    """The share of each pixel (column) that lies in each cell (row), along x or y."""
    reached = ((edges - grid.origin[axis]) / grid.pixel[axis])[:, None] - np.arange(pixels)
    return np.diff(reached.clip(0, 1), axis=0)
