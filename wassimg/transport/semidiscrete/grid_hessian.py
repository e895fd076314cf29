"""Solve with the Hessian of smoothed cells on a grid: a Laplacian that links each site to its neighbours."""

from collections.abc import Callable
from functools import partial

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.lanes import LANES, load, maximum, repeat, store
from wassimg.kernels.types import Longs, Singles
from wassimg.kernels.workers import Workers
from wassimg.transport import work
from wassimg.transport.geometry.grids.poisson import Poisson, Spacing
from wassimg.transport.geometry.grids.stencils import NEIGHBOURS, PaddedGrid
from wassimg.transport.semidiscrete.laplacians import conjugate_gradients

REDUCTION = 0.1  # of the residual; Newton's method gains nothing from a closer solution
MOST_ITERATIONS = 8  # more of them buy less than another Newton step does
SAMPLED_SITES = 1 << 12  # give the usual conductance


class GridHessian:
    """links[k, i] is the rate between the site at the position i and its neighbour k."""

    def __init__(self, grid: PaddedGrid, workers: Workers) -> None:
        self._grid, self._workers, self._shifts = grid, workers, grid.shifts(NEIGHBOURS)
        self._poisson = Poisson((1, *grid.shape), Spacing.even(grid.cell, grid.shape[0]), workers)
        self.links = np.zeros((len(NEIGHBOURS), grid.size), np.float32)
        self.work = 0.0

    def damp(self, conductance: float) -> None:
        """Add a link along every edge of the grid, which also joins the parts that no mass joins."""
        (width, height), nodes = self._grid.cell, self._grid.nodes
        nodes(self.links[0])[:, :-1] += np.float32(conductance / width**2)
        nodes(self.links[1])[:-1] += np.float32(conductance / height**2)

    def solve(self, lacking: Singles) -> Singles:
        """Return roughly the change of the weights that gives each site what it lacks.

        Conjugate gradients are preconditioned by the diagonal, plus the inverse Laplacian of an even grid.
        That takes a tenth of the time of setting up algebraic multigrid, and the steps are as good.
        """
        grid = self._grid
        inverse_diagonal, product = np.zeros((2, grid.size), np.float32)
        self._each_band(_invert_diagonal, inverse_diagonal)
        resistance = np.float32(1 / self._usual_conductance())

        def preconditioned(residual: Singles) -> Singles:
            np.multiply(grid.nodes(residual), resistance, out=self._poisson.grid[0])
            smooth, steps = self._poisson.solve()[0], residual * inverse_diagonal
            smooth -= smooth.mean()
            grid.nodes(steps)[:] += smooth
            return steps

        def multiplied(direction: Singles) -> Singles:
            self._each_band(_multiply, direction, product)
            return product

        change, iterations = conjugate_gradients(
            multiplied, preconditioned, lacking, REDUCTION, MOST_ITERATIONS
        )
        self.work += iterations * work.conjugate_gradient_step(grid.size)
        return change

    def _each_band(self, job: Callable[..., None], *arrays: Singles) -> None:
        self._grid.each_band(partial(job, self.links, self._shifts, *arrays), self._workers)

    def _usual_conductance(self) -> float:
        """Return the geometric mean over the sites of the mass that a unit slope of the weights moves."""
        some = self.links[:, :: self._grid.size // SAMPLED_SITES | 1]
        conductances = (some * self._grid.lengths(NEIGHBOURS)[:, None] ** 2).sum(axis=0) / 2
        conductances = conductances[conductances > 0]
        return float(np.exp(np.log(conductances).mean())) if len(conductances) else 1.0


@kernel
def _invert_diagonal(links: Singles, shifts: Longs, inverses: Singles, begin: int, end: int) -> None:
    for at in range(begin, end, LANES):
        degree = repeat(0, links)
        for k in range(len(shifts)):
            link = k * len(inverses) + at
            degree = degree + (load(links, link) + load(links, link - shifts[k]))
        store(inverses, at, 1 / maximum(degree, 1e-9))


@kernel
def _multiply(links: Singles, shifts: Longs, values: Singles, product: Singles, begin: int, end: int) -> None:
    for at in range(begin, end, LANES):
        own, gained = load(values, at), repeat(0, links)
        for k in range(len(shifts)):
            link, shift = k * len(values) + at, shifts[k]
            onward = load(links, link) * (own - load(values, at + shift))
            gained = gained + (onward + load(links, link - shift) * (own - load(values, at - shift)))
        store(product, at, gained)
