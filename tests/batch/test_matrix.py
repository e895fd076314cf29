"""Each entry of a matrix is the distance that `compare` gives, whether it was mirrored or solved."""

import multiprocessing
import pickle

import numpy as np
import pictures
import pytest
import xarray

import wassimg

RANDOM = np.random.default_rng(0)
DOTS = [pictures.dot(column) for column in (0, 2, 9)]


def grid(size, step, unit):
    axes = {axis: (axis, step * np.arange(size), {"units": unit}) for axis in "yx"}
    return xarray.DataArray(RANDOM.random((size, size)), axes, ("y", "x"))


def stations(count):
    places = {"lon": ("n", RANDOM.uniform(-180, 180, count)), "lat": ("n", RANDOM.uniform(-80, 80, count))}
    return xarray.DataArray(RANDOM.random(count), places, ("n",))


MAPS = [grid(4, 1.0, "km"), grid(5, 700.0, "m"), grid(3, 2.0, "km")]
CASES = {
    "maps in km and m": (MAPS, {"units": "map"}, 6),
    "with a mass cost": (MAPS, {"units": "map", "mass_cost": 1.5}, 8),
    "pixels of three sizes": (MAPS, {"units": "pixels"}, 6),
    "stretched": ([RANDOM.random(shape) for shape in ((3, 4), (6, 8), (5, 2))], {"align": "stretch"}, 8),
    "volumes": ([RANDOM.random((3, 4, 2 + k)) for k in range(3)], {"volume": True, "units": "pixels"}, 6),
    "stations": ([stations(count) for count in (5, 7, 9)], {}, 6),
}


@pytest.mark.parametrize("case", CASES)
def test_every_entry_is_that_of_its_own_direction(case):
    images, options, solves = CASES[case]
    shown = []
    table = wassimg.distance_matrix(images, jobs=1, progress=lambda _, words: shown.append(words), **options)
    direct = [[wassimg.compare(a, b, model="discrete", **options).distance for b in images] for a in images]
    assert np.asarray(table) == pytest.approx(np.array(direct), rel=1e-6, abs=1e-9)
    assert shown[-1] == f"{solves} of {solves} pairs"


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_the_bounds_survive_pickling(protocol):
    table = wassimg.distance_matrix(DOTS, jobs=1)
    copy = pickle.loads(pickle.dumps(table, protocol))
    assert isinstance(copy, wassimg.DistanceMatrix) and np.array_equal(copy, table)
    for name in ("lower", "upper", "converged"):
        assert np.array_equal(getattr(copy, name), getattr(table, name))


def test_a_matrix_can_be_made_in_a_pools_worker():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        table = pool.apply(wassimg.distance_matrix, (DOTS,), {"units": "pixels", "jobs": 2})
    assert table.upper[0].tolist() == pytest.approx([0, 2, 9])


@pytest.mark.parametrize(("rows", "columns"), [(1, 4), (4, 1), (3, 3), (26, 4), (5, 27)])
def test_one_set_against_another_solves_each_entry_once(rows, columns):
    dots, shown = [np.eye(1, 40, column) for column in range(rows + columns)], []
    table = wassimg.distance_matrix(
        dots[:rows],
        against=iter(dots[rows:]),
        units="pixels",
        jobs=1,
        progress=lambda *told: shown.append(told),
    )
    truth = np.arange(rows, rows + columns) - np.arange(rows)[:, None]
    assert (table.lower <= truth).all() and (truth <= table.upper).all() and table.converged.all()
    assert np.asarray(table) == pytest.approx(truth) and len(shown) == rows * columns


@pytest.mark.parametrize("against", [[], "a.png", 3])
def test_against_must_list_images(against):
    with pytest.raises(wassimg.InputError, match="against is"):
        wassimg.distance_matrix(DOTS, against=against)
