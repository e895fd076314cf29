import itertools

import numpy as np
import oracles
import ot
import pictures
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist

from wassimg.kernels.workers import Workers
from wassimg.measures import Geometry
from wassimg.transport.geometry.grids.poisson import Poisson, Spacing
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.grids.resampling import resampled


@pytest.mark.parametrize(
    ("shape", "mode"),
    [
        *itertools.product([(1, 1, 9), (1, 9, 1), (1, 13, 20), (1, 300, 600)], ["nearest", "wrap"]),
        ((6, 7, 10), "nearest"),
    ],
)
def test_poisson_inverts_the_laplacian(shape, mode):
    wanted = pictures.noise(shape, 0)
    wanted -= wanted.mean()
    spacing = Spacing.even((1.0, 1.0, 1.0), shape[1])._replace(is_periodic=mode == "wrap")
    poisson = Poisson(shape, spacing, Workers(2))
    poisson.grid[:] = wanted
    found = ndimage.laplace(poisson.solve().astype(float), mode=["nearest", "nearest", mode])
    assert np.abs(found + wanted).max() < 1e-4


@pytest.mark.parametrize("pixel", [0.25, 0.75, 1.5, 2.0])
@pytest.mark.parametrize("spread", [False, True])
def test_resampling_keeps_the_mass_and_overstates_its_way(pixel, spread):
    mass = pictures.spiky((3, 4), 2)
    mass /= mass.sum()
    moved, price = resampled(Raster.of(mass, Geometry((pixel, pixel)), spread=spread), Geometry(), (6, 8))
    assert moved.sum() == pytest.approx(1)
    # Squares of one size sample both densities exactly.
    before, held = oracles.samples(mass, round(pixel * 4) if spread else 1, pixel)
    after, arrived = oracles.samples(moved, 4 if spread else 1)
    assert ot.emd2(held, arrived, cdist(before, after), numItermax=10**7) <= price + 1e-9
