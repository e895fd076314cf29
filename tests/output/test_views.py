"""Where cells, points and moves come to lie on the page."""

import numpy as np
import pytest

from wassimg.measures import Geometry, Measure, Places
from wassimg.output.views import painting, views_of
from wassimg.placing import Layout, Ruler
from wassimg.results import Plan

pytestmark = pytest.mark.filterwarnings("error")

DEGREE = 180 / np.pi  # the radius on which a degree has length 1
Y_UP = Ruler(signs=(1, -1))


def mesh(*axes):
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).astype(float)


def views(source, target=None, radius=None, missing=None, **fields):
    sides = [Places(points, radius) for points in (source, source if target is None else target)]
    images = [Measure(np.ones(side.points.shape[:-1]), 1.0, "image", missing=missing) for side in sides]
    return views_of(*images, Layout(*sides, "map", **{"ruler": Y_UP} | fields))


def readings(view, grid):
    """What the axes read at the centre of each of a grid's pixels."""
    pixels = np.moveaxis(np.indices(grid.values.shape[:2])[::-1], 0, -1) + 0.5
    return view.chart.origin + (grid.geometry.origin + pixels * grid.geometry.pixel) * view.chart.rate


def flow(view, start, end, radius):
    cells = Places(np.array([[start], [end]], float), radius)
    plan = Plan(source=np.array([[0, 0]]), target=np.array([[1, 0]]), mass=np.ones(1))
    field = view.flow(plan, Layout(cells, cells, "map", cell=2))
    is_flowing = np.hypot(*field.values.T).T > 1e-9
    return readings(view, field)[is_flowing], field.values[is_flowing]


def test_a_turned_and_sheared_grid_shows_each_value_in_its_own_cell():
    axes, values = np.array([[3, 1.5], [-1, 2]]), np.random.default_rng(0).uniform(1, 2, (4, 6))
    [view] = views(mesh(range(6), range(4)) @ axes + (500, 70))
    layer, _ = view.layers(values, values)
    cells = (readings(view, layer.shown) - (500, 70)) @ np.linalg.inv(axes)
    is_clear = (abs(cells - np.rint(cells)) < 0.45).all(axis=-1)
    column, row = np.rint(cells[is_clear]).astype(int).T
    is_inside = (column >= 0) & (column < 6) & (row >= 0) & (row < 4)
    assert (layer.has_data[is_clear] == is_inside).all()
    ratios = layer.shown.values[is_clear][is_inside] / values[row[is_inside], column[is_inside]]
    assert ratios == pytest.approx(ratios[0]) and layer.mass.values.sum() == pytest.approx(values.sum())


def test_uneven_cells_reach_halfway_to_their_neighbours_and_keep_their_mass():
    [view] = views(mesh([0, 1, 3, 11], [0, 1]))
    layer, _ = view.layers(*[np.array([[0, 0, 1.0, 0]] * 2)] * 2)
    x = readings(view, layer.mass)[layer.shown.values > layer.shown.values.max() / 2][:, 0]
    assert (x.min(), x.max()) == pytest.approx((2, 7), abs=0.03) and layer.has_data.all()
    assert layer.mass.values.sum() == pytest.approx(2)


def test_cells_without_data_are_left_open():
    missing = np.arange(12).reshape(3, 4) == 5
    [view] = views(mesh(range(4), range(3)), missing=missing)
    layer, _ = view.layers(*[1.0 - missing] * 2)
    assert readings(view, layer.mass)[~layer.has_data].mean(axis=0) == pytest.approx((1, 1), abs=0.01)


def test_an_even_grid_shows_its_gaps_too():
    missing = np.arange(12).reshape(3, 4) == 5
    image = Measure(1.0 - missing, 1.0, "image", missing=missing)
    [view] = views_of(image, image, Layout(Geometry(), Geometry(), "pixels"))
    assert (view.layers(image.mass, image.mass)[0].gaps((6, 8)) == np.kron(missing, np.ones((2, 2)))).all()


def test_one_field_cut_at_two_meridians_is_one_picture():
    grids = [mesh(np.arange(start, start + 360, 10), np.arange(85, -90, -10)) for start in (5, -175)]
    [view] = views(*grids, radius=DEGREE)
    source, target = view.layers(*(2 + np.sin(np.radians(grid.sum(axis=-1))) for grid in grids))
    assert source.has_data.all() and view.caption == "all round from 0°, 90°S to 90°N"
    assert source.mass.values == pytest.approx(target.mass.values, rel=1e-6)


