"""Newton's method on smoothed cells, where mass moves a few pixels on a grid.

It maximises the dual function of the smoothed cells (`geometry/voronoi/offset_table`) and the `relay`. Every
cell of the lattice is a site, and one where the target has no mass passes on all that it gets.
"""

import numpy as np

from wassimg.kernels.types import Singles
from wassimg.kernels.vectors import dot
from wassimg.kernels.workers import Workers
from wassimg.transport import work
from wassimg.transport.geometry.voronoi.offset_table import NO_LINKS, OffsetTable, share_pixels
from wassimg.transport.proof.flows import OnLattice
from wassimg.transport.semidiscrete.grid_hessian import GridHessian
from wassimg.transport.semidiscrete.relay import Relay

# The damping of the Hessian in mean masses: at least, for each unit of lacking mass, and at most.
LEAST_DAMPING, DAMPING, MOST_DAMPING = 0.05, 3.0, 1.05
OVERSHOOT = 0.5  # of the slope before a step: it may have turned so far after it
SHORTENING, MOST_TRIALS = 0.25, 6  # a trial is at least so much of the one before


class SmoothedNewton:
    """The weights of all cells of a lattice, and the steps that improve them."""

    def __init__(self, images: OnLattice, weights: Singles, mean_mass: float, workers: Workers) -> None:
        """`mean_mass` is that of a pixel that has any. As in `images`, it is times the number of cells."""
        self._images, self._grid, self._mean_mass, self._workers = images, images.grid, mean_mass, workers
        self._weights = self._grid.padded(weights - weights.mean(), np.float32, np.nan)
        self._hessian, self.relay = GridHessian(self._grid, workers), Relay(self._grid, mean_mass, workers)
        self.evaluations, self._work = 0, 0.0

    @property
    def weights(self) -> Singles:
        """The weights, as the lattice's rows and columns."""
        return self._grid.nodes(self._weights)

    def improve(self, table: OffsetTable, steps: int) -> float:
        """Take so many Newton steps on the cells of this table, and return their work."""
        self._work = self._hessian.work = 0.0
        self.relay.update_multipliers()
        lacking = self._lacking(table, self._weights, with_hessian=True)
        for steps_left in reversed(range(steps)):
            residual = float(np.abs(lacking).sum()) / self.weights.size
            damping = min(LEAST_DAMPING + DAMPING * residual, MOST_DAMPING)
            self._hessian.damp(damping * self._mean_mass * min(self._grid.cell))
            lacking = self._step(table, lacking, self._hessian.solve(lacking), with_hessian=steps_left > 0)
        return self._work + self._hessian.work

    def _step(self, table: OffsetTable, lacking: Singles, change: Singles, with_hessian: bool) -> Singles:
        """Move the weights, less far if the dual function falls steeply there. Return the new gradient."""
        slope, length = dot(lacking, change), 1.0
        for _ in range(MOST_TRIALS if slope > 0 else 0):
            trial = self._weights + np.float32(length) * change
            later_slope = dot(lacking := self._lacking(table, trial, with_hessian), change)
            if later_slope >= -OVERSHOOT * slope:
                self._weights = trial
                return lacking
            length *= max(SHORTENING, slope / (slope - later_slope))
        return self._lacking(table, self._weights, with_hessian)

    def _lacking(self, table: OffsetTable, weights: Singles, with_hessian: bool) -> Singles:
        """Return the gradient of the dual function: the mass that each site lacks."""
        grid, links = self._grid, self._hessian.links if with_hessian else NO_LINKS
        links.fill(0)
        shared = share_pixels(table, grid, self._images.padded_source, weights, self._workers, links=links)
        lacking = np.zeros(grid.size, np.float32)
        np.subtract(self._images.sinks, grid.nodes(shared.received), out=grid.nodes(lacking))
        self.relay.pass_on(weights, lacking, links)
        self.evaluations += 1
        self._work += shared.work + work.relay(grid.size)
        return lacking
