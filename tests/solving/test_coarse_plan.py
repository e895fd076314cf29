"""The plan behind the arrows: however coarse, it moves the centre of mass as the data do."""

import numpy as np
import pytest

from wassimg.measures import Geometry, Places
from wassimg.measures.sphere import unit_vectors
from wassimg.placing import Layout
from wassimg.solving.coarse_plan import coarse_plan


def centres(where, cells):
    if isinstance(where, Geometry):
        return (cells[:, ::-1] + 0.5) * where.pixel + where.origin
    points = where.points[tuple(cells.T)]
    return unit_vectors(points) if where.radius else points


def flux(plan, layout):
    return plan.mass @ (centres(layout.target, plan.target) - centres(layout.source, plan.source))


def spot(shape, *cell):
    mass = np.zeros(shape)
    mass[cell] = 1
    return mass


def test_a_move_shorter_than_the_coarse_cells_keeps_its_flux():
    grid = Geometry((2.0, 2.0))
    masses = spot((192, 192), 100, 50), spot((192, 192), 100, 51)
    plan, cells = coarse_plan(*masses, Layout(grid, grid, "map", cell=2), None, 32)
    assert cells.cell == pytest.approx(12) and flux(plan, cells) == pytest.approx((2, 0), abs=1e-6)


@pytest.mark.parametrize("shape", [(40, 30), (9, 40, 30)])
@pytest.mark.parametrize("as_places", [False, True])
def test_the_flux_is_the_shift_of_the_centre_of_mass(shape, as_places):
    random, count = np.random.default_rng(0), len(shape)
    grids = [Geometry(tuple(random.uniform(1, 2, count)), tuple(random.uniform(0, 9, count))) for _ in "ab"]
    masses = [random.dirichlet(np.ones(np.prod(shape))).reshape(shape) for _ in "ab"]
    points = [centres(grid, np.argwhere(np.ones(shape))) for grid in grids]
    sides = [Places(each.reshape(*shape, -1)) for each in points] if as_places else grids
    shift = masses[1].ravel() @ points[1] - masses[0].ravel() @ points[0]
    assert flux(*coarse_plan(*masses, Layout(*sides, "map"), None, 12)) == pytest.approx(shift, abs=1e-6)


@pytest.mark.parametrize("ends", [[(179, 10), (-178, 12)], [(0, 88), (180, 87)]])
def test_on_the_sphere_neither_the_date_line_nor_a_pole_is_in_the_way(ends):
    points = Places(np.array([*ends, (20, -50), (-100, 0)], float)[:, None], 1.0)
    source, target = (np.array([[1 - moved], [moved], [1], [1]]) / 3 for moved in (0, 1))
    plan, cells = coarse_plan(source, target, Layout(points, points, "map", cell=0.01), None, 32)
    start, end = unit_vectors(np.array(ends, float))
    assert flux(plan, cells) == pytest.approx((end - start) / 3, abs=0.1 * np.linalg.norm(end - start) / 3)


def test_equal_or_empty_images_have_no_moves():
    layout, mass = Layout(Geometry(), Geometry(), "pixels"), spot((4, 4), 1, 2)
    for source, target, mass_cost in ((mass, mass, None), (mass, 0 * mass, 3), (0 * mass, 0 * mass, None)):
        assert not len(coarse_plan(source, target, layout, mass_cost, 32)[0].mass)
