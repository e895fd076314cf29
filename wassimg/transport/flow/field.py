"""A field on one grid, kept in balance with its supply, and the iteration that makes it cheap."""

from typing import Self

import numpy as np

from wassimg.transport.flow import steps
from wassimg.transport.grids import scales
from wassimg.transport.grids.poisson import Grid, Poisson
from wassimg.transport.runtime.workers import Workers

STEP_PER_FLUX = 0.4  # the primal step over the mean length of the field; 0.3 to 0.5 converge alike


class Field:
    """Fluxes through the edges of unit cells, such that each cell's outflow is its supply."""

    def __init__(self, supply: Grid, workers: Workers, coarse: Self | None = None, halvings: int = 1) -> None:
        """Start from the field of a grid with cells 2**halvings times as large, if there is one."""
        rows, columns = self.shape = supply.shape
        self.supply = supply
        self.across: Grid = np.zeros((rows, columns + 1), np.float32)
        self.down: Grid = np.zeros((rows + 1, columns), np.float32)
        self.poisson = Poisson((rows, columns), workers)
        self.workers = workers
        if coarse:
            self.each_band(steps.refine_fluxes, coarse.across, coarse.down, self.across, self.down, halvings)
        self.balance()

    def each_band(self, job: steps.kernel, *arguments: object) -> list[float]:
        return self.workers.bands(lambda first, last: job(*arguments, first, last), *self.shape)

    def write_imbalance(self, first: int, last: int) -> None:
        steps.imbalance(self.poisson.grid, self.supply, self.across, self.down, first, last)

    def balance(self) -> None:
        """Make the least change, in the sense of squares, that restores every cell's balance."""
        self.each_band(steps.drain, self.poisson.solve(self.write_imbalance), self.across, self.down)

    def cost(self, gathering: Grid) -> float:
        return sum(self.each_band(steps.gauss_cost, self.across, self.down, gathering))


class Descent:
    """Over-relaxed Chambolle-Pock on the cost of a field, projecting exactly on the balance."""

    def __init__(self, field: Field, gathering: Grid, coarse: Self | None = None) -> None:
        rows, columns = field.shape
        self.field = field
        self._gathering = gathering
        # Mass flows towards lower potential, which falls by about 1 a cell along the flow.
        self.potential: Grid = np.zeros(field.shape, np.float32)
        self._heading = np.zeros((rows, 12, columns), np.float32)
        self._pull = np.zeros_like(field.across), np.zeros_like(field.down)
        self._next_down = np.zeros_like(field.down)
        if coarse:
            field.each_band(scales.enlarge, coarse.potential, self.potential, 2.0)
            field.each_band(steps.refine_headings, coarse._heading, self._heading)

    def run(self, iterations: int) -> None:
        field = self.field
        step = STEP_PER_FLUX * field.cost(self._gathering) / field.supply.size
        if step < 1e-12:  # nothing to move
            return

        def descend(first: int, last: int) -> None:
            field.write_imbalance(first, last)
            steps.descend(field.poisson.grid, self._heading, self.potential, *self._pull, step, first, last)

        for _ in range(iterations):
            pressure = field.poisson.solve(descend)
            state = self._heading, self.potential, field.across, field.down, *self._pull, self._gathering
            field.each_band(steps.ascend, pressure, state, self._next_down, step)
            field.down, self._next_down = self._next_down, field.down
