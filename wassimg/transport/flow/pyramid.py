"""The flow between two images, solved from coarse to fine."""

from dataclasses import dataclass, replace

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, floor_of
from wassimg.transport.flow import bounds
from wassimg.transport.flow.field import NO_GRID, Field, Relaxation
from wassimg.transport.flow.lattice import Lattice
from wassimg.transport.grids import scales
from wassimg.transport.grids.poisson import Grid, fast_shape
from wassimg.transport.grids.raster import Raster
from wassimg.transport.grids.resampling import resampled, whole_offset
from wassimg.transport.problem import Problem

COARSEST_SIDE = 8
BOLDEST = 6  # times the usual step; beyond, the strands get worse
LAST_ITERATIONS = 5  # these take a new step size, and show how fast the cost still falls
ITERATIONS = 15  # on each grid; three times as many gain under 0.05 % on photographs


@dataclass(frozen=True, eq=False)
class Fluxes:
    """What a flow hands on."""

    lattice: Lattice
    halvings: int  # from the field's grid to the lattice
    field: Field
    potential: Grid  # in the heights of the field's cells; nearly 1-Lipschitz, and falling along the flow
    cost: float  # not proven

    @property
    def spacing(self) -> float:
        return self.lattice.spacing * 2**self.halvings

    def weights_at(self, points: Floats) -> Floats:
        cell, origin = self.lattice.pooled(self.halvings).pixel, self.lattice.geometry.origin
        return scales.interpolate(self.potential, cell, origin, points) * -cell[1]


class Flow:
    """Masses are multiplied by the number of cells, which keeps fluxes within single precision."""

    def __init__(self, problem: Problem, lattice: Lattice, workers: Workers) -> None:
        assert isinstance(problem.target, Raster)
        self._problem, self.lattice, self._workers = problem, lattice, workers
        # Points that miss the cells' centres are spread over their pixels: snapping them would make a moire.
        source = problem.source
        spread = source.spread or not whole_offset(source.geometry, lattice.geometry)
        (leaving, there), (arriving, back) = (
            resampled(raster, lattice.geometry, lattice.shape)
            for raster in (replace(source, spread=spread), problem.target)
        )
        self._resampling = there + back + (spread != source.spread) * floor_of(source.pixel)
        self._supply = leaving - arriving
        self._supply *= lattice.cells
        self._sinks = arriving * lattice.cells if spread else np.zeros((0, 0))
        # Passing on a flux m while gathering a mass g into the centre costs about hypot(m, floor * g).
        gathering = np.multiply(self._sinks, floor_of((lattice.width, 1.0)), dtype=np.float32)
        self._grids = [(self._supply.astype(np.float32), gathering)]
        while max((supply := self._grids[-1][0]).shape) > COARSEST_SIDE:
            shape = fast_shape(scales.halved(supply.shape))
            gathering = scales.pool(gathering, shape) / 2 if gathering.size else NO_GRID
            self._grids.append((scales.pool(supply, shape), gathering))
        self.cost = self.coarser_cost = 0.0  # estimates, on the current grid and on the one before
        self.drift = 0.0  # of the cost, in a round
        self.halvings = len(self._grids) - 1  # from the current grid to the lattice
        self._relaxation = Relaxation(self._field_on(self.halvings), gathering)
        self.improve()

    @property
    def field(self) -> Field:
        return self._relaxation.field

    @property
    def spacing(self) -> float:
        return self.lattice.spacing * 2**self.halvings

    def refine(self) -> None:
        """Solve on the grid with cells half as large."""
        finer = self.halvings - 1
        self._relaxation = Relaxation(
            self._field_on(finer, self.field), self._grids[finer][1], self._relaxation
        )
        self.halvings, self.coarser_cost = finer, self.cost
        self.improve()

    def improve(self, rounds: int = 1) -> None:
        """Given more iterations, longer steps gain more, as what they stir up has time to settle."""
        self._relaxation.run(rounds * ITERATIONS - LAST_ITERATIONS, boldness=min(rounds, BOLDEST))
        before = self._rough_cost()
        self._relaxation.run(LAST_ITERATIONS)
        self.cost = self._rough_cost()
        self.drift = abs(before - self.cost) * ITERATIONS / LAST_ITERATIONS

    def fluxes(self) -> Fluxes:
        """Further steps on the same grid go on to improve what this returns."""
        return Fluxes(self.lattice, self.halvings, self.field, self._relaxation.potential, self.cost)

    def upper_bound(self, detail: int) -> float:
        """Carry the field to the lattice and price it, with detail**2 pieces in each quarter of a cell."""
        field = self._field_on(0, self.field) if self.halvings else self.field
        lattice, supply, sinks, cost = self.lattice, self._supply, self._sinks, 0.0
        if field.leaks:
            lost = field.lost()
            supply, cost = supply - lost, field.price * float(np.abs(lost).sum())
            sinks = sinks + lost if sinks.size else sinks  # mass is lost at the centres
        rule, leftover = bounds.gathering_rule(detail, detail), np.empty(field.shape[0])
        cost += sum(
            field.each_band(bounds.field_cost, supply, sinks, field.down, field.width, rule, leftover)
        )
        cost += bounds.leftover_cost(leftover, self._problem.worst_price / lattice.height)
        return (cost * lattice.height / lattice.cells + self._resampling) * (
            1 + bounds.ROUNDING
        ) + self._problem.rounding

    def _rough_cost(self) -> float:
        cost, _ = self.field.integrals(self._relaxation.gathering)
        return cost * self.lattice.height * 2**self.halvings / self.lattice.cells

    def at_centres(self) -> Floats:
        """The x and y flux at the centre of each cell."""
        across, down = self.field.across, self.field.down
        return np.dstack([across[:, 1:] + across[:, :-1], down[1:] + down[:-1]]).astype(np.float64) / 2

    def _field_on(self, halvings: int, start: Field | None = None) -> Field:
        price = self._problem.price / (self.lattice.height * 2**halvings)
        supply = self._grids[halvings][0]
        return Field(supply, self.lattice.width, price, self._workers, start, self.halvings - halvings)
