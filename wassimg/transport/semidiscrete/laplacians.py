"""Solve with the Laplacian of a weighted graph, which is the form that the Hessian of Phi has."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats
from wassimg.system.imports import importing


def laplacian_solver(
    pairs: tuple[NDArray[np.integer], NDArray[np.integer]],
    rates: Floats,
    diagonal: Floats,
    faint: float = 0.0,
) -> Callable[[Floats], Floats]:
    """Factorise the Laplacian plus a positive diagonal. Each rate links its pair in both directions.

    A link up to the share `faint` of both its sites' links is left out, to keep the factors sparse.
    """
    with importing():
        from scipy import sparse  # slow to import, and most comparisons do without it
        from scipy.sparse.linalg import splu

    links = sparse.csr_array((rates, pairs), shape=(len(diagonal),) * 2)
    links = (links + links.T).tocoo()
    degree = links.sum(axis=0)
    links.data[links.data <= faint * degree[links.row].clip(max=degree[links.col])] = 0
    links.eliminate_zeros()
    matrix = sparse.diags_array(links.sum(axis=0) * (1 + 1e-12) + diagonal) - links
    with _thread_pools().limit(limits=1, user_api="blas"):
        factors = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", 0, relax=1, panel_size=1, options={"SymmetricMode": True}
        )
    return factors.solve


@cache
def _thread_pools() -> Any:
    """Finding them takes longer than a small factorisation."""
    with importing():
        from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
