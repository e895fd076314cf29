"""Where a plan's mass is at a time from 0 to 1."""

import numpy as np

from wassimg.measures import Floats
from wassimg.output.animation.stage import Stage
from wassimg.results import Plan

SOFTENINGS = 5  # along each axis; together they spread a pixel over about two on each side


class Motion:
    """Each move goes straight, at its own even speed. What the plan leaves out fades."""

    def __init__(self, stage: Stage, plan: Plan) -> None:
        self._zoom, shape = np.array(stage.zoom), stage.before.shape
        moves = (plan.source != plan.target).any(axis=1)
        source, target, self._mass = plan.source[moves], plan.target[moves], plan.mass[moves]
        self._ends = source @ (shape[1], 1), target @ (shape[1], 1)
        self._starts, self._ways = (source * self._zoom).T.copy(), ((target - source) * self._zoom).T.copy()
        # At rest is what stays, with what is to be destroyed at first and what was created at last.
        self._resting = [
            np.maximum(grid - np.bincount(cells, self._mass, grid.size).reshape(shape), 0)
            for grid, cells in zip((stage.before, stage.after), self._ends, strict=True)
        ]
        self._shape = shape * self._zoom

    def mass_at(self, time: float) -> Floats:
        """On the pixels of a frame, each of which has the mass of a whole cell around it."""
        places = self._starts + time * self._ways
        corners = places.astype(np.intp)
        (down, across), width = places - corners, self._shape[1] + 1
        first, landed = corners[0] * width + corners[1], np.zeros((self._shape[0] + 1) * width)
        for step, part in ((0, self._mass * (1 - down)), (width, self._mass * down)):
            landed += np.bincount(first + step, part * (1 - across), len(landed))
            landed += np.bincount(first + step + 1, part * across, len(landed))
        moving = _softened(self._as_cells(landed.reshape(-1, width)[:-1, :-1]), min(6 * time * (1 - time), 1))
        resting = (1 - time) * self._resting[0] + time * self._resting[1]
        return moving + resting.repeat(self._zoom[0], axis=0).repeat(self._zoom[1], axis=1)

    def marked_at(self, time: float, marks: tuple[Floats, Floats]) -> Floats:
        """Only the mass of the cells that are marked at either end, at the nearest pixel to keep it sharp."""
        shares = (1 - time) * marks[0], time * marks[1]
        mass = self._mass * (shares[0].ravel()[self._ends[0]] + shares[1].ravel()[self._ends[1]])
        rows, columns = np.rint(self._starts + time * self._ways).astype(np.intp)
        grid = np.zeros(self._shape)
        np.add.at(grid, (rows, columns), mass)
        grid[:: self._zoom[0], :: self._zoom[1]] += (
            shares[0] * self._resting[0] + shares[1] * self._resting[1]
        )
        return self._as_cells(grid)

    def _as_cells(self, corners: Floats) -> Floats:
        """Spread what lies at the top left corner of a cell over all of it."""
        for zoom in self._zoom:
            if zoom > 1:
                corners = np.cumsum(corners, axis=0)
                corners[zoom:] -= corners[:-zoom].copy()
            corners = corners.T
        return np.maximum(corners, 0)


def _softened(grid: Floats, strength: float) -> Floats:
    """Moves along one line can swap their ends at no cost, so neighbours part on the way, and leave grain."""
    for _ in range(2 * SOFTENINGS):
        flux = np.diff(grid, axis=0) * (strength / 3)
        grid[:-1] += flux
        grid[1:] -= flux
        grid = grid.T
    return grid
