"""Between points, the distance depends on the difference of the images alone, which is a smaller problem."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, kernel
from wassimg.kernels.vectors import accumulate
from wassimg.measures import Floats
from wassimg.transport.problems.placement import Placement

NOISE = 2.0**-50  # of a cell's mass: scaling both images can make equal values differ by this much
ERROR = 3 * NOISE  # of both masses in a cell: covers scaling, subtracting, and dropping the noise


class Excess(NamedTuple):
    """Flat arrays. Mass leaves the source's positive cells, and reaches the target's negative ones."""

    at_source: Floats
    at_target: Floats
    error: float  # at least the distance from the true difference to this one


def difference(
    source: Floats, target: Floats, totals: tuple[float, float], mass_cost: float, placement: Placement
) -> Excess:
    """Subtract two images, each of which sums to 1 and stands for its total, where their cells coincide."""
    if not placement.coinciding:
        return Excess(source.ravel() * totals[0], target.ravel() * -totals[1], 0.0)
    own, others = placement.coinciding
    if isinstance(own, slice):
        first, second, places = source.ravel(), target.ravel(), others
    else:  # the target's further cells follow the source's
        places = np.full(target.size, -1)
        places[others] = own
        further = np.flatnonzero(places < 0)
        places[further] = source.size + np.arange(len(further))
        first, second = np.zeros((2, source.size + len(further)))
        first[: source.size], second[places] = source.ravel(), target.ravel()

    if totals[0] == totals[1] and np.array_equal(first, second):
        return Excess(np.zeros(1), np.zeros(1), 0.0)
    if mass_cost < math.inf:  # any error could be destroyed or created
        excess, error = _subtract(first, second, *totals, 0.0), ERROR * sum(totals) * mass_cost
    else:
        heaviest = int(first.argmax())
        excess = balanced_excess(first, second, heaviest)
        point = placement.source.points(np.array([heaviest]))[0]
        error = ERROR * (
            placement.source.transport_to(source, point) + placement.target.transport_to(target, point)
        )
    return Excess(excess[: source.size], excess[places], error)


@helper
def balanced_excess(first: Floats, second: Floats, heaviest: int) -> Floats:
    """Return first - second for two masses of 1, with the sum 0.

    Adding a constant to a potential changes nothing, so let it be 0 at the heaviest cell. That cell can take
    up the balance for free, and an error in another costs no more than the distance between them.
    """
    excess = _subtract(first, second, 1.0, 1.0, _total(first, second))
    excess[heaviest] = 0
    excess[heaviest] = -_total(excess, np.zeros(0))
    return excess


@kernel
def _total(a: Floats, b: Floats) -> float:
    """The careful sum of a - b, or of a alone if b is empty."""
    total = lost = 0.0
    for k in range(len(a)):
        total, lost = accumulate(total, lost, a[k] - b[k] if len(b) else a[k])
    return total + lost


@kernel
def _subtract(a: Floats, b: Floats, a_total: float, b_total: float, imbalance: float) -> Floats:
    """The imbalance comes from rounding the two sums, so it is shared out in proportion to the mass."""
    excess = np.empty(len(a))
    for k in range(len(a)):
        here, there = a[k] * a_total, b[k] * b_total
        left = (here - there) - imbalance * there
        excess[k] = left if abs(left) > NOISE * max(here, there) else 0.0
    return excess
