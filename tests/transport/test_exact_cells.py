"""The closed forms on exact cells, against sampling, finite differences and higher precision."""

import mpmath
import numpy as np
import pytest
from layouts import HEIGHT, LAYOUTS, WIDTH, scattered
from scipy.spatial.distance import cdist

from wassimg.kernels.workers import Workers
from wassimg.measures import Geometry, Sites
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.proof.sectors import bounds_from_cells, cell_integrals
from wassimg.transport.semidiscrete.exact_cells import PixelDensity, exact_cells, pixel_shares

SHAPE, PIXEL = (5, 16), (WIDTH / 16, HEIGHT / 5)


def problem_with(points, seed=0, origin=(0.0, 0.0)):
    """On oblong pixels, of which a third are empty."""
    random = np.random.default_rng(seed)
    mass = random.random(SHAPE) * (random.random(SHAPE) < 2 / 3)
    source = Raster.of(mass / mass.sum(), Geometry(PIXEL, origin), spread=True)
    return DensityProblem(source, Sites(points + origin, np.full(len(points), 1 / len(points))))


def cells_of(problem, weights):
    density = PixelDensity.of(problem.source.mass, problem.source.pixel)
    return exact_cells(density, problem.sites.points - problem.source.origin, weights, Workers())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_masses_and_costs_are_those_of_sampling(layout):
    points, weights = layout(np.random.default_rng(0))
    problem = problem_with(points, origin=(-7.5, 3.25))
    rows, columns = np.indices((200, 320)).reshape(2, -1)
    spots = (np.c_[columns, rows] + np.random.default_rng(1).random((len(rows), 2))) / 5
    mass = problem.source.mass[rows // 40, columns // 20] / 800
    lengths = cdist(spots, points)
    owner = (lengths - weights).argmin(axis=1)
    place = np.unique(points.round(9), axis=0, return_inverse=True)[1]  # rounding decides among twins

    found = cell_integrals(problem, weights, Workers())
    assert (
        np.abs(np.bincount(place, found.masses) - np.bincount(place[owner], mass, place.max() + 1)).sum()
        < 0.03
    )
    dual = mass @ (lengths - weights).min(axis=1)
    assert found.costs.sum() - found.masses @ weights == pytest.approx(dual, abs=2e-3)
    assert found.masses.sum() == pytest.approx(1, abs=1e-7)
    assert cells_of(problem, weights).masses == pytest.approx(found.masses, abs=1e-7)

    pixels, sites, shares = pixel_shares(problem, weights, Workers())
    assert np.bincount(sites, shares, len(points)) == pytest.approx(found.masses, abs=1e-7)
    assert np.bincount(pixels, shares, 80) == pytest.approx(problem.source.mass.ravel(), abs=1e-7)


def test_the_rates_are_the_slopes_of_the_masses():
    points, weights = scattered(np.random.default_rng(2), 30, spread=1)
    problem, change = problem_with(points), np.random.default_rng(3).normal(size=30) * 1e-6
    cells = cells_of(problem, weights)
    own, is_inner = np.repeat(np.arange(30), cells.arcs.sides), cells.arcs.neighbour < 30
    flows = cells.rates[is_inner] * (change[own[is_inner]] - change[cells.arcs.neighbour[is_inner]])
    differences = (
        cells_of(problem, weights + change).masses - cells_of(problem, weights - change).masses
    ) / 2
    assert np.bincount(own[is_inner], flows, 30) == pytest.approx(differences, abs=1e-12)


def left_cell_by_quadrature(mass, left, right, level, lead):
    """The mass and the cost of the left one of two sites on the line y = level, to 30 digits."""
    left, right, level, a = map(mpmath.mpf, (left, right, level, lead / 2))
    middle, b = (left + right) / 2, mpmath.sqrt(((right - left) / 2) ** 2 - a**2)

    def along_row(y, row, primitive):
        border = middle + a * mpmath.sqrt(1 + ((y - level) / b) ** 2)
        ends = [min(border, k * PIXEL[0]) - left for k in range(SHAPE[1] + 1)]
        values = [primitive(x, y - level) for x in ends]
        return sum(float(held) * (values[k + 1] - values[k]) for k, held in enumerate(mass[row]))

    def distance(x, y):
        return (x * mpmath.hypot(x, y) + (y**2 * mpmath.asinh(x / abs(y)) if y else 0)) / 2

    reached = [(k * PIXEL[0] - middle) / a for k in range(SHAPE[1] + 1)] if a else []
    kinks = [level + side * b * mpmath.sqrt(cosh**2 - 1) for cosh in reached if cosh > 1 for side in (-1, 1)]
    totals = [0, 0]
    for row in range(SHAPE[0]):
        top, bottom = row * PIXEL[1], (row + 1) * PIXEL[1]
        stops = sorted({top, bottom, *(y for y in (*kinks, level) if top < y < bottom)})
        for which, primitive in enumerate((lambda x, _: x, distance)):
            totals[which] += mpmath.quad(lambda y, r=row, f=primitive: along_row(y, r, f), stops, maxdegree=5)
    return [total / (PIXEL[0] * PIXEL[1]) for total in totals]


@pytest.mark.parametrize(
    ("left", "right", "level", "lead"),
    [
        pytest.param(20.3, 41.9, 17.2, 9.5, id="curved"),
        pytest.param(16.0, 32.0, 16.0, 0.0, id="along-edges"),
        pytest.param(50.5, 52.5, 20.1, -2 + 2.0**-20, id="sliver"),
        pytest.param(-30.0, 10.0, -3.0, 31.0, id="outside"),
    ],
)
def test_the_stated_errors_cover_what_higher_precision_finds(left, right, level, lead):
    problem = problem_with(np.array([[left, level], [right, level]]))
    found = cell_integrals(problem, np.array([lead, 0.0]), Workers())
    with mpmath.workdps(22):
        mass, cost = left_cell_by_quadrature(problem.source.mass, left, right, level, lead)
    assert abs(found.masses[0] - mass) <= found.mass_error < 1e-9
    assert abs(found.costs[0] - cost) <= found.cost_error < 1e-7


@pytest.mark.parametrize("seed", range(40))
def test_wrong_arcs_give_wide_bounds_and_never_false_ones(seed):
    random = np.random.default_rng(seed)
    points, weights = scattered(random, 12, spread=0.1)
    weights *= cdist(points, points)[np.triu_indices(12, 1)].min()
    problem = problem_with(points, seed)
    problem = DensityProblem(
        problem.source, Sites(points, (held := cells_of(problem, weights).masses.clip(0)) / held.sum())
    )
    arcs = cells_of(problem, weights).arcs

    def bounds():
        return bounds_from_cells(
            problem, weights, cell_integrals(problem, weights, Workers(), arcs), Workers()
        )

    lower, upper = bounds()
    assert 0 <= upper - lower < 1e-7
    arc, size = random.integers(len(arcs.low)), 10.0 ** random.uniform(-7, 0)
    if seed % 4 == 0:
        arcs.neighbour[arc] = (np.searchsorted(arcs.first, arc, "right") + random.integers(11)) % 12
    elif seed % 4 == 1:
        arcs.high[arc] *= 1 + size
    else:
        arcs.low[arc] += size * (arcs.high[arc] - arcs.low[arc])
    wrong_lower, wrong_upper = bounds()
    assert not wrong_lower > upper and not wrong_upper < lower
