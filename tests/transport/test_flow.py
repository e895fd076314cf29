import numpy as np
import oracles
import pictures
import problems
import pytest

from wassimg.kernels.workers import Workers
from wassimg.transport.flow.decomposition import decompose
from wassimg.transport.problems.deposits import supply_of
from wassimg.transport.proof import quadrature
from wassimg.transport.proof.flows import OnLattice
from wassimg.transport.proof.pricing import plan_cost
from wassimg.transport.semidiscrete.flows import gathering_flow


def flow_bound(source, target, detail, halvings=0):
    posed = problems.posed(source, target, "semidiscrete")
    on_lattice = OnLattice(posed.problem)
    fluxes = problems.fluxes_of(gathering_flow(on_lattice, posed.problem.lattice, Workers()), halvings)
    return posed.distance(on_lattice.upper_bound(fluxes, detail, Workers()))


def test_gathering_alone_costs_the_floor():
    image = pictures.noise((5, 7), 0)
    assert oracles.FLOOR <= flow_bound(image, image, 32) <= 1.001 * oracles.FLOOR


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("width", [1.0, 0.4, 3.0])
def test_quadrature_errs_upwards_for_any_fluxes(seed, width):
    random = np.random.default_rng(seed)
    down, supply, sinks = np.zeros((4, 3), np.float32), random.normal(size=(3, 3)), random.normal(size=(3, 3))
    down[1:3] = random.normal(size=(2, 3))
    across = np.zeros((3, 4))
    across[:, 1:3] = np.cumsum(supply - np.diff(down, axis=0), axis=1)[:, :2]
    y, x = (np.indices((600, 600)) + 0.5) / 600 - 0.5
    gather = (1 - 1 / (2 * np.maximum(abs(x), abs(y))) ** 2) / 2
    integral = sum(
        np.hypot(
            width * (across[i, j] * (0.5 - x) + across[i, j + 1] * (0.5 + x) + sinks[i, j] * gather * x),
            down[i, j] * (0.5 - y) + down[i + 1, j] * (0.5 + y) + sinks[i, j] * gather * y,
        ).mean()
        for i, j in np.ndindex(3, 3)
    )
    for detail, within in ((3, 1.15), (16, 1.005)):
        cost = quadrature.field_cost(
            supply, sinks, down, width, quadrature.gathering_rule(detail, detail), np.empty(3), 0, 3
        )
        assert integral <= cost <= within * integral


@pytest.mark.parametrize(
    "shapes", [[(13, 19), (13, 19)], [(1, 40), (1, 40)], [(17, 9), (7, 11)], [(5, 6), (19, 20)]]
)
@pytest.mark.parametrize("halvings", [0, 2])
def test_any_flow_is_an_upper_bound_for_a_density(shapes, halvings):
    source, target = pictures.spiky(shapes[0], 1), pictures.smooth(shapes[1], 2)
    below, above = oracles.enclosure(source, target, "semidiscrete")
    assert below <= flow_bound(source, target, 3, halvings) <= 1.3 * above


@pytest.mark.parametrize("mass_cost", [0.6, 2, 50])
@pytest.mark.parametrize("shape", [(30, 33), (9, 10, 11)])
def test_a_flow_is_in_balance_and_decomposes_into_a_good_plan(shape, mass_cost):
    source, target = pictures.smooth(shape, 1), 1.2 * pictures.smooth(shape, 2)
    posed = problems.posed(source, target, mass_cost=mass_cost)
    problem = posed.problem
    fluxes = problems.fluxes_of(problems.flow_between(problem))
    outflow = sum(np.diff(faces, axis=2 - axis, append=0) for axis, faces in enumerate(fluxes.faces))
    supply = supply_of(problem.source, problem.target, problem.lattice)
    assert np.abs(outflow + fluxes.lost - supply).max() <= 1e-3 * np.abs(supply).max()
    truth = oracles.distance_on_one_grid(source, target, mass_cost=mass_cost)
    moves, _ = decompose(problem, fluxes, 0.01, Workers())
    assert truth <= posed.distance(plan_cost(problem, moves)) <= 1.02 * truth


def test_a_flow_gets_no_shortcut_through_the_border():
    source, target = np.zeros((2, 1, 32))
    source[0, 0] = target[0, 31] = 1
    problem = problems.posed(source, target, "semidiscrete").problem
    on_lattice = OnLattice(problem)
    fluxes = problems.fluxes_of(gathering_flow(on_lattice, problem.lattice, Workers()))
    fluxes.faces[1, 0, 0, :32] = (target - source) * fluxes.scale
    assert on_lattice.upper_bound(fluxes, 3, Workers()) >= 31
