import numpy as np
import pytest
from oracles import priced_distance
from scipy import ndimage
from scipy.spatial.distance import cdist

import wassimg
from wassimg.transport.problems.grouping import Runs, groups_of, may_move, packed


@pytest.mark.parametrize("share", [0, 0.1, 0.4, 0.6, 1])
def test_components_are_those_of_scipy(share):
    mask = np.random.default_rng(0).random((70, 90)) < share
    runs = Runs.of(mask)
    labels = ndimage.label(mask, np.ones((3, 3)))[0]
    assert (runs.components().repeat(runs.stops - runs.starts) + 1).tolist() == labels[mask].tolist()


@pytest.mark.parametrize("reach", [(1, 1), (6, 6), (2, 9)])
def test_packing_keeps_every_offset_that_is_within_reach(reach):
    random = np.random.default_rng(1)
    pixels = np.unique(
        random.integers(0, 900, (2, 40)).repeat(12, 1) + random.integers(0, 30, (2, 480)), axis=1
    )
    moved = packed(pixels, groups_of(pixels, reach), reach)
    before, after = (each[:, :, None] - each[:, None] for each in (pixels, moved))
    near = [(reach >= abs(offsets).T).all(axis=2) for offsets in (before, after)]
    assert (near[0] == near[1]).all() and (before == after).all(axis=0)[near[0]].all()
    assert np.ptp(moved, axis=1).prod() < np.ptp(pixels, axis=1).prod() / 2

    is_source = random.random(pixels.shape[1]) < 0.5
    has_partner = (near[0] & (is_source[:, None] != is_source)).any(axis=1)
    assert may_move(pixels, is_source, reach)[has_partner].all()


@pytest.mark.parametrize("cost", [0.6, 1.5, 3, 7.3])
def test_a_distance_between_scattered_changes_is_exact_and_its_potential_feasible(cost):
    random, (source, target) = np.random.default_rng(2), np.zeros((2, 150, 200))
    for top, left in random.integers(0, (140, 190), (9, 2)):
        source[top : top + 5, left : left + 6], target[top + 2 : top + 7, left : left + 6] = random.random(
            (2, 5, 6)
        )
    result = wassimg.compare(source, target, mass_cost=cost, units="pixels", plan=True, gradient=True)
    truth, plan = priced_distance(source, target, cost), result.plan
    assert result.lower - 1e-9 <= truth <= result.upper + 1e-9 and result.distance == pytest.approx(truth)
    travel = plan.mass @ np.hypot(*(plan.source - plan.target).T)
    assert travel + cost * (result.destroyed_mass + result.created_mass) == pytest.approx(truth)
    assert (result.gradient * (source - target)).sum() == pytest.approx(truth)
    cells = np.argwhere(source != target)
    slopes = result.gradient[tuple(cells.T)]
    assert (slopes[:, None] - slopes <= cdist(cells, cells) + 1e-6).all()


def test_oblong_pixels_and_unequal_shapes_are_packed_too():
    source, target = np.zeros((90, 300)), np.zeros((100, 280))
    source[5, 5] = source[80, 250] = source[40, 290] = target[6, 9] = target[83, 250] = 1
    result = wassimg.compare(source, target, mass_cost=4, pixel_size=(1, 3), align="pixels")
    assert result.distance == pytest.approx(5 + 8 + 4)
