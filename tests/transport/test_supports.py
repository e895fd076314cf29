"""Supports that no one lattice fits, and plans between whole cells."""

import math

import numpy as np
import oracles
import pictures
import problems
import pytest
import xarray
from scipy.spatial.distance import cdist

import wassimg
from wassimg.kernels.workers import Workers
from wassimg.measures import Places
from wassimg.options import Accuracy
from wassimg.transport.discrete.ascent import entropic_plan
from wassimg.transport.discrete.between_points import PointSolve
from wassimg.transport.geometry.points.clusters import Clusters
from wassimg.transport.geometry.points.morton import BEGIN, END, morton_tree
from wassimg.transport.goal import Goal
from wassimg.transport.problems.moves import UNIT, Moves, amounts_of, north_west_corner
from wassimg.transport.problems.posing import Image, pose_points
from wassimg.transport.proof.pooling import Pools, pooled_cost
from wassimg.transport.record import Record
from wassimg.transport.solver import solve

EARTH, COUNT = 6371.0088, 1200


def towns(random, count, spread, dimensions=2):
    centres = np.resize(random.uniform(-60, 60, (count, dimensions)), (COUNT, dimensions))
    return random.normal(centres, spread, (2, COUNT, dimensions))


def with_strays(random, *strays):
    places = random.normal(50, 1e-3, (2, COUNT, 2))
    for side, place in enumerate(strays):
        places[side, 0] = place
    return places


def one_point_elsewhere(random):
    """Most pairs of towns exchange nothing, though their potentials may be tied."""
    places = towns(random, 6, 0.01)
    places[0, 0] = places[0, 1] + 0.001
    return places


LAYOUTS = {
    "a stray on each side": lambda random: with_strays(random, (0, 0), (0, 1e-3)),
    "a stray on one side": lambda random: with_strays(random, (0, 0)),
    "two towns": lambda random: towns(random, 2, 0.01),
    "many villages": lambda random: towns(random, 100, 1e-3),
    "one point elsewhere": one_point_elsewhere,
    "towns of districts": lambda random: towns(random, 2, 0) + towns(random, 6, 1e-3) / 1e4,
}


def after_the_clusters(places, radius=None, mass_cost=math.inf, total=1.0):
    """The bounds before any later step can mend them."""
    images = [
        Image(np.full(COUNT, 1 / COUNT), Places(side, radius), mass)
        for side, mass in zip(places, (1.0, total), strict=True)
    ]
    posed = pose_points(*images, 1e-6, mass_cost, Workers())
    best, goal = Record.of(posed.problem), Goal(posed.problem, Accuracy(tol=0.005))
    steps = (step.activity for step in PointSolve(posed.problem, goal, best, Workers()).steps())
    assert "clusters" in steps
    assert next(step for step in steps if step != "clusters")
    return posed.enclose(best.lower, best.upper)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("radius", [None, EARTH], ids=["plane", "globe"])
def test_the_joined_clusters_enclose_the_distance_closely(layout, radius):
    places = LAYOUTS[layout](np.random.default_rng(0))
    lengths = oracles.great_circles(*places, radius) if radius else cdist(*places)
    truth = oracles.least_cost(np.ones(COUNT), np.ones(COUNT), lengths)
    lower, upper = after_the_clusters(places, radius)
    assert lower <= truth * (1 + 1e-9) and truth * (1 - 1e-9) <= upper <= 1.01 * lower


@pytest.mark.parametrize("mass_cost", [0.003, 1.0])
@pytest.mark.parametrize("total", [1.0, 0.99])
def test_with_a_mass_cost_each_cluster_settles_its_own_excess(mass_cost, total):
    places = towns(np.random.default_rng(1), 3, 0.01, dimensions=3)
    masses = np.full(COUNT, 1 / COUNT), np.full(COUNT, total / COUNT)
    truth = oracles.least_cost(*masses, cdist(*places), mass_cost)
    lower, upper = after_the_clusters(places, None, mass_cost, total)
    assert lower <= truth * (1 + 1e-9) and truth * (1 - 1e-9) <= upper <= 1.01 * lower


def test_the_digits_of_clusters_do_not_depend_on_the_threads():
    places = one_point_elsewhere(np.random.default_rng(2))
    ends = [
        xarray.DataArray(np.ones(COUNT), {"x": ("n", x), "y": ("n", y)}, "n")
        for x, y in places.swapaxes(1, 2)
    ]
    one, three = (wassimg.compare(*ends, threads=threads) for threads in (1, 3))
    assert (one.lower, one.upper) == (three.lower, three.upper)


def test_a_line_is_one_cluster_and_a_distant_point_another():
    line = np.linspace(0, 1, 5000)[:, None] * (3, 1)
    assert np.bincount(Clusters.of(np.r_[line, [[20, 20]]]).labels).tolist() == [5000, 1]
    assert len(Clusters.of(np.r_[line, [[20, 20]]], least_gap=30).low) == 1


def test_a_stray_point_leaves_the_leaves_of_the_tree_compact():
    points = np.r_[np.random.default_rng(0).random((4000, 2)), [[1e9, 1e9]]]
    tree = morton_tree(points, 16)
    assert sorted(tree.order) == list(range(len(points)))
    assert (
        max(np.ptp(points[tree.order[leaf[BEGIN] : leaf[END]]], axis=0).max() for leaf in tree.leaves) < 0.2
    )


