"""Between points, the distance depends on the difference of the images alone, which is a smaller problem."""

from typing import Any, NamedTuple

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.vectors import accumulate
from wassimg.measures import Floats

NOISE = 2.0**-50  # of a pixel's mass: scaling both images can make equal values differ by this much
ERROR = 3 * NOISE  # of both masses in a pixel: covers scaling, subtracting, and dropping the noise


class Difference(NamedTuple):
    excess: Floats
    error: float  # at least the distance from the true difference to this one


def balanced_difference(source: Floats, target: Floats, pixel: tuple[float, float]) -> Difference:
    """Subtract two images whose masses should each sum to 1, and make the result sum to 0.

    Adding a constant to a potential changes nothing, so let it be 0 at the heaviest pixel. An error in
    another pixel then costs no more than the way there, and one in that pixel is free.
    """
    if np.array_equal(source, target):
        return Difference(np.zeros((1, 1)), 0.0)
    row, column = divmod(int(source.argmax()), source.shape[1])
    excess = _difference(source, target, 1.0, 1.0, _total(source, target))
    excess[row, column] = 0
    excess[row, column] = -_total(excess, np.zeros((0, 0)))
    ways = (
        side
        * float(
            ((source.sum(axis) + target.sum(axis)) * np.abs(np.arange(source.shape[1 - axis]) - at)).sum()
        )
        for axis, side, at in ((0, pixel[0], column), (1, pixel[1], row))
    )
    return Difference(excess, ERROR * sum(ways))


def priced_difference(
    source: Floats, target: Floats, totals: tuple[float, float], price: float
) -> Difference:
    """Subtract two images of the given total masses. Any error could be destroyed or created."""
    if totals[0] == totals[1] and np.array_equal(source, target):
        return Difference(np.zeros((1, 1)), 0.0)
    return Difference(_difference(source, target, *totals, 0.0), ERROR * sum(totals) * price)


@kernel
def _total(a: Any, b: Any) -> float:
    """The careful sum of a - b, or of a alone if b is empty."""
    total = lost = 0.0
    for row in range(len(a)):
        for j in range(a.shape[1]):
            total, lost = accumulate(total, lost, a[row, j] - b[row, j] if len(b) else a[row, j])
    return total + lost


@kernel
def _difference(a: Any, b: Any, a_total: float, b_total: float, imbalance: float) -> Any:
    """The imbalance comes from rounding the two sums, so it is shared out in proportion to the mass."""
    excess = np.empty(a.shape)
    for row in range(len(a)):
        for j in range(a.shape[1]):
            here, there = a[row, j] * a_total, b[row, j] * b_total
            left = (here - there) - imbalance * there
            excess[row, j] = left if abs(left) > NOISE * max(here, there) else 0.0
    return excess