def test_a_window_across_the_date_line_is_in_one_piece():
    [view] = views(mesh([165, 175, -175, -165], [-5, 5]), radius=DEGREE)
    assert view.caption == "160°E to 160°W, 10°S to 10°N" and view.box[1] == pytest.approx((40, 20))


def test_moves_take_the_short_way_across_the_cut_and_the_pole():
    [view] = views(mesh(np.arange(-175, 180, 10), np.arange(-85, 90, 10)), radius=DEGREE)
    places, flux = flow(view, (170, 0), (-160, 0), DEGREE)
    assert (abs(places[:, 0]) > 157).all() and flux.sum(axis=0) == pytest.approx((30, 0), abs=1e-6)
    places, flux = flow(view, (-90, 70), (90, 70), DEGREE)
    assert (abs(abs(places[:, 0]) - 90) < 3).all() and (places[:, 1] > 67).all()
    assert (flux[places[:, 0] < 0, 1].sum(), flux[places[:, 0] > 0, 1].sum()) == pytest.approx(
        (-20, 20), abs=1
    )


@pytest.mark.parametrize("pole", [1, -1])
def test_a_polar_cap_is_seen_from_outside_and_not_mirrored(pole):
    [view] = views(mesh(np.arange(0, 360, 10), pole * np.arange(60, 90)), radius=DEGREE)
    here, east, north = view.chart.flat(np.array([(40, 70 * pole), (40.1, 70 * pole), (40, 70 * pole + 0.1)]))
    assert np.hypot(*here) == pytest.approx(20)
    assert np.linalg.det([east - here, north - here]) < 0  # as on a map with east to the right and north up


@pytest.mark.parametrize("count", [1, 2, 50, 100_000])
def test_scattered_points_are_discs_that_keep_their_mass_and_place(count):
    random = np.random.default_rng(count)
    points, mass = random.random((count, 1, 2)) * (40, 30), random.random((count, 1))
    [view] = views(points, scattered=(True, True))
    layer, _ = view.layers(mass, mass)
    assert layer.mass.values.sum() == pytest.approx(mass.sum())
    centre = np.average(readings(view, layer.mass).reshape(-1, 2), 0, layer.mass.values.ravel())
    assert centre == pytest.approx(np.average(points[:, 0], 0, mass[:, 0]))
    assert layer.has_discs == (count < 1000) == (layer.has_data.mean() < 0.1)


def test_a_volume_looks_the_same_as_an_even_grid_and_as_places():
    mass = np.random.default_rng(0).random((4, 5, 6))
    image, voxels = Measure(mass, 1.0, "volume"), Geometry((2, 2, 2), (0, 0, 0))
    even = views_of(image, image, Layout(voxels, voxels, "map"))
    placed = views(2 * mesh(range(6), range(5), range(4)) + 1, ruler=Ruler(), cell=2)
    for *both, expected in zip(
        even, placed, (mass.sum(0), mass.sum(1)[::-1], mass.sum(2)[::-1]), strict=True
    ):
        for view in both:
            assert view.layers(mass, mass)[0].mass.values == pytest.approx(expected)
        assert np.array(both[0].box) == pytest.approx(np.array(both[1].box))


def test_painting_by_axes_gives_what_painting_by_samples_does(monkeypatch):
    random = np.random.default_rng(0)
    cells = Places(mesh(np.arange(12) * 30, np.sort(random.uniform(-50, 60, 7))), DEGREE)
    image = Measure(random.random((7, 12)), 1, "map", missing=random.random((7, 12)) < 0.2)
    [view] = views_of(image, image, Layout(cells, cells, "map"), pixels_a_cell=8)
    quick, _ = view.layers(image.mass, image.mass)
    monkeypatch.setattr(painting, "_painted_by_axes", painting._painted_by_samples)
    slow, _ = view.layers(image.mass, image.mass)
    assert quick.mass.values == pytest.approx(slow.mass.values) and (quick.has_data == slow.has_data).all()
    assert quick.shown.values == pytest.approx(slow.shown.values)
