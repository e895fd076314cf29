import numpy as np
import pictures
import pytest

from wassimg.transport.descent.decomposition import block_levels, finest_level, lloyd_levels
from wassimg.transport.problem import image_problem
from wassimg.transport.runtime.workers import Workers

IMAGE = pictures.smooth((50, 37), 0) / pictures.smooth((50, 37), 0).sum()
PROBLEM = image_problem(IMAGE, IMAGE, discrete=False)


def test_blocks_halve_each_side_and_keep_the_mass():
    levels = block_levels(PROBLEM.target, finest_level(PROBLEM))
    assert [level.count for level in levels] == [7 * 5, 13 * 10, 25 * 19, 50 * 37]
    assert [level.sites.mass.sum() for level in levels] == pytest.approx([1] * 4)


def test_lloyd_keeps_a_fifth_of_the_sites_and_the_centre_of_mass():
    levels = lloyd_levels(finest_level(PROBLEM), Workers())
    assert [level.count for level in levels] == [14, 74, 370, 1850]
    for level in levels:
        assert level.sites.mass @ level.sites.points == pytest.approx(IMAGE.ravel() @ levels[-1].sites.points)


def test_lloyd_is_seeded():
    first, second = (lloyd_levels(finest_level(PROBLEM), Workers(threads))[0] for threads in (1, 2))
    assert np.array_equal(first.sites.points, second.sites.points)
