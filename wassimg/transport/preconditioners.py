"""Approximate inverses of the Hessian of Phi, which is a Laplacian on the graph of neighbouring cells."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wassimg.measures import Floats
from wassimg.transport.bins import Bins
from wassimg.transport.flow.poisson import Poisson
from wassimg.transport.objective import Evaluation, Phi
from wassimg.transport.runtime.jit import kernel
from wassimg.transport.voronoi.diagram import Block, Indices

# The constants were chosen by counting evaluations; within a factor of three they matter little.
SMOOTH_PART = 0.6
LEAST_MASS = 0.3  # of the mean; without it the lightest sites take steps so wild that they halt all others
LEAST_SOFTNESS = 0.02  # site spacings
LOOSENESS = 0.02  # of a site's own term in the Hessian, which is all that moves an empty cell
BINS_PER_SITE = 8


@kernel
def _own_steps(mass: Any, gradient: Any, softness: float) -> Any:
    """The change of a site's weight that alone would right its mass, per unit of gradient.

    That is softness * log(received / mass) / (received - mass); this mean of the two masses is close to
    that logarithmic one.
    """
    steps = np.empty(len(mass))
    for k in range(len(mass)):
        received = max(mass[k] + gradient[k], 0.01 * mass[k])
        mean = (mass[k] + received + 4 * np.sqrt(mass[k] * received)) / 6
        steps[k] = softness / (mean + LEAST_MASS / len(mass))
    return steps


@kernel
def _deposit(grid: Any, cells: Any, amounts: Any) -> None:
    for k in range(len(grid)):
        grid[k] = 0
    for k in range(len(cells)):
        grid[cells[k]] += amounts[k]


@kernel
def _combine(grid: Any, cells: Any, factor: float, own_steps: Any, amounts: Any) -> Any:
    mean = 0.0
    for k in range(len(cells)):
        mean += grid[cells[k]]
    mean /= len(cells)
    moves = np.empty(len(cells))
    for k in range(len(cells)):
        moves[k] = factor * (grid[cells[k]] - mean) + own_steps[k] * amounts[k]
    return moves


class GridLaplacian:
    """The inverse grid Laplacian for smooth changes of the weights, plus a step of each site's own."""

    def __init__(self, phi: Phi, spacing: float, distance: float) -> None:
        self._bins = Bins.of(phi.sites.points, spacing, BINS_PER_SITE * len(phi.sites.mass))
        self._poisson = Poisson(self._bins.shape, phi.workers)
        self._mass = phi.sites.mass
        self._softness = max(phi.softness, LEAST_SOFTNESS * spacing)
        # The Laplacian's coefficient is the mass that crosses a unit of length. Along rays it is larger.
        spacings = max(distance / spacing, 1)
        self._factor = SMOOTH_PART * phi.raster.area / (spacing * spacings * min(spacings, 6))

    def __call__(self, here: Evaluation) -> Callable[[Floats], Floats]:
        own_steps = _own_steps(self._mass, here.gradient, self._softness)
        grid, cells = self._poisson.grid.reshape(-1), self._bins.cells

        def apply(amounts: Floats) -> Floats:
            _deposit(grid, cells, amounts)
            self._poisson.solve()
            return _combine(grid, cells, self._factor, own_steps, amounts)

        return apply


@kernel
def _crossings(points: Any, winners: Any, mass: Any, shift: int, step: float, top: int, left: int) -> Any:
    """Return the pairs of cells that hold neighbouring samples, and their parts of the Hessian.

    An entry is the integral along the border of density / |u_i - u_j|, for the unit vectors u from the
    two sites. The border runs across u_i - u_j, so counting crossings turns that into the l1 norm.
    """
    rows, columns = winners.shape
    pairs, parts = np.empty((2 * winners.size, 2), np.int32), np.empty(2 * winners.size)
    count = 0
    for row in range(rows):
        for column in range(columns):
            i = winners[row, column]
            for j in (winners[row, min(column + 1, columns - 1)], winners[min(row + 1, rows - 1), column]):
                if i == j or i < 0 or j < 0:
                    continue
                x, y = (left + column + 0.5) * step, (top + row + 0.5) * step
                xi, yi, xj, yj = x - points[i, 0], y - points[i, 1], x - points[j, 0], y - points[j, 1]
                di, dj = np.sqrt(xi * xi + yi * yi) + 1e-3 * step, np.sqrt(xj * xj + yj * yj) + 1e-3 * step
                # Near a ray through both sites the vectors agree, but not over a whole square.
                turn = abs(xi / di - xj / dj) + abs(yi / di - yj / dj) + 0.25 * step * abs(1 / di - 1 / dj)
                held = mass[(top + row) >> shift, (left + column) >> shift] / (1 << 2 * shift)
                pairs[count, 0], pairs[count, 1], parts[count] = i, j, held / (step * max(turn, 1e-9))
                count += 1
    return pairs[:count].copy(), parts[:count].copy()


class CellHessian:
    """The Hessian itself, from the borders of the cells on the raster, renewed every few steps."""

    def __init__(self, phi: Phi, spacing: float, lifetime: int = 3) -> None:
        self._phi = phi
        self._spacing = spacing
        self._lifetime = lifetime
        self._age = 0

    def __call__(self, here: Evaluation) -> Callable[[Floats], Floats]:
        if self._age % self._lifetime == 0:
            self._solve = self._factorise(here)
        self._age += 1
        return self._solve

    def _factorise(self, here: Evaluation) -> Callable[[Floats], Floats]:
        from scipy import sparse  # slow to import, and a distance alone does without it
        from scipy.sparse.linalg import splu
        from threadpoolctl import threadpool_limits

        raster, sites = self._phi.raster, self._phi.sites

        def borders(block: Block, winners: Indices, _: Floats) -> Any:
            return _crossings(sites.points, winners, raster.mass, raster.shift, raster.step, *block[:2])

        found = self._phi.diagram(here.weights).each_tile(raster, borders)
        pairs, parts = (np.concatenate(column) for column in zip(*found, strict=True))
        links = sparse.csc_array((parts, tuple(pairs.T)), shape=(len(sites.mass),) * 2)
        links = links + links.T
        degree = links.sum(axis=0)
        starved = np.clip(-here.gradient / sites.mass, 0, 1) ** 2
        own = 1 / _own_steps(sites.mass, here.gradient, self._spacing)
        own = own * (LOOSENESS * here.misplaced_mass + 1e-6 + STARVED * starved) + 1e-9 * degree
        with threadpool_limits(1, "blas"):
            factors = splu(
                (sparse.diags_array(degree + own) - links).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        return factors.solve


STARVED = 30
