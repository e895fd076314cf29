"""Solve with the Laplacian of a weighted graph, which is the form that the Hessian of Phi has."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.vectors import dot
from wassimg.measures import Floats
from wassimg.system.imports import importing

Vector = TypeVar("Vector", bound=NDArray[Any])

COARSEST = 400  # unknowns, which are solved for directly: a level's overhead would take longer


def conjugate_gradients(
    multiply: Callable[[Vector], Vector],
    precondition: Callable[[Vector], Vector],
    right_side: Vector,
    reduction: float,
    most_iterations: int,
) -> tuple[Vector, int]:
    """Solve a positive system until the preconditioned residual has fallen to this share. Count the steps.

    SciPy's version sums through BLAS, whose digits depend on the number of its threads.
    """
    solution: Any = np.zeros_like(right_side)
    residual: Any = right_side.copy()
    direction: Any = precondition(residual)
    size = first_size = dot(residual, direction)
    for iteration in range(most_iterations):
        if not (curvature := dot(direction, product := multiply(direction))) > 0:
            return solution, iteration
        solution += size / curvature * direction
        residual -= size / curvature * product
        earlier, size = size, dot(residual, steps := precondition(residual))
        if size <= reduction**2 * first_size:
            return solution, iteration + 1
        direction *= size / earlier
        direction += steps
    return solution, most_iterations


class Multigrid:
    """A graph's Laplacian plus a positive diagonal, with its hierarchy of coarser graphs.

    J. W. Ruge and K. Stüben, Algebraic multigrid, in Multigrid Methods, SIAM (1987).
    """

    def __init__(
        self,
        pairs: tuple[NDArray[np.integer], NDArray[np.integer]],
        rates: Floats,
        diagonal: Floats,
        faint: float = 0.0,
    ) -> None:
        """Each rate links its pair in both directions.

        A link up to the share `faint` of both its sites' links is left out, to keep the hierarchy sparse.
        """
        with importing():  # slow to import, and most comparisons do without them
            import pyamg
            from scipy import sparse

        ends = tuple(side.astype(np.int32) for side in pairs)
        links = sparse.csr_array((rates, ends), shape=(len(diagonal),) * 2)
        links = (links + links.T).tocoo()
        degree = links.sum(axis=0)
        links.data[links.data <= faint * degree[links.row].clip(max=degree[links.col])] = 0
        links.eliminate_zeros()
        self._matrix = (sparse.diags_array(links.sum(axis=0) * (1 + 1e-12) + diagonal) - links).tocsr()
        self._hierarchy = pyamg.ruge_stuben_solver(
            self._matrix,
            CF=("RS", {"second_pass": True}),
            presmoother=("gauss_seidel", {"sweep": "forward"}),
            postsmoother=("gauss_seidel", {"sweep": "backward"}),
            max_coarse=COARSEST,
            coarse_solver="splu",
        )

    def solve(self, amounts: Floats, reduction: float, most_cycles: int) -> Floats:
        """Solve by conjugate gradients, with one cycle as the preconditioner."""
        return conjugate_gradients(self._matrix.dot, self.cycle, amounts, reduction, most_cycles)[0]

    def cycle(self, amounts: Floats, depth: int = 0) -> Floats:
        """Return a rough solution from one V-cycle, which is a symmetric linear map.

        The library's own cycle also measures the residual twice, through BLAS.
        """
        levels = self._hierarchy.levels
        if depth == len(levels) - 1:
            return np.asarray(self._hierarchy.coarse_solver(levels[-1].A, amounts))
        level, solution = levels[depth], np.zeros(len(amounts))
        level.presmoother(level.A, solution, amounts)
        solution += level.P @ self.cycle(level.R @ (amounts - level.A @ solution), depth + 1)
        level.postsmoother(level.A, solution, amounts)
        return solution
