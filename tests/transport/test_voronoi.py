import numpy as np
import oracles
import pictures
import pytest
from scipy.spatial.distance import cdist
from wassimg.transport.voronoi.raster import Raster

from wassimg.measures import Sites
from wassimg.transport.descent.objective import Phi
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.diagram import Diagram


def layout(seed):
    """A density with holes, and sites whose weights are flat, rough, or almost tied along rays."""
    random = np.random.default_rng(seed)
    shape = [(23, 41), (1, 70), (70, 3), (80, 75)][seed % 4]
    mass = pictures.noise(shape, seed) * (pictures.noise(shape, seed + 1) > 0.3)
    points = random.uniform(-0.2, 1.2, (random.integers(1, 300), 2)) * shape[::-1]
    weights = [0 * points[:, 0], random.normal(0, 3, len(points)), 0.999 * points[:, 0]][seed % 3]
    return mass / mass.sum(), points, weights


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("precision", "rounding"), [(np.float32, 1e-4), (np.float64, 1e-11)])
def test_assignment_equals_brute_force(seed, precision, rounding):
    mass, points, weights = layout(seed)
    split = [1, 2, 4][seed // 4]
    raster = Raster.of(mass, 1, spread=True).with_split(split)
    diagram = Diagram(points, weights, Workers(2), precision)
    centres, held = oracles.samples(mass, split)
    cones = cdist(centres, points) - weights

    winners = diagram.label(raster)[0][np.kron(mass, np.ones((split, split))) > 0]
    assert np.all(cones[np.arange(len(cones)), winners] <= cones.min(axis=1) + rounding)
    value, received = diagram.assign(raster)
    assert value == pytest.approx(held @ cones.min(axis=1), abs=rounding)
    assert received == pytest.approx(np.bincount(winners, held, len(points)), abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_near_ties_are_all_found(seed):
    mass, points, weights = layout(seed)
    found = Diagram(points, weights, Workers(), np.float64).near_ties(Raster.of(mass, 1, spread=False), 0.3)
    cones = cdist(oracles.samples(mass)[0], points) - weights
    samples, sites = np.nonzero(cones <= cones.min(axis=1, keepdims=True) + 0.3)
    expected = np.column_stack([np.argwhere(mass)[samples], sites])
    assert sorted(found.tolist()) == sorted(expected.tolist())


@pytest.mark.parametrize("seed", range(3))
def test_integral_over_squares_is_enclosed(seed):
    mass, points, weights = layout(seed)
    integral = Diagram(points, weights, Workers()).integrate(Raster.of(mass, 1, spread=True))
    centres, held = oracles.samples(mass, 8)
    assert integral.below <= held @ (cdist(centres, points) - weights).min(axis=1) <= integral.above


@pytest.mark.parametrize("softness", [0.0, 0.1])
def test_a_square_is_never_priced_below_its_mean_distance(softness):
    square = Raster.of(np.ones((1, 1)), 1, spread=True)
    for offset in np.random.default_rng(0).normal(size=(200, 2)) * np.geomspace(0.01, 30, 200)[:, None]:
        site = 0.5 + offset[None]
        exact = oracles.mean_distances(np.full((1, 2), 0.5), 1, site).item()
        cost, _ = Diagram(site, np.zeros(1), Workers(), np.float64).price(square, softness)
        assert exact - 1e-9 <= cost <= 1.06 * exact


@pytest.mark.parametrize(("softness", "split", "within"), [(0.0, 32, 0.01), (0.2, 2, 0.02)])
def test_gradient_matches_differences_of_phi(softness, split, within):
    random = np.random.default_rng(1)
    mass = pictures.smooth((20, 24), 1)
    sites = Sites(random.uniform(0, 20, (15, 2)), random.dirichlet(np.ones(15)))
    raster = Raster.of(mass / mass.sum(), 1, spread=True).with_split(split)
    phi, weights = Phi(sites, raster, softness, np.float64, Workers()), random.normal(0, 0.5, 15)
    differences = [
        (phi(weights + nudge).phi - phi(weights - nudge).phi) / 0.02 for nudge in 0.01 * np.eye(15)
    ]
    gradient = phi(weights).gradient
    assert differences == pytest.approx(gradient, abs=within * np.abs(gradient).max())
    assert gradient.sum() == pytest.approx(0, abs=1e-12)
