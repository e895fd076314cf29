"""`Measure.by_value` against finite differences of the masses that reading gives."""

import numpy as np
import pytest
import tifffile
import writers
from writers import written

from wassimg.measures import Turn

RANDOM = np.random.default_rng(4)
VALUES, ALPHA, SLOPE, AREAS = RANDOM.random((4, 4, 5)) + 0.1
ALPHA = np.where(ALPHA < 0.3, 0, np.minimum(ALPHA, 1))
COLUMN = np.arange(5)


def with_alpha(values, kind):
    return written(
        tifffile.imwrite, np.dstack([values, ALPHA]), photometric="minisblack", extrasamples=[kind]
    )


FILES = {
    "plain": (lambda v: v, {}),
    "colour": (lambda v: np.dstack([v, v + 0.2, v + 0.1]), {}),
    "alpha": (lambda v: np.dstack([v, ALPHA]), {}),
    "premultiplied": (lambda v: with_alpha(v, "assocalpha"), {}),
    "clipped": (lambda v: v - 2 * (COLUMN == 2), {"clip": True}),
    "masked": (lambda v: np.ma.masked_where(ALPHA == 0, v), {}),
    "no data": (lambda v: np.where(COLUMN == 1, 9, np.where(COLUMN == 3, 7, v)), {"nodata": (9, 7)}),
    "min is white": (lambda v: written(tifffile.imwrite, v, photometric="miniswhite"), {}),
    "turned": (lambda v: written(tifffile.imwrite, v, extratags=[(274, "H", 1, 6)]), {}),
    "packed": (
        lambda v: writers.netcdf({"v": (("x", "y"), (v - 3) / 2, {"scale_factor": 2.0, "add_offset": 3.0})}),
        {},
    ),
}


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("kind", FILES)
def test_the_chain_is_that_of_the_masses(load, kind, invert):
    make, options = FILES[kind]

    def read(values):
        density = load(make(values), invert=invert, **options)
        return density.scaled(AREAS.reshape(density.shape))

    def cost(values):
        density = read(values)
        return density.total * (density.mass.ravel() @ SLOPE.ravel())

    steps = 1e-6 * np.eye(VALUES.size).reshape(-1, *VALUES.shape)
    expected = [(cost(VALUES + step) - cost(VALUES - step)) / 2e-6 for step in steps]
    density = read(VALUES)
    gradient = density.turn.undone_in(density.by_value(SLOPE.reshape(density.shape)))
    np.testing.assert_allclose(gradient, np.reshape(expected, VALUES.shape), atol=1e-6)


def test_pixels_that_tie_for_white_share_its_slope(load):
    assert load([[1.0, 3, 3]], invert=True).by_value(np.array([[4.0, 1, 1]])).tolist() == [[-4, 2, 2]]


def test_a_fixed_white_has_no_slope(load):
    assert load(np.uint8([[1, 3]]), invert=True).by_value(np.array([[4.0, 1]])).tolist() == [[-4, -1]]


def test_scaling_everything_away_leaves_no_mass(load):
    density = load(VALUES).scaled(np.zeros(VALUES.shape, bool))
    assert density.total == 0 and not density.mass.any()


def test_turns_compose_and_are_undone():
    grid = np.arange(24.0).reshape(2, 3, 4)
    for _ in range(20):
        first, second = (
            Turn(tuple(RANDOM.permutation(3)), tuple(np.flatnonzero(RANDOM.random(3) < 0.5)))
            for _ in range(2)
        )
        turned = second.done_to(first.done_to(grid))
        assert np.array_equal(first.then(second).done_to(grid), turned)
        assert np.array_equal(first.then(second).undone_in(turned), grid)
