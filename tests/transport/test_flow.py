import numpy as np
import oracles
import pictures
import problems
import pytest
from wassimg.transport.flow.pyramid import Flow

from wassimg.kernels.workers import Workers
from wassimg.transport.flow import bounds
from wassimg.transport.flow.lattice import Lattice


def flow_bound(source, target, model, detail, halvings=0, **options):
    posed = problems.posed(source, target, model, **options)
    flow = Flow(posed.problem, Lattice.around(posed.problem.source, posed.problem.target), Workers())
    while flow.halvings > halvings:
        flow.refine()
    return posed.distance(flow.upper_bound(detail))


def test_gathering_alone_costs_the_floor():
    image = pictures.noise((5, 7), 0)
    assert oracles.FLOOR <= flow_bound(image, image, "semidiscrete", 32) <= 1.001 * oracles.FLOOR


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
        cost = bounds.field_cost(
            supply, sinks, down, width, bounds.gathering_rule(detail, detail), np.empty(3), 0, 3
        )
        assert integral <= cost <= within * integral


@pytest.mark.parametrize("model", ["semidiscrete", "discrete"])
@pytest.mark.parametrize(
    "shapes", [[(13, 19), (13, 19)], [(1, 40), (1, 40)], [(17, 9), (7, 11)], [(5, 6), (19, 20)]]
)
@pytest.mark.parametrize("halvings", [0, 2])
def test_any_flow_is_an_upper_bound(model, shapes, halvings):
    source, target = pictures.spiky(shapes[0], 1), pictures.smooth(shapes[1], 2)
    below, above = oracles.enclosure(source, target, model)
    assert below <= flow_bound(source, target, model, 3, halvings) <= 1.3 * above


@pytest.mark.parametrize("price", [0.6, 2, 50])
@pytest.mark.parametrize("halvings", [0, 2])
def test_a_flow_that_leaks_is_an_upper_bound(price, halvings):
    source, target = pictures.smooth((30, 33), 1), 1.2 * pictures.smooth((30, 33), 2)
    truth = oracles.priced_distance(source, target, price)
    bound = flow_bound(source, target, "discrete", 3, halvings, price=price)
    assert truth <= bound <= (3 if halvings else 1.15) * truth
