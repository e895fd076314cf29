"""Approximate inverses of the Hessian of Phi, which is a Laplacian on the graph of neighbouring cells."""

import math
from collections.abc import Callable

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.types import Indices, Singles
from wassimg.kernels.vectors import add_at, dot
from wassimg.measures import Floats
from wassimg.system.imports import importing
from wassimg.transport.geometry.grids.bins import Bins
from wassimg.transport.geometry.grids.poisson import Poisson, Spacing
from wassimg.transport.semidiscrete.laplacians import Multigrid
from wassimg.transport.semidiscrete.objective import Evaluation, Phi

# The constants were chosen by counting evaluations; within a factor of three they matter little.
SMOOTH_PART = 0.6
LEAST_MASS = 0.3  # of the mean; without it the lightest sites take steps so wild that they halt all others
LEAST_SMOOTHING = 0.02  # site spacings
BINS_PER_SITE = 8
HESSIAN_STEPS = 3
FAINT = 0.01  # of the links of either site
OWN_DAMPING, COMMON_DAMPING = 0.5, 0.05


@kernel
def _inverse_diagonal(mass: Floats, gradient: Floats, smoothing: float) -> Floats:
    """Estimate for each site the change of its weight that alone would right its mass, per unit of gradient.

    That is smoothing * log(received / mass) / (received - mass); this mean of the two masses is close to
    that logarithmic one.
    """
    steps = np.empty(len(mass))
    for k in range(len(mass)):
        received = max(mass[k] + gradient[k], 0.01 * mass[k])
        mean = (mass[k] + received + 4 * np.sqrt(mass[k] * received)) / 6
        steps[k] = smoothing / (mean + LEAST_MASS / len(mass))
    return steps


@kernel
def _combine(
    grid: Singles, cells: Indices, factor: float, inverse_diagonal: Floats, amounts: Floats
) -> Floats:
    mean = 0.0
    for k in range(len(cells)):
        mean += grid[cells[k]]
    mean /= len(cells)
    moves = np.empty(len(cells))
    for k in range(len(cells)):
        moves[k] = factor * (grid[cells[k]] - mean) + inverse_diagonal[k] * amounts[k]
    return moves


class GridLaplacian:
    """A preconditioner: the inverse Laplacian of a grid for smooth changes, plus a diagonal term."""

    def __init__(
        self, phi: Phi, cell: tuple[float, float], spacing: float, area: float, distance: float
    ) -> None:
        """`cell` has the shape of the sites' lattice, and `area` is that of the source."""
        scale = spacing / math.sqrt(cell[0] * cell[1])
        self._bins = Bins.of(
            phi.sites.points, (cell[0] * scale, cell[1] * scale), BINS_PER_SITE * len(phi.sites.mass)
        )
        self._poisson = Poisson(
            (1, *self._bins.shape), Spacing.even((self._bins.aspect, 1.0), self._bins.shape[0]), phi.workers
        )
        self._mass = phi.sites.mass
        self._smoothing = max(phi.smoothing, LEAST_SMOOTHING * spacing)
        # The Laplacian's coefficient is the mass that crosses a unit of length. Along rays it is larger.
        spacings = max(distance / spacing, 1)
        self._factor = SMOOTH_PART * area / (spacing * self._bins.aspect * spacings * min(spacings, 6))

    def __call__(self, here: Evaluation) -> Callable[[Floats], Floats]:
        inverse_diagonal = _inverse_diagonal(self._mass, here.gradient, self._smoothing)
        grid, cells = self._poisson.grid.reshape(-1), self._bins.cells

        def apply(amounts: Floats) -> Floats:
            grid.fill(0)
            add_at(grid, cells, amounts, 1.0)
            self._poisson.solve()
            return _combine(grid, cells, self._factor, inverse_diagonal, amounts)

        return apply


class CellHessian:
    """A preconditioner: a multigrid cycle on the damped Hessian, renewed every few steps.

    It is slow, but copes with thin cells and with groups of cells that hardly touch the others.
    """

    def __init__(self, phi: Phi) -> None:
        self._phi = phi
        self._age = 0

    def __call__(self, here: Evaluation) -> Callable[[Floats], Floats]:
        if self._age % HESSIAN_STEPS == 0:
            self._solve = self._set_up(here)
        self._age += 1
        return self._solve

    def _set_up(self, here: Evaluation) -> Callable[[Floats], Floats]:
        phi, mass = self._phi, self._phi.sites.mass
        parts = phi.diagram(here.weights).hessian_entries(phi.sampling.rasters, phi.smoothing, _summed)
        pairs, rates = (np.concatenate(column, axis=-1) for column in zip(*parts, strict=True))
        # A site that lacks most of its mass may be dominated, and then the Hessian says nothing about it.
        lacking = np.abs(here.gradient) / (mass + np.abs(here.gradient + mass))
        damping = OWN_DAMPING * lacking**2 + COMMON_DAMPING * here.misplaced_mass**2 + 1e-10
        diagonal = damping / _inverse_diagonal(mass, here.gradient, phi.smoothing)
        solve = Multigrid((pairs[0], pairs[1]), rates, diagonal, FAINT).cycle

        def apply(amounts: Floats) -> Floats:
            # Phi ignores a common shift. Rounding would drive one, until the weights had no digits left.
            moves = solve(amounts - amounts.sum() * mass)
            return moves - dot(mass, moves)

        return apply


def _summed(pairs: Indices, rates: Floats) -> tuple[Indices, Floats]:
    """Return the distinct pairs as two rows, and the sum of the rates of each."""
    with importing():
        from scipy import sparse  # slow to import, and most comparisons do without it

    links = sparse.csr_array((rates, tuple(pairs.T)), shape=(int(pairs.max(initial=0)) + 1,) * 2).tocoo()
    return np.array(links.coords), links.data
