"""The table of offsets against the soft minimum written out, and its upper bound against exact cells."""

import numpy as np
import pictures
import problems
import pytest
from scipy import sparse

import wassimg
from wassimg.kernels.workers import Workers
from wassimg.transport.geometry.grids.stencils import DIRECT, NEIGHBOURS, PaddedGrid
from wassimg.transport.geometry.voronoi.offset_table import LINKED, offset_table, share_pixels
from wassimg.transport.proof.flows import OnLattice
from wassimg.transport.proof.relayed_cells import relayed_cost
from wassimg.transport.semidiscrete.carrying import carrying_cost
from wassimg.transport.semidiscrete.grid_hessian import GridHessian
from wassimg.transport.semidiscrete.smoothed_newton import SmoothedNewton


def shares_by_brute_force(shape, pixel, split, smoothing, weights, fine=12):
    """For each pixel, sample and site: the share, and the mean distance."""
    offsets = (np.arange(split * fine) + 0.5) / (split * fine) - 0.5
    down, right = np.indices(shape).reshape(2, -1)
    y = (down[:, None, None] + offsets[:, None] - down) * pixel[1]
    x = (right[:, None, None] + offsets[:, None] - right) * pixel[0]
    lengths = np.hypot(y[:, :, None], x[:, None]).reshape(len(down), split, fine, split, fine, -1)
    lengths = lengths.mean(axis=(2, 4)).reshape(len(down), split**2, -1)
    terms = np.exp((weights.ravel() - lengths) / smoothing)
    return terms / terms.sum(axis=2, keepdims=True), lengths


@pytest.mark.parametrize("shape", [(4, 5), (1, 19), (19, 1)])
@pytest.mark.parametrize(("pixel", "smoothing"), [((1.0, 1.0), 0.025), ((1.0, 1.0), 0.1), ((2.0, 1.0), 0.1)])
def test_masses_cost_and_hessian_are_those_of_the_soft_minimum(shape, pixel, smoothing):
    grid, mass = PaddedGrid(shape, pixel), pictures.noise(shape, 0) * (pictures.noise(shape, 1) > 0.2)
    weights, links = 0.6 * pictures.noise(shape, 2), np.zeros((len(NEIGHBOURS), grid.size), np.float32)
    padded = grid.padded(mass, float), grid.padded(weights, np.float32, np.nan)
    shared = share_pixels(
        offset_table(pixel, 6, smoothing), grid, *padded, Workers(), links=links, is_priced=True
    )

    shares, lengths = shares_by_brute_force(shape, pixel, 6, smoothing, weights)
    sent = shares * mass.reshape(-1, 1, 1) / 36
    assert grid.nodes(shared.received).ravel() == pytest.approx(sent.sum(axis=(0, 1)), abs=2e-3)
    assert grid.nodes(shared.received).sum() == pytest.approx(mass.sum(), rel=1e-14)
    assert shared.cost == pytest.approx((sent * lengths).sum(), rel=3e-3)
    # The Hessian may leave out a site that gets less than LINKED of a pixel.
    is_linked, has_right = (
        shares.mean(axis=1, keepdims=True) > 1.1 * LINKED,
        np.indices(shape)[1] < shape[1] - 1,
    )
    least, most = (
        np.diag(np.einsum("psi,psj->ij", sent * kept, shares * kept), 1)[has_right.flat[:-1]] / smoothing
        for kept in (is_linked, 1)
    )
    found = grid.nodes(links[0])[has_right]
    assert np.all(least - 0.02 <= found) and np.all(found <= most + 0.02)


def test_sharing_does_not_depend_on_the_threads():
    grid, table = PaddedGrid((300, 200), (1.0, 1.0)), offset_table((1.0, 1.0), 4, 0.1)
    mass, weights = pictures.noise(grid.shape, 0), 3 * pictures.noise(grid.shape, 1)
    padded = grid.padded(mass, float), grid.padded(weights, np.float32, np.nan)
    with Workers(3) as workers:
        alone, together = (share_pixels(table, grid, *padded, each) for each in (Workers(), workers))
    assert np.array_equal(alone.received, together.received)


