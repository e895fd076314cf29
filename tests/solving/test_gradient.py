"""The gradient against finite differences."""

import numpy as np
import oracles
import pictures
import pytest

import wassimg


def slope_along(distance, source, change, step):
    return (distance(source + step * change) - distance(source - step * change)) / (2 * step)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("price", [None, 0.4, 2, 100])
def test_between_points_it_is_the_slope_of_the_linear_programme(seed, price):
    source, target = pictures.smooth((9, 11), seed), pictures.smooth((9, 11), seed + 10)
    result = wassimg.compare(source, target, model="discrete", mass_cost=price, units="pixels", gradient=True)

    def exact(image):
        return (
            oracles.priced_distance(image, target, price)
            if price
            else oracles.discrete_distance(image, target)
        )

    for change in np.random.default_rng(seed).normal(size=(3, 9, 11)):
        slope = slope_along(exact, source, change, 1e-6)
        assert (result.gradient * change).sum() == pytest.approx(slope, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_for_a_density_it_is_the_slope_of_the_best_plan_of_small_squares(seed):
    source, target = pictures.smooth((8, 9), seed), pictures.smooth((8, 9), seed + 10)
    gradient = wassimg.compare(source, target, units="pixels", gradient=True, tol=0.002).gradient
    change = source * gradient / np.abs(gradient).max()
    slope = slope_along(
        lambda image: oracles.enclosure(image, target, "semidiscrete")[1], source, change, 0.02
    )
    assert (gradient * change).sum() == pytest.approx(slope, rel=0.02)


@pytest.mark.parametrize("options", [{}, {"model": "discrete"}, {"mass_cost": 0.1}], ids=str)
def test_at_default_accuracy_it_predicts_a_step_on_large_images(options):
    source, target = (pictures.smooth((150, 200), seed, grain=20) for seed in (1, 2))
    gradient = wassimg.compare(source, target, gradient=True, **options).gradient
    change = source * gradient / np.abs(gradient).max()
    slope = slope_along(
        lambda image: wassimg.compare(image, target, tol=0.002, **options).distance, source, change, 0.1
    )
    assert (gradient * change).sum() == pytest.approx(slope, rel=0.05)


@pytest.mark.parametrize("model", ["semidiscrete", "discrete"])
def test_it_is_finite_on_empty_pixels_and_blind_to_scaling(model):
    source, target = np.zeros((2, 1, 40))
    source[0, 10] = target[0, 30] = 4
    gradient = wassimg.compare(source, target, model=model, units="pixels", gradient=True).gradient
    # New mass at column c takes the place of as much that had 20 pixels to go.
    columns = np.r_[0:25, 35:40]
    assert gradient[0, columns] == pytest.approx((np.abs(columns - 30) - 20) / 4, abs=0.005)


def test_inverting_turns_it_round():
    source, target = (np.uint8(255 * pictures.noise((8, 8), seed)) for seed in (0, 1))
    inverted = wassimg.compare(source, target, model="discrete", invert=True, gradient=True)
    plain = wassimg.compare(255 - source, 255 - target, model="discrete", gradient=True)
    assert inverted.gradient == pytest.approx(-plain.gradient)
