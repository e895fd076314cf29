"""A field on one grid, kept in balance with its supply, and the iteration that makes it cheap."""

import math
from typing import Any, Self

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.flow import steps
from wassimg.transport.grids import scales
from wassimg.transport.grids.poisson import Grid, Poisson

RELAXATION = 1.8  # anything below 2 converges; this nearly halves the iterations
CALM = 2  # last steps that are not over-relaxed, which stills the flux that swings to and fro in empty places
NO_GRID: Grid = np.zeros((0, 0), np.float32)
STEP = 0.5  # of the flux that the mean bit of cost belongs to, however concentrated; 0.3 to 1 do alike


class Field:
    """Fluxes through the edges of cells `width` wide and 1 high, such that each cell's outflow is its supply.

    At a finite `price`, mass may also leak out of the plane or into it, as if on a trip of that length.
    """

    def __init__(
        self,
        supply: Grid,
        width: float,
        price: float,
        workers: Workers,
        start: Self | None = None,
        halvings: int = 0,
    ) -> None:
        """The cells of `start` are 2**halvings times as large."""
        rows, columns = self.shape = supply.shape
        self.supply, self.width, self.price, self.workers = supply, width, price, workers
        self.across: Grid = np.zeros((rows, columns + 1), np.float32)
        self.down: Grid = np.zeros((rows + 1, columns), np.float32)
        self.leak: Grid = np.zeros(self.shape, np.float32) if self.leaks else NO_GRID
        self.poisson = Poisson((rows, columns), workers, width, price**-2)
        if start:
            self.each_band(steps.refine_fluxes, start.across, start.down, self.across, self.down, halvings)
        if start and self.leaks:
            self.leak = scales.repeated(start.leak / np.float32(2**halvings), halvings, self.shape)
        self._balance()

    @property
    def leaks(self) -> bool:
        return self.price < math.inf

    def each_band(self, job: Any, *arguments: object) -> list[Any]:
        return self.workers.bands(lambda first, last: job(*arguments, first, last), *self.shape)

    def write_imbalance(self, first: int, last: int) -> None:
        steps.imbalance(self.poisson.grid, self.supply, self.across, self.down, self.width, first, last)

    def lost(self) -> Floats:
        """The mass that each cell destroys; if negative, creates."""
        return self.leak.astype(np.float64) / self.price

    def integrals(self, gathering: Grid) -> tuple[float, float]:
        """Estimate those of the field's length and of its square."""
        cost, energy = np.sum(self.each_band(steps.gauss_cost, self.across, self.down, gathering), axis=0)
        return cost + np.abs(self.leak).sum(dtype=np.float64), energy + np.square(self.leak).sum(
            dtype=np.float64
        )

    def _balance(self) -> None:
        """Make the least change, in the sense of squares, that restores every cell's balance."""

        def fill(first: int, last: int) -> None:
            self.write_imbalance(first, last)
            if self.leaks:
                self.poisson.grid[first:last] -= self.leak[first:last] / np.float32(self.price)

        pressure = self.poisson.solve(fill)
        self.each_band(steps.drain, pressure, self.across, self.down, self.width)
        if self.leaks:
            self.leak += pressure / np.float32(self.price)


class Relaxation:
    """Over-relaxed Chambolle-Pock on the cost of a field, projecting exactly on the balance."""

    def __init__(self, field: Field, gathering: Grid, coarse: Self | None = None) -> None:
        rows, columns = field.shape
        self.field, self.gathering = field, gathering
        # Mass flows towards lower potential, which falls by about 1 a cell along the flow.
        self.potential: Grid = np.zeros(field.shape, np.float32)
        self._heading = np.zeros((rows, 12 if gathering.size else 8, columns), np.float32)
        self._sign: Grid = (
            scales.repeated(coarse._sign, 1, field.shape) if coarse and field.leaks else 0 * field.leak
        )
        if coarse:
            field.each_band(scales.enlarge, coarse.potential, self.potential, 2.0)
            field.each_band(steps.refine_headings, coarse._heading, self._heading)

    def run(self, iterations: int, boldness: float = 1.0) -> None:
        field = self.field
        cost, energy = field.integrals(self.gathering)
        if cost < 1e-12 * field.supply.size:  # nothing to move
            return
        step = float(boldness * STEP * energy / cost)
        pulls = np.empty_like(field.across), np.zeros_like(field.down)
        leak = field.leak, self._sign, self.potential, step, field.price

        def descend(first: int, last: int) -> None:
            field.write_imbalance(first, last)
            steps.descend(
                field.poisson.grid, self._heading, self.potential, *pulls, step, field.width, first, last
            )
            if field.leaks:
                steps.descend_leak(field.poisson.grid, *leak, first, last)

        def ascend(first: int, last: int) -> None:
            if field.leaks:
                steps.ascend_leak(field.poisson.grid, *leak, relax, first, last)
            state = self._heading, self.potential, field.across, field.down, *pulls, self.gathering
            steps.ascend(field.poisson.grid, state, next_down, step, relax, field.width, first, last)

        next_down = np.zeros_like(field.down)
        for left in range(iterations, 0, -1):
            relax = np.float32(RELAXATION if left > CALM else 1)
            field.poisson.solve(descend)
            field.each_band(ascend)
            field.down, next_down = next_down, field.down
