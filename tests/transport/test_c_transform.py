"""The c-transform against brute force, in the plane, in space and on the sphere."""

import math

import numpy as np
import oracles
import pytest
from scipy.spatial.distance import cdist

from wassimg.kernels.workers import Workers
from wassimg.measures.sphere import unit_vectors
from wassimg.transport.geometry.points.c_transform import c_transform
from wassimg.transport.geometry.points.cloud import Cloud

RADII = pytest.mark.parametrize("radius", [None, math.inf, 40.0], ids=["plane", "space", "sphere"])


def layout(seed, radius):
    """Sites whose weights are flat, rough, or almost tied along rays; a cloud; and all distances."""
    random, counts = np.random.default_rng(seed), (400, 700)
    if radius == 40:
        given = [random.uniform((-180, -90), (180, 90), (count, 2)) / [1, 30][seed % 2] for count in counts]
        given[1][:50] = given[0][:50] * (1, -1) + (180 * (seed % 4 == 0), 0)  # antipodes, or mirror images
        sites, points = (radius * unit_vectors(degrees) for degrees in given)
        lengths = oracles.great_circles(given[1], given[0], radius)
    else:
        sites, points = (random.uniform(0, 80, (count, 3 if radius else 2)) for count in counts)
        lengths = cdist(points, sites)
    weights = [0 * lengths[0], random.normal(0, 3, len(sites)), 0.999 * lengths[0]][seed % 3]
    cloud = Cloud.of(points, np.ones(len(points)))
    return sites, weights, cloud, lengths[cloud.ids]


@RADII
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("tolerance", "rounding"), [(1.0, 1.0), (0.0, 1e-4)], ids=["single", "double"])
def test_values_equal_brute_force_within_the_stated_error(radius, seed, tolerance, rounding):
    sites, weights, cloud, lengths = layout(seed, radius)
    found = c_transform(sites, weights, cloud, radius, Workers(2), tolerance)
    excess = found.values - (lengths - weights).min(axis=1)
    assert excess.max() <= found.error and np.abs(excess).max() <= found.worst_error <= rounding


@RADII
@pytest.mark.parametrize("seed", range(1, 4))
def test_near_ties_are_all_found(radius, seed):
    sites, weights, cloud, lengths = layout(seed, radius)
    (ties,) = c_transform(sites, weights, cloud, radius, Workers(), 0.0, 0.3, len(sites)).ties
    points, partners = np.repeat(np.arange(len(cloud)), np.diff(ties.starts)), ties.sites[ties.columns]
    cones = lengths - weights
    expected = np.argwhere(cones <= cones.min(axis=1, keepdims=True) + 0.3)
    assert sorted(np.column_stack([points, partners]).tolist()) == expected.tolist()
    assert ties.lengths == pytest.approx(lengths[points, partners])
