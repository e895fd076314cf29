"""The flow between two images, solved from coarse to fine only as far as it is asked for."""

from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats
from wassimg.transport import grids
from wassimg.transport.flow import bounds
from wassimg.transport.flow.field import Descent, Field
from wassimg.transport.flow.lattice import common_lattice
from wassimg.transport.flow.poisson import padded
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

COARSEST_SIDE = 8
SMALL_GRID = 1 << 12  # cells; up to here iterations are cheap, and they save dearer ones
ITERATIONS, SMALL_GRID_ITERATIONS = 15, 25  # three times as many gain under 0.05 %


class FlowCost(NamedTuple):
    estimate: float  # of the distance between the images as densities
    upper: float


class Flow:
    def __init__(self, source: Raster, target: Raster, workers: Workers) -> None:
        self._workers = workers
        self._lattice = common_lattice(source, target)
        self._supplies = [self._lattice.supply.astype(np.float32)]
        while max((finer := self._supplies[-1]).shape) > COARSEST_SIDE:
            self._supplies.append(grids.pool(finer, padded(grids.halved(finer.shape))))
        self._halvings = len(self._supplies) - 1
        self._descent = Descent(Field(self._supplies[-1], workers))
        self.improve()

    @property
    def spacing(self) -> float:
        return self._lattice.spacing * 2**self._halvings

    @property
    def is_finest(self) -> bool:
        return not self._halvings

    def refine_to(self, spacing: float) -> None:
        """Solve on ever finer grids, up to the one whose cells are nearest in size."""
        while self._halvings and self.spacing > 1.42 * spacing:
            field = Field(self._supplies[self._halvings - 1], self._workers, self._descent.field)
            self._descent, self._halvings = Descent(field, self._descent), self._halvings - 1
            self.improve()

    def improve(self, rounds: int = 1) -> None:
        small = self._descent.field.supply.size <= SMALL_GRID
        self._descent.run(rounds * (SMALL_GRID_ITERATIONS if small else ITERATIONS))

    def weights_at(self, points: Floats) -> Floats:
        weights = grids.interpolate(self._descent.potential, self.spacing, points)
        return (weights.mean() - weights) * self.spacing

    def cost(self, detail: int) -> FlowCost:
        """Carry the field to the full grid and price it, with detail**2 pieces in each quarter of a cell."""
        field, lattice = self._descent.field, self._lattice
        if self._halvings:
            field = Field(self._supplies[0], self._workers, field, self._halvings)
        rule, leftover = bounds.gathering_rule(detail, detail), np.empty(field.shape[0])
        parts = field.each_band(bounds.field_cost, lattice.supply, lattice.sinks, field.down, rule, leftover)
        unit = lattice.spacing / lattice.supply.size
        upper = (sum(parts) + bounds.leftover_cost(leftover)) * unit * (1 + bounds.ROUNDING) + lattice.price
        return FlowCost(field.cost() * unit, upper)

    def fluxes(self) -> Floats:
        """The x and y flux at the centre of each cell."""
        across, down = self._descent.field.across, self._descent.field.down
        return np.dstack([across[:, 1:] + across[:, :-1], down[1:] + down[:-1]]).astype(np.float64) / 2
