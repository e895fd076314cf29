"""What subtracting two images rounds away is paid for; exact fractions tell."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest

import wassimg


def exact_row_distance(source, target):
    first, second = ([Fraction(value) for value in row.tolist()] for row in (source, target))
    totals = sum(first), sum(second)
    return sum(
        map(abs, accumulate(a / totals[0] - b / totals[1] for a, b in zip(first, second, strict=True)))
    )


@pytest.mark.parametrize("seed", range(40))
def test_bounds_hold_for_differences_down_to_the_last_bit(seed):
    random = np.random.default_rng(seed)
    source = np.exp(random.normal(0, [0.1, 5, 30][seed % 3], 200))
    changed = random.random(200) < [0.02, 1][seed % 2]
    target = (
        source * (1 + changed * random.normal(0, 10.0 ** -(6 + seed % 11), 200)) * [1, 0.7][seed % 5 == 0]
    )
    result = wassimg.compare(source[None], target[None], model="discrete", units="pixels")
    assert result.converged and result.lower <= exact_row_distance(source, target) <= result.upper
    assert result.upper - result.lower <= max(0.01 * result.upper, 1e-11)