def test_a_grid_with_both_poles_is_its_own_lattice():
    places = np.stack(np.meshgrid(np.arange(0, 360, 10.0), np.linspace(-90, 90, 19)), axis=-1)
    places[[0, -1], :, 0] = 0
    masses = np.random.default_rng(0).random((2, 19, 36))
    images = [Image(mass / mass.sum(), Places(places, EARTH)) for mass in masses]
    assert pose_points(*images, 1000.0, math.inf, Workers()).problem.lattice.counts == (36, 19, 1)


def test_moves_within_a_cell_start_from_the_nearest_neighbours():
    posed = problems.posed(np.ones((48, 48)), np.ones((42, 42)))
    problem, best = posed.problem, Record.of(posed.problem)
    steps = PointSolve(problem, Goal(problem, Accuracy()), best, Workers()).steps()
    assert "local re-optimisation" in (step.activity for step in steps)
    assert best.lower >= 0.999 * problem.source.mass @ cdist(
        problem.source.points, problem.target.points
    ).min(axis=1)


@pytest.mark.parametrize("mass_cost", [np.inf, 3.0])
def test_an_entropic_plan_overfills_nothing_and_is_completed_to_a_close_bound(mass_cost):
    source = pictures.smooth((30, 30), 0)
    problem = problems.posed(source, source[:-1, :-1], mass_cost=mass_cost).problem
    exact = solve(Goal(problem, Accuracy(1e-9)), Workers()).best
    moves, _, _ = entropic_plan(problem, exact.weights(), 0.025, 6, Workers())
    for side, ends in ((problem.source, moves.sources), (problem.target, moves.sinks)):
        assert (np.bincount(ends, moves.amounts / UNIT, len(side)) <= side.mass * (1 + 1e-6)).all()

    best = Record.of(problem)
    best.raise_lower(0.9 * exact.lower, exact.weights())
    list(PointSolve(problem, Goal(problem, Accuracy()), best, Workers())._round_entropic_plans(1.0))
    assert exact.lower <= best.plan.cost <= 1.05 * exact.upper


def test_a_loose_tolerance_spares_a_small_problem_the_optimum():
    pair = pictures.smooth((32, 32), 0), pictures.smooth((32, 32), 1)
    exact, loose = (wassimg.compare(*pair, model="discrete", tol=tol) for tol in (None, 0.02))
    assert exact.upper - exact.lower < 1e-9 < loose.upper - loose.lower <= 0.02 * loose.upper
    assert loose.lower <= exact.distance <= loose.upper


@pytest.mark.parametrize("sides", [(40, 40), (40, 33)])
@pytest.mark.parametrize("mass_cost", [math.inf, 3.0])
def test_any_moves_between_pools_cost_at_least_the_distance(sides, mass_cost):
    source, target = (pictures.smooth((side, side), seed) for seed, side in enumerate(sides))
    problem = problems.posed(source, target, mass_cost=mass_cost).problem
    lengths, price = cdist(problem.source.points, problem.target.points), problem.mass_cost
    truth = oracles.least_cost(
        problem.source.mass, problem.target.mass, lengths, price if price < math.inf else None
    )
    pools = [
        Pools.of(side, problem.lattice.coarser, problem.lattice) for side in (problem.source, problem.target)
    ]
    in_order = north_west_corner(*(amounts_of(side.cloud.mass) for side in pools))
    for moves in (in_order, in_order._replace(amounts=in_order.amounts // 2), Moves.none()):
        assert truth <= pooled_cost(problem, *pools, moves) < math.inf
    assert pooled_cost(problem, *pools, in_order._replace(amounts=-in_order.amounts)) == math.inf


@pytest.mark.parametrize("shape", [(200, 240), (36, 40, 44)])
def test_pools_keep_the_mass_and_the_moments_of_their_points(shape):
    problem = problems.posed(*np.random.default_rng(0).random((2, *shape))).problem
    cloud = problem.source
    pooled, variances = Pools.of(cloud, problem.lattice.coarser.coarser, problem.lattice)
    assert pooled.mass @ pooled.points == pytest.approx(cloud.mass @ cloud.points)
    squares = cloud.mass @ (cloud.points**2).sum(axis=1)
    assert 0 <= pooled.mass @ ((pooled.points**2).sum(axis=1) + variances) - squares < 1e-4


def test_a_large_picture_that_moved_far_is_bounded_by_its_shift():
    source = np.zeros((300, 700))
    source[:, :300] = pictures.smooth((300, 300), 0) + 0.1
    result = wassimg.compare(source, np.roll(source, 400, axis=1), model="discrete", units="pixels")
    assert result.lower <= 400 <= result.upper <= 404


@pytest.mark.parametrize(("shortfall", "may_move"), [(0.75, True), (2.0, False)])
def test_moves_on_a_sphere_are_ruled_out_only_beyond_the_error_of_its_places(shortfall, may_move):
    images = [Image(np.ones(1), Places(np.array([[lon, 0.0]]), EARTH)) for lon in (-5e-4, 5e-4)]
    longest = EARTH * (math.radians(1e-3) - shortfall * 2.0**-46)
    assert (pose_points(*images, 1.0, longest / 2, Workers()).problem is not None) == may_move
