"""A price for destroying and creating mass, against a linear programme."""

import itertools

import numpy as np
import oracles
import pictures
import pytest

import wassimg
from benchmarks import families

PRICES = [0.3, 0.6, 2.5, 11, 500]  # from under half a pixel to beyond the diagonal


def priced(source, target, price, **options):
    return wassimg.compare(source, target, mass_cost=price, units="pixels", **options)


def assert_right(result, truth):
    assert result.converged and result.lower <= truth * (1 + 1e-9) and truth * (1 - 1e-9) <= result.upper
    assert result.distance == pytest.approx(truth, rel=5e-3)


@pytest.mark.parametrize("price", PRICES)
@pytest.mark.parametrize("kind", ["dense", "smooth", "peaked", "sparse", "dithered"])
@pytest.mark.parametrize("near", [True, False], ids=["near", "far"])
def test_the_value_agrees_with_a_linear_programme(price, kind, near):
    tiles = families.pair(kind, (20, 22), 1, near=near)
    truth = oracles.priced_distance(*tiles, price)
    assert_right(priced(*tiles, price), truth)
    assert_right(priced(*(families.mirrored(tile, 5) for tile in tiles), price), 25 * truth)


@pytest.mark.parametrize("price", PRICES)
def test_it_is_a_metric(price):
    images = [(1 + seed / 5) * pictures.smooth((70, 80), seed) for seed in range(3)]
    results = {
        ends: priced(*(images[k] for k in ends), price) for ends in itertools.product(range(3), repeat=2)
    }
    for (first, second), result in results.items():
        back = results[second, first]
        assert (result.lower, result.distance, result.upper) == (back.lower, back.distance, back.upper)
        assert (result.destroyed_mass, result.created_mass) == (back.created_mass, back.destroyed_mass)
        assert (result.upper == 0) == (first == second)
    for first, middle, last in itertools.permutations(range(3)):
        assert results[first, last].lower <= results[first, middle].upper + results[middle, last].upper


@pytest.mark.parametrize("shape", [(12, 15), (90, 100)])
@pytest.mark.parametrize("price", [0.4, 3, 500])
def test_the_plan_and_the_fates_account_for_all_mass_and_cost(shape, price):
    source, target = pictures.smooth(shape, 1), 1.3 * pictures.smooth(shape, 2)
    result = priced(source, target, price, plan=True)
    plan, ways = result.plan, np.hypot(*(result.plan.source - result.plan.target).T)
    assert ways.max() <= 2 * price
    assert result.moved_mass == pytest.approx(plan.mass[ways > 0].sum(), abs=1e-9)
    for image, ends, lost in (
        (source, plan.source, result.destroyed_mass),
        (target, plan.target, result.created_mass),
    ):
        left = image.copy()
        np.subtract.at(left, tuple(ends.T), plan.mass)
        assert left.min() > -1e-9 and left.sum() == pytest.approx(lost, abs=1e-7)
    cost = plan.mass @ ways + price * (result.destroyed_mass + result.created_mass)
    assert result.lower * (1 - 1e-9) <= cost <= result.upper * (1 + 1e-9)


def test_an_image_without_mass_costs_all_of_the_other():
    image, empty = pictures.noise((9, 9), 0), np.zeros((9, 9))
    assert_right(priced(image, empty, 2), 2 * image.sum())
    assert priced(empty, image, 2).created_mass == pytest.approx(image.sum())
    assert priced(empty, empty, 2).upper == 0


def test_the_price_is_in_the_chosen_units():
    source, target = pictures.smooth((10, 20), 1), pictures.smooth((10, 20), 2)
    truth = oracles.priced_distance(source, target, 2)
    assert_right(wassimg.compare(source, target, mass_cost=0.1), truth / 20)
    assert_right(wassimg.compare(source, target, mass_cost=60, pixel_size=30), truth * 30)


def test_integers_of_different_depth_are_refused():
    with pytest.raises(wassimg.InputError, match="different scales"):
        priced(np.ones((3, 3), np.uint8), np.ones((3, 3), np.uint16), 1)


@pytest.mark.parametrize("price", [1e-160, 1e-13, 1e12, 1e308])
def test_prices_that_rounding_would_swamp_are_refused(price):
    with pytest.raises(wassimg.InputError, match="give a length from 1e-06 to 1e"):
        priced(np.ones((3, 3)), np.eye(3), price)


@pytest.mark.parametrize("price", [1e3, 1e6, 1e9])
@pytest.mark.filterwarnings("ignore::wassimg.AccuracyWarning")
def test_converged_means_that_the_returned_bounds_meet_the_tolerance(price):
    """One unit moves by one pixel, and the rounding of all that stays is paid for at the price."""
    source = np.random.default_rng(0).integers(100, 200, (100, 100)).astype(float)
    target = source.copy()
    target[3, 3:5] += (-1, 1)
    result = priced(source, target, price, tol=1e-3)
    assert result.lower <= 1 <= result.upper
    assert result.converged == (result.upper - result.lower <= 1e-3 * result.upper)
    assert result.converged or price > 1e3


def test_a_distance_beyond_the_floats_is_an_error_and_one_below_them_is_enclosed():
    source, target = np.zeros((2, 1, 30))
    source[0, 0] = target[0, 29] = 1
    with pytest.raises(wassimg.InputError, match="overflows"):
        priced(1e308 * source, 1e308 * target, 100)
    assert priced(5e-324 * source, 5e-324 * target, 0.1).upper > 0


def test_mass_at_the_two_ends_of_a_long_empty_strip():
    """Rounding leaves countless faint cycles of flow in between."""
    ends = pictures.noise((2, 2, 30, 30), 0)
    source, target = (np.hstack([left, np.zeros((30, 2000)), right]) for left, right in ends)
    truth = sum(oracles.priced_distance(*ends[:, end], 5) for end in range(2))
    assert_right(priced(source, target, 5), truth)
