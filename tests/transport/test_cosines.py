import numpy as np
import pytest
from scipy import fft

from wassimg.transport.geometry.grids.cosines import BLOCK, cosines, fast_length, transform


@pytest.mark.parametrize("rows", [1, 16, 37, 80])
@pytest.mark.parametrize("length", [*range(1, 21), 49, 97, 128, 225, 512, 1000, 4096])
def test_the_transform_and_its_inverse_are_scipys(rows, length):
    values = np.random.default_rng(length).normal(size=(rows, length)).astype(np.float32)
    plan, grid = cosines(length), values.copy()
    transform(grid, plan.forward, 0, rows)
    assert plan.frequencies[0] == 0 and sorted(plan.frequencies) == list(range(length))
    assert np.abs(grid - fft.dct(values.astype(float), norm="ortho")[:, plan.frequencies]).max() < 3e-6
    transform(grid, plan.inverse, 0, rows)
    assert np.abs(grid - values).max() < 3e-6


def test_other_rows_are_neither_read_nor_written():
    grid = np.full((3 * BLOCK, 48), np.nan, np.float32)
    grid[BLOCK : BLOCK + 19] = 1
    transform(grid, cosines(48).forward, BLOCK, BLOCK + 19)
    assert np.isfinite(grid).sum() == 19 * 48
    assert grid[BLOCK : BLOCK + 19, 0] == pytest.approx(48**0.5)


def test_fast_lengths_are_scipys():
    lengths = [*range(1, 1100), 4097, 100_001]
    assert [fast_length(n) for n in lengths] == [fft.next_fast_len(n, real=True) for n in lengths]
