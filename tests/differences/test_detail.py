"""The detail score against its definition in SciPy's filters."""

import itertools

import numpy as np
import pytest
from scipy import ndimage
from screens import lettering

import wassimg


def plain_detail(old, new):
    old, new = old / 255, new / 255
    excess = [
        np.maximum(
            one - ndimage.maximum_filter(other, (3, 3, 1)), ndimage.minimum_filter(other, (3, 3, 1)) - one
        )
        for one, other in ((old, new), (new, old))
    ]
    high = ndimage.maximum_filter(np.maximum(old, new), (7, 7, 1))
    low = ndimage.minimum_filter(np.minimum(old, new), (7, 7, 1))
    return 0.09 * np.max(excess, axis=(0, 3)) / np.maximum((high - low).max(axis=2), 0.3)


@pytest.mark.parametrize("seed", range(8))
def test_the_score_of_specks_is_their_detail_at_any_threshold(seed):
    random = np.random.default_rng(seed)
    old = random.integers(100, 110 + 10 * seed, (150, 40, 3), np.uint8)
    new = old.copy()
    for row, column in [(0, 0), (63, 39), (64, 5), *random.integers(0, (150, 40), (3, 2))][seed % 4 :: 2]:
        new[row, column, random.integers(3)] = random.integers(40, 80)
    for threshold in (0, 0.05, 0.5):
        score = wassimg.diff(old, new, threshold=threshold).score
        assert score == pytest.approx(plain_detail(old, new).max(), rel=1e-4)


def test_most_wrong_digits_are_caught_each_as_one_region():
    results = [
        wassimg.diff(*pair)
        for pair in itertools.combinations([lettering(f"$4{k}7.50") for k in range(10)], 2)
    ]
    assert sum(result.changed for result in results) >= 36
    assert all(len(result.regions) == result.changed for result in results)


def test_a_lost_gray_line_is_caught_but_one_that_moves_by_a_pixel_is_not():
    blank = np.full((60, 400), 255, np.uint8)
    lined = blank.copy()
    lined[30] = 150
    [line] = wassimg.diff(lined, blank).changes
    assert (line.kind, line.x, line.y, line.width, line.height) == ("removed", 0, 30, 400, 1)
    assert not wassimg.diff(lined, blank, threshold=0.1).changed
    assert not wassimg.diff(lined, np.roll(lined, 1, axis=0)).changed
