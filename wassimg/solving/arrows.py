"""The flow between two images, coarse enough to draw."""

from dataclasses import replace

import numpy as np

from wassimg.measures import Density, Floats, Geometry
from wassimg.placing import Layout
from wassimg.results import Plan
from wassimg.solving.coarse_plan import coarse_plan

CELLS_A_SIDE = 96  # at most
ROUNDING = 1e-9  # of a cell


def flow_arrows(source: Density, target: Density, layout: Layout) -> tuple[Floats, Geometry]:
    """Return the x and y flux on a grid of square cells, and where that lies in the layout's plane."""
    layout = replace(layout, cell=min(layout.source.pixel))
    plan, coarse = coarse_plan(source, target, layout, None, CELLS_A_SIDE)
    return _flux(*_cells_around(source, target, layout), coarse, plan)


def plan_arrows(source: Density, target: Density, layout: Layout, plan: Plan) -> tuple[Floats, Geometry]:
    """The same from a plan, which also knows of moves that are shorter than a cell."""
    return _flux(*_cells_around(source, target, layout), layout, plan)


def _flux(cells: Geometry, shape: tuple[int, int], layout: Layout, plan: Plan) -> tuple[Floats, Geometry]:
    rows, columns = shape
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
        column, row = np.clip(places.astype(np.intp), 0, (columns - 1, rows - 1)).T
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
