"""The flow between two images, coarse enough to draw."""

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Density, Floats, Geometry
from wassimg.placing import Layout
from wassimg.results import Plan
from wassimg.transport.flow.lattice import Lattice
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.grids.poisson import fast_shape
from wassimg.transport.posing import Image, pose

CELLS_A_SIDE = 96  # at most
ROUNDING = 1e-9  # of a cell


def flow_arrows(source: Density, target: Density, layout: Layout) -> tuple[Floats, Geometry]:
    """Return the x and y flux on a grid of square cells, and where that lies in the layout's plane."""
    images = (source.mass, layout.source), (target.mass, layout.target)
    cells, (rows, columns) = _cells_around(source, target, layout)
    side, origin = cells.pixel[0], cells.origin
    leaving, arriving = (
        _shares(grid, 1, len(mass), origin[1] + side * np.arange(rows + 1))
        @ mass
        @ _shares(grid, 0, mass.shape[1], origin[0] + side * np.arange(columns + 1)).T
        for mass, grid in images
    )
    posed = pose(Image(leaving, cells), Image(arriving, cells), discrete=True)
    if not (problem := posed.problem):
        return np.zeros((1, 1, 2)), Geometry((side * max(rows, columns),) * 2, origin)
    with Workers() as workers:
        flow = Flow(problem, Lattice(Geometry(), fast_shape((rows, columns))), workers)
        while flow.halvings:
            flow.refine()
        flow.improve(rounds=2)
    return flow.at_centres()[:rows, :columns], cells


def plan_arrows(source: Density, target: Density, layout: Layout, plan: Plan) -> tuple[Floats, Geometry]:
    """The same from a plan, which also knows of moves that are shorter than a cell."""
    cells, (rows, columns) = _cells_around(source, target, layout)
    starts, ends = (
        ((pixels[:, ::-1] + 0.5) * grid.pixel + np.subtract(grid.origin, cells.origin)) / cells.pixel
        for pixels, grid in ((plan.source, layout.source), (plan.target, layout.target))
    )
    moves = np.flatnonzero(abs(ends - starts).max(axis=1, initial=0) > ROUNDING)
    starts, ways = starts[moves], ends[moves] - starts[moves]
    steps = np.ceil(abs(ways).max(axis=1, initial=0))  # each move leaves its flux in the cells on its way
    parts = ways * (plan.mass[moves] / steps)[:, None]
    flux = np.zeros((rows * columns, 2))
    for step in range(int(steps.max(initial=0))):
        going = steps > step
        places = starts[going] + ways[going] * ((step + 0.5) / steps[going, None])
        column, row = np.minimum(places.astype(np.intp), (columns - 1, rows - 1)).T
        for axis in (0, 1):
            flux[:, axis] += np.bincount(row * columns + column, parts[going, axis], len(flux))
    return flux.reshape(rows, columns, 2), cells


def _cells_around(source: Density, target: Density, layout: Layout) -> tuple[Geometry, tuple[int, int]]:
    images = (source.shape, layout.source), (target.shape, layout.target)
    low = np.min([grid.origin for _, grid in images], axis=0)
    high = np.max([np.multiply(grid.pixel, shape[::-1]) + grid.origin for shape, grid in images], axis=0)
    finest = min(*layout.source.pixel, *layout.target.pixel)
    side = max(float((high - low).max()) / CELLS_A_SIDE, finest)
    columns, rows = np.maximum(np.ceil((high - low) / side - ROUNDING), 1).astype(int).tolist()
    return Geometry((side, side), (float(low[0]), float(low[1]))), (rows, columns)


def _shares(grid: Geometry, axis: int, pixels: int, edges: Floats) -> Floats:
    """The share of each pixel (column) that lies in each cell (row), along x or y."""
    reached = ((edges - grid.origin[axis]) / grid.pixel[axis])[:, None] - np.arange(pixels)
    return np.diff(reached.clip(0, 1), axis=0)
