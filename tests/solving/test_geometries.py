"""Places of every kind, against POT on the true distances."""

import numpy as np
import oracles
import pytest
import xarray
from scipy.spatial.distance import cdist

import wassimg

EARTH = 6371.0088


def anywhere(random, count):
    return np.column_stack(
        [random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))]
    )


def near(random, count, centre, spread):
    return random.normal(centre, spread, (count, len(centre)))


def at_a_pole(random, count):
    places = random.uniform((-180, 86), (180, 90), (count, 2))
    places[::7, 1] = 90
    return places


def with_duplicates(random, places):
    """Both sides draw from one small set, so points repeat on each side and coincide between them."""
    return [places[random.integers(len(places) // 2, size=len(places))] for _ in range(2)]


def antipodal(random, count):
    places = near(random, count, (20, 35), 10.0 ** random.integers(-6, 1))
    return places, places * (1, -1) + (180, 0)


def far_clusters(random, count, centres, spread):
    return [
        np.concatenate([near(random, count // 3, centre, spread) for centre in centres]) for _ in range(2)
    ]


ON_THE_GLOBE = {
    "all over": lambda random, count: (anywhere(random, count), anywhere(random, count + 9)),
    "one pole": lambda random, count: (at_a_pole(random, count), at_a_pole(random, count)),
    "pole to pole": lambda random, count: (at_a_pole(random, count), -at_a_pole(random, count)),
    "date line": lambda random, count: (
        (near(random, count, (179, -20), 2) + 180) % 360 - 180,
        near(random, count, (182, -20), 2),
    ),
    "antipodes": antipodal,
    "one street": lambda random, count: [near(random, count, (13.4, 52.5), 1e-4) for _ in range(2)],
    "duplicates": lambda random, count: with_duplicates(random, anywhere(random, count)),
    "far clusters": lambda random, count: far_clusters(random, count, [(0, 0), (180, 1), (70, 80)], 0.01),
}
IN_FLAT_SPACE = {
    "square": lambda random, count: random.uniform(0, 100, (2, count, 2)),
    "far from the origin": lambda random, count: [near(random, count, (5e5, 6e6), 3) for _ in range(2)],
    "a line": lambda random, count: random.uniform(0, 100, (2, count, 1)) * (3, 4),
    "duplicates": lambda random, count: with_duplicates(random, random.uniform(0, 9, (count, 2))),
    "far clusters": lambda random, count: far_clusters(random, count, [(0, 0), (1e5, 0), (3e4, 9e4)], 1),
    "cube": lambda random, count: random.uniform(0, 100, (2, count, 3)),
    "a tilted sheet": lambda random, count: random.uniform(0, 9, (2, count, 2)) @ [[1, 0, 2], [0, 1, 3]],
}
SMALL_AND_LARGE = pytest.mark.parametrize(("count", "seed"), [(30, 0), (30, 1), (900, 2)])
WITH_AND_WITHOUT_MASS_COST = pytest.mark.parametrize("is_priced", [False, True], ids=["scaled", "mass cost"])


def points(mass, places, axes):
    return xarray.DataArray(
        mass, {axis: ("n", along) for axis, along in zip(axes, places.T, strict=False)}, "n"
    )


def assert_agrees_with_pot(random, places, lengths, axes, is_priced):
    masses = [random.random(len(side)) ** 3 + 1e-3 for side in places]
    mass_cost = float(np.quantile(lengths[lengths > 0], 0.1)) if is_priced else None
    truth = oracles.least_cost(*masses, lengths, mass_cost)
    ends = [points(mass, side, axes) for mass, side in zip(masses, places, strict=True)]
    result = wassimg.compare(*ends, mass_cost=mass_cost, plan=True, volume=places[0].shape[1] == 3)
    slack = 1e-9 * truth  # POT's own
    assert result.converged and result.lower - slack <= truth <= result.upper + slack
    assert result.upper - result.lower <= 0.01 * result.upper
    travel = result.plan.mass @ lengths[result.plan.source[:, 0], result.plan.target[:, 0]]
    lost = mass_cost * (result.destroyed_mass + result.created_mass) if is_priced else 0
    assert truth - slack <= travel + lost <= result.upper + slack
    rough = wassimg.compare(*ends, mass_cost=mass_cost, tol=0.2, volume=places[0].shape[1] == 3)
    assert rough.lower - slack <= truth <= rough.upper + slack


@pytest.mark.parametrize("kind", ON_THE_GLOBE)
@SMALL_AND_LARGE
@WITH_AND_WITHOUT_MASS_COST
def test_on_the_globe(kind, count, seed, is_priced):
    random = np.random.default_rng(seed)
    places = ON_THE_GLOBE[kind](random, count)
    assert_agrees_with_pot(random, places, oracles.great_circles(*places, EARTH), ("lon", "lat"), is_priced)


@pytest.mark.parametrize("kind", IN_FLAT_SPACE)
@SMALL_AND_LARGE
@WITH_AND_WITHOUT_MASS_COST
def test_in_flat_space(kind, count, seed, is_priced):
    random = np.random.default_rng(seed)
    places = IN_FLAT_SPACE[kind](random, count)
    assert_agrees_with_pot(random, places, cdist(*places), "xyz", is_priced)


@pytest.mark.parametrize("cut", [0, 7])
def test_a_global_grid_with_both_poles_cut_at_any_meridian(cut):
    latitudes, longitudes = np.linspace(90, -90, 37), np.arange(0, 360, 7.5)
    masses = np.random.default_rng(3).random((2, 37, 48)) ** 4
    places = np.stack(np.meshgrid(longitudes, latitudes), axis=-1).reshape(-1, 2)
    truth = oracles.least_cost(*masses, oracles.great_circles(places, places, EARTH))
    source, target = (xarray.DataArray(mass, {"lat": latitudes, "lon": longitudes}) for mass in masses)
    target = target.assign_coords(lon=(longitudes + 7.5 * cut) % 360 - 7.5 * cut).sortby("lon")
    result = wassimg.compare(source, target, units="map")
    assert result.lower <= truth <= result.upper <= result.lower / 0.99


def test_sparse_points_that_moved_a_little_are_not_taken_as_one():
    before, after = (points(np.ones(2), np.array([[x, 0], [1e6 + x, 0]]), "xy") for x in (0.0, 0.05))
    assert wassimg.compare(before, after).distance == pytest.approx(0.05)


@pytest.mark.parametrize("count", [1, 600])
def test_twins_a_last_bit_apart_against_their_antipodes(count):
    """Their usual spacing is then no unit to measure the globe in."""
    random = np.random.default_rng(0)
    places = near(random, count, (10, 50), 1e-3)
    ends = np.r_[places, np.nextafter(places, 99)], places * (1, -1) + (180, 0)
    assert_agrees_with_pot(random, ends, oracles.great_circles(*ends, EARTH), ("lon", "lat"), False)


def test_between_antipodes_a_tolerance_below_the_rounding_ends_with_a_warning():
    random = np.random.default_rng(1)
    ends = [points(random.random(30), places, ("lon", "lat")) for places in antipodal(random, 30)]
    with pytest.warns(wassimg.AccuracyWarning, match="no more progress"):
        wassimg.compare(*ends, tol=1e-12)
