import numpy as np
import pytest

from wassimg.measures import rebinning


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize(("step", "width", "cell"), [(1, 1, 2.7), (3, 3, 0.4), (0.3, 1, 1), (5, 5, 7)])
def test_each_cell_gets_the_mass_that_overlaps_it(monkeypatch, axis, step, width, cell):
    monkeypatch.setattr(rebinning, "_CELLS_AT_ONCE", 50)
    mass = np.random.default_rng(0).random((5, 6, 7))
    starts = 4.2 + step * np.arange(mass.shape[axis])
    edges = cell * np.arange((starts[-1] + width) // cell + 4)[:, None]
    shares = (np.minimum(edges[1:], starts + width) - np.maximum(edges[:-1], starts)).clip(0) / width
    expected = np.moveaxis(np.tensordot(shares, mass, (1, axis)), 0, axis)
    assert rebinning.rebinned_along(mass, axis, starts, width, cell, len(shares)) == pytest.approx(expected)
