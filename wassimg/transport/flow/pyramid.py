"""The flow between two images, solved from coarse to fine only as far as it is asked for."""

from typing import NamedTuple

import numpy as np

from wassimg.measures import FLOOR, Floats
from wassimg.transport.flow import bounds
from wassimg.transport.flow.field import Descent, Field
from wassimg.transport.flow.lattice import common_lattice
from wassimg.transport.grids import scales
from wassimg.transport.grids.poisson import fast_shape
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

COARSEST_SIDE = 8
SMALL_GRID = 1 << 12  # cells; up to here iterations are cheap, and they save dearer ones
ITERATIONS, SMALL_GRID_ITERATIONS = 15, 25  # three times as many gain under 0.05 %


class FlowCost(NamedTuple):
    estimate: float
    upper: float


class Flow:
    def __init__(self, source: Raster, target: Raster, workers: Workers) -> None:
        self._workers = workers
        self._lattice = common_lattice(source, target)
        self._supplies = [self._lattice.supply.astype(np.float32)]
        # Passing on a flux m while gathering a mass g into the centre costs about hypot(m, FLOOR * g).
        self._gatherings = [np.multiply(self._lattice.sinks, FLOOR if source.spread else 0, dtype=np.float32)]
        while max((finer := self._supplies[-1]).shape) > COARSEST_SIDE:
            shape = fast_shape(scales.halved(finer.shape))
            self._supplies.append(scales.pool(finer, shape))
            self._gatherings.append(scales.pool(self._gatherings[-1], shape) / 2)
        self._halvings = len(self._supplies) - 1
        self._descent = Descent(Field(self._supplies[-1], workers), self._gatherings[-1])
        self.improve()

    @property
    def spacing(self) -> float:
        return self._lattice.spacing * 2**self._halvings

    def refine_to(self, spacing: float) -> None:
        """Solve on ever finer grids, up to the one whose cells are nearest in size."""
        while self._halvings and self.spacing > 1.42 * spacing:
            finer = self._halvings - 1
            field = Field(self._supplies[finer], self._workers, self._descent.field)
            self._descent, self._halvings = Descent(field, self._gatherings[finer], self._descent), finer
            self.improve()

    def improve(self, rounds: int = 1) -> None:
        small = self._descent.field.supply.size <= SMALL_GRID
        self._descent.run(rounds * (SMALL_GRID_ITERATIONS if small else ITERATIONS))

    def weights_at(self, points: Floats) -> Floats:
        weights = scales.interpolate(self._descent.potential, self.spacing, points)
        return (weights.mean() - weights) * self.spacing

    def rough_cost(self) -> float:
        """On the current grid, which misses any finer detail."""
        return (
            self._descent.field.cost(self._gatherings[self._halvings])
            * self.spacing
            / self._lattice.supply.size
        )

    def roughness(self) -> float:
        """The l1 distance between the images, from 0 to 2."""
        return float(np.abs(self._supplies[0]).mean(dtype=np.float64))

    def cost(self, detail: int) -> FlowCost:
        """Carry the field to the full grid and price it, with detail**2 pieces in each quarter of a cell."""
        field, lattice = self._descent.field, self._lattice
        if self._halvings:
            field = Field(self._supplies[0], self._workers, field, self._halvings)
        rule, leftover = bounds.gathering_rule(detail, detail), np.empty(field.shape[0])
        parts = field.each_band(bounds.field_cost, lattice.supply, lattice.sinks, field.down, rule, leftover)
        unit = lattice.spacing / lattice.supply.size
        upper = (sum(parts) + bounds.leftover_cost(leftover)) * unit * (1 + bounds.ROUNDING) + lattice.price
        return FlowCost(field.cost(self._gatherings[0]) * unit, upper)

    def fluxes(self) -> Floats:
        """The x and y flux at the centre of each cell."""
        across, down = self._descent.field.across, self._descent.field.down
        return np.dstack([across[:, 1:] + across[:, :-1], down[1:] + down[:-1]]).astype(np.float64) / 2
