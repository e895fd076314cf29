"""Weights and plans, recounted."""

import numpy as np
import oracles
import pictures
import pytest
from scipy.spatial.distance import cdist

import wassimg


def marginal(pixels, mass, image):
    """Return the share of the image's mass that a plan misplaces."""
    sums = np.zeros(image.shape)
    np.add.at(sums, tuple(pixels.T), mass)
    return np.abs(sums - image / image.sum()).sum() / 2


def test_weights_give_cells_of_the_right_mass():
    source, target = pictures.smooth((12, 14), 0), pictures.smooth((12, 14), 1)
    target[3:5] = 0
    result = wassimg.compare(source, target, mass_tol=0.02, weights=True)
    assert np.array_equal(np.isnan(result.weights), target == 0) and np.nanmin(result.weights) == 0
    sites, wanted = oracles.samples(target)
    received, _ = oracles.cell_masses(source, sites, result.weights[target > 0] * 14, split=48)
    assert np.abs(received - wanted).sum() / 2 <= 0.025
    assert result.misplaced_mass <= 0.02


@pytest.mark.parametrize("target_shape", [(14, 14), (9, 14), (8, 6)])
def test_discrete_weights_solve_the_dual_problem(target_shape):
    source, target = pictures.noise((14, 14), 2), pictures.noise(target_shape, 3)
    source[:4] = 0
    result = wassimg.compare(source, target, model="discrete", units="pixels", weights=True)
    (points, mass), (sites, site_mass) = oracles.samples(source), oracles.target_sites(source, target)
    weights = result.weights.ravel()
    dual = mass @ (cdist(points, sites) - weights).min(axis=1) + site_mass @ weights
    assert dual == pytest.approx(oracles.discrete_distance(source, target))


@pytest.mark.parametrize(
    ("model", "shapes", "misplaced"),
    [
        ("semidiscrete", [(16, 20), (16, 20)], 0.05),
        ("semidiscrete", [(24, 30), (8, 10)], 0.05),
        ("discrete", [(16, 20), (11, 20)], 1e-12),
        ("discrete", [(16, 20), (12, 15)], 1e-12),
        ("discrete", [(70, 80), (70, 80)], 0.05),
    ],
)
def test_a_plan_has_the_images_as_marginals_and_the_distance_as_cost(model, shapes, misplaced):
    source, target = (pictures.smooth(shape, seed, grain=2) for seed, shape in enumerate(shapes))
    result = wassimg.compare(source, target, model=model, units="pixels", plan=True)
    plan = result.plan
    assert plan.mass.min() > 0
    assert marginal(plan.source, plan.mass, source) < 1e-12
    assert marginal(plan.target, plan.mass, target) == pytest.approx(result.misplaced_mass, abs=1e-3)
    assert result.misplaced_mass <= misplaced
    ways = np.hypot(*(plan.source + 0.5 - (plan.target + 0.5) * max(shapes[0]) / max(shapes[1])).T)
    assert plan.mass @ ways == pytest.approx(result.distance, rel=max(misplaced, 1e-9))


def test_nothing_moves_between_equal_images():
    image = pictures.sparse((20, 20), 0)
    result = wassimg.compare(image, image, model="discrete", plan=True, weights=True)
    assert np.array_equal(result.plan.source, np.argwhere(image))
    assert np.array_equal(result.plan.target, np.argwhere(image))
    assert np.nanmax(result.weights) == 0


def test_a_plan_on_very_oblong_pixels_is_found_with_bounded_work():
    source, target = np.random.default_rng(0).integers(1, 256, (2, 69, 69))
    result = wassimg.compare(source, target, model="discrete", pixel_size=(1, 100), units="map", plan=True)
    excess = source / source.sum() - target / target.sum()
    lengths = cdist(np.argwhere(excess > 0) * (100, 1), np.argwhere(excess < 0) * (100, 1))
    truth = excess[excess > 0].sum() * oracles.least_cost(excess[excess > 0], -excess[excess < 0], lengths)
    cost = result.plan.mass @ np.hypot(*((result.plan.source - result.plan.target) * (100, 1)).T)
    assert result.lower <= truth + 1e-9 and truth - 1e-9 <= cost <= result.upper + 1e-9 <= 1.01 * result.lower