def pair_of(kind, seed):
    source = (pictures.spiky if kind == "spiky" else pictures.smooth)((9, 11), seed) ** 0.5 + 0.01
    shape = {"coarser": (4, 5), "much coarser": (3, 3), "finer": (13, 14)}.get(kind)
    return source, pictures.smooth(shape, seed) ** 0.5 if shape else np.roll(source, 1, 1)


@pytest.mark.parametrize("kind", ["shifted", "spiky", "coarser", "much coarser", "finer"])
def test_any_weights_and_fluxes_bound_the_exact_cells_from_above_and_good_ones_closely(kind):
    random, pair = np.random.default_rng(0), pair_of(kind, 0)
    posed, exact = problems.posed(*pair, "semidiscrete"), wassimg.compare(*pair, units="pixels", tol=1e-5)
    images = OnLattice(posed.problem)
    grid = images.grid

    def bound(weights, fluxes):
        return posed.enclose(0, relayed_cost(images, 16, 0.025, weights, fluxes, Workers()).upper)[1]

    newton = SmoothedNewton(images, np.zeros(grid.shape, np.float32), 1.0, Workers())
    for smoothing, split in ((0.2, 4), (0.1, 4), (0.05, 8), (0.025, 16)):
        newton.improve(offset_table(grid.cell, split, smoothing * max(grid.cell)), 12)
    closest = bound(newton.weights, newton.relay.fluxes)
    assert exact.lower <= closest <= 1.025 * exact.upper + posed.distance(images.resampling)
    for size in (1e-3, 0.1, 3, 1e4, 1e12, 1e35):
        weights = newton.weights + np.float32(size * random.normal(size=grid.shape))
        fluxes = np.float32(size * random.normal(size=(DIRECT, grid.size)))
        assert not bound(weights, newton.relay.fluxes) < exact.lower
        assert not bound(newton.weights, newton.relay.fluxes + fluxes) < exact.lower


def test_conjugate_gradients_gain_almost_as_much_as_a_direct_solve_on_a_grid_with_uneven_links():
    grid = PaddedGrid((40, 48), (1.0, 1.0))
    hessian, lacking = GridHessian(grid, Workers()), pictures.smooth(grid.shape, 1)
    across, down = grid.nodes(hessian.links[0])[:, :-1], grid.nodes(hessian.links[1])[:-1]
    across[:], down[:] = pictures.smooth(across.shape, 0), pictures.noise(down.shape, 0)
    hessian.damp(0.05)
    lacking -= lacking.mean()
    change = grid.nodes(hessian.solve(grid.padded(lacking, np.float32)))
    curvature = (across * np.diff(change) ** 2).sum() + (down * np.diff(change, axis=0) ** 2).sum()
    numbers = np.arange(lacking.size).reshape(grid.shape)
    ends = np.r_[numbers[:, 1:].flat, numbers[1:].flat], np.r_[numbers[:, :-1].flat, numbers[:-1].flat]
    links = sparse.coo_array((np.r_[across.flat, down.flat].astype(float), ends), shape=(lacking.size,) * 2)
    matrix = sparse.csgraph.laplacian(links + links.T) + 1e-9 * sparse.eye_array(lacking.size)
    best_gain = lacking.ravel() @ sparse.linalg.spsolve(matrix.tocsc(), lacking.ravel()) / 2
    assert (lacking * change).sum() - curvature / 2 >= 0.95 * best_gain


def test_a_little_mass_is_carried_cheaply_through_mass_and_at_full_length_through_the_dark():
    surplus = np.zeros((1, 32))
    surplus[0, [0, -1]] = 0.01, -0.01
    lit, dark = (np.full((1, 32), mass, np.float32) for mass in (1, 0))
    assert carrying_cost(surplus, dark, (1.0, 1.0), 0.0, Workers()) == pytest.approx(0.01 * 31 / 32, rel=1e-4)
    assert carrying_cost(surplus, lit, (1.0, 1.0), 0.0, Workers()) < 1e-4
