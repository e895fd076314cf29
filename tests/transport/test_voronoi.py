import gc
import weakref

import numpy as np
import oracles
import pictures
import pytest
from scipy.spatial.distance import cdist

from wassimg.kernels.workers import Workers
from wassimg.measures import Geometry, Sites
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.geometry.voronoi.sampling import Sampling
from wassimg.transport.semidiscrete.objective import Phi


def layout(seed):
    """A density with holes, and sites whose weights are flat, rough, or almost tied along rays."""
    random = np.random.default_rng(seed)
    shape = [(23, 41), (1, 70), (70, 3), (80, 75)][seed % 4]
    mass = pictures.noise(shape, seed) * (pictures.noise(shape, seed + 1) > 0.3)
    points = random.uniform(-0.2, 1.2, (random.integers(1, 300), 2)) * shape[::-1]
    weights = [0 * points[:, 0], random.normal(0, 3, len(points)), 0.999 * points[:, 0]][seed % 3]
    return mass / mass.sum(), points, weights


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("tolerance", "rounding"), [(1.0, 1e-3), (0.0, 1e-9)], ids=["single", "double"])
def test_assignment_equals_brute_force_within_the_stated_error(seed, tolerance, rounding):
    mass, points, weights = layout(seed)
    pixel, origin = [(1, 1), (0.3, 1), (2.5, 1)][seed // 4], (seed - 5.0, 0.37 * seed)
    diagram = Diagram(points, weights, Workers(2), tolerance)
    winners, lowest = diagram.label(Raster.of(mass, Geometry(pixel, origin)))
    cones = cdist(oracles.samples(mass)[0] * pixel + origin, points) - weights
    assert np.abs(lowest - cones.min(axis=1)).max() <= diagram.sum_error <= rounding
    assert np.all(cones[np.arange(len(cones)), winners] <= cones.min(axis=1) + 2 * diagram.sum_error)


def test_layers_add_up_to_the_source_and_sample_hot_pixels_finely():
    mass = pictures.noise((20, 30), 0)
    mass[4, 5] = 1e4
    layers = Sampling.of(Raster.of(mass / mass.sum(), Geometry(), spread=True)).rasters
    assert sum(layer.mass.sum() for layer in layers) == pytest.approx(1)
    assert [(layer.pixels, layer.split > 4) for layer in layers] == [(599, False), (1, True)]


@pytest.mark.parametrize("seed", range(3))
def test_the_integral_over_squares_is_bounded_from_below(seed):
    mass, points, weights = layout(seed)
    integral = Diagram(points, weights, Workers()).integrate([Raster.of(mass, Geometry(), spread=True)])
    centres, held = oracles.samples(mass, 8)
    exact = held @ (cdist(centres, points) - weights).min(axis=1)
    assert exact - 0.2 <= integral.below <= exact and integral.value == pytest.approx(exact, abs=0.02)


def test_a_square_is_never_priced_below_its_mean_distance():
    square = Raster.of(np.ones((1, 1)), Geometry(), spread=True)
    for offset in np.random.default_rng(0).normal(size=(200, 2)) * np.geomspace(0.01, 30, 200)[:, None]:
        site = 0.5 + offset[None]
        exact = oracles.mean_distances(np.full((1, 2), 0.5), 1, site).item()
        cost, _ = Diagram(site, np.zeros(1), Workers()).price([square], 0.1)
        assert exact - 1e-9 <= cost <= 1.06 * exact


@pytest.mark.parametrize(("smoothing", "split", "within"), [(0.01, 32, 0.02), (0.2, 2, 0.02)])
def test_gradient_matches_differences_of_phi(smoothing, split, within):
    random = np.random.default_rng(1)
    mass = pictures.smooth((20, 24), 1)
    sites = Sites(random.uniform(0, 20, (15, 2)), random.dirichlet(np.ones(15)))
    raster = Raster.of(mass / mass.sum(), Geometry(), spread=True).with_split(split)
    phi, weights = (
        Phi(sites, Sampling(((raster, 0),), raster.shift), smoothing, Workers()),
        random.normal(0, 0.5, 15),
    )
    differences = [
        (phi(weights + nudge).phi - phi(weights - nudge).phi) / 0.02 for nudge in 0.01 * np.eye(15)
    ]
    gradient = phi(weights).gradient
    assert differences == pytest.approx(gradient, abs=within * np.abs(gradient).max())
    assert gradient.sum() == pytest.approx(0, abs=1e-6)


def test_a_pass_is_freed_without_the_garbage_collector():
    """At 12 megapixels, a cycle would keep hundreds of megabytes alive during the next step."""
    mass, points, weights = layout(0)
    raster = Raster.of(mass, Geometry())
    Diagram(points, weights, Workers()).label(raster)  # compiling makes cycles of its own
    gc.disable()
    try:
        diagram = Diagram(points, weights, Workers())
        diagram.label(raster)
        remains = weakref.ref(diagram)
        del diagram
        assert remains() is None
    finally:
        gc.enable()
