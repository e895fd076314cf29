"""Vector arithmetic without BLAS, whose threads would fight ours and change the order of sums."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.lanes import LANES, load, repeat, total
from wassimg.measures import Floats


@kernel
def dot(a: Any, b: Any) -> float:
    whole = len(a) - len(a) % LANES
    sums = repeat(0, a)
    for k in range(0, whole, LANES):
        sums = sums + load(a, k) * load(b, k)
    product = total(sums)
    for k in range(whole, len(a)):
        product += a[k] * b[k]
    return product


@helper
def accumulate(total: float, lost: float, term: float) -> Any:
    """Add a term to a sum, and what that rounds away to `lost` (Knuth's two-sum)."""
    larger = total + term
    taken = larger - total
    return larger, lost + ((total - (larger - taken)) + (term - taken))


@kernel
def careful_dot(a: Any, b: Any) -> float:
    """Off by a few roundings of the products' sizes, however many there are."""
    product = lost = 0.0
    for k in range(len(a)):
        product, lost = accumulate(product, lost, a[k] * b[k])
    return product + lost


@kernel
def add_scaled(sums: Any, amounts: Any, factor: float) -> None:
    for k in range(len(sums)):
        sums[k] += factor * amounts[k]


@kernel
def add_at(sums: Any, indices: Any, amounts: Any, factor: float) -> None:
    for k in range(len(indices)):
        sums[indices[k]] += amounts[k] * factor


def summed_by(groups: NDArray[np.integer], amounts: Floats, count: int = 0) -> Floats:
    """Return the sum of the amounts in each group, for at least `count` groups."""
    return np.bincount(groups, amounts, count).astype(np.float64, copy=False)
