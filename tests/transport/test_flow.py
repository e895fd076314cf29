import numpy as np
import oracles
import pictures
import pytest

from wassimg.transport.flow import bounds
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.problem import image_problem
from wassimg.transport.runtime.workers import Workers


def solved_flow(source, target, model, spacing=0):
    problem = image_problem(source / source.sum(), target / target.sum(), discrete=model == "discrete")
    flow = Flow(problem.source, problem.target, Workers())
    flow.refine_to(spacing)
    return flow, problem.share / problem.source.pixel


def test_gathering_alone_costs_the_floor():
    flow, _ = solved_flow(*[pictures.noise((5, 7), 0)] * 2, "semidiscrete")
    assert oracles.FLOOR <= flow.cost(32).upper <= 1.001 * oracles.FLOOR


@pytest.mark.parametrize("seed", range(5))
def test_quadrature_errs_upwards_for_any_fluxes(seed):
    random = np.random.default_rng(seed)
    down, supply, sinks = np.zeros((4, 3), np.float32), random.normal(size=(3, 3)), random.normal(size=(3, 3))
    down[1:3] = random.normal(size=(2, 3))
    across = np.zeros((3, 4))
    across[:, 1:3] = np.cumsum(supply - np.diff(down, axis=0), axis=1)[:, :2]
    y, x = (np.indices((600, 600)) + 0.5) / 600 - 0.5
    gather = (1 - 1 / (2 * np.maximum(abs(x), abs(y))) ** 2) / 2
    integral = sum(
        np.hypot(
            across[i, j] * (0.5 - x) + across[i, j + 1] * (0.5 + x) + sinks[i, j] * gather * x,
            down[i, j] * (0.5 - y) + down[i + 1, j] * (0.5 + y) + sinks[i, j] * gather * y,
        ).mean()
        for i, j in np.ndindex(3, 3)
    )
    for detail, within in ((3, 1.1), (16, 1.005)):
        cost = bounds.field_cost(
            supply, sinks, down, bounds.gathering_rule(detail, detail), np.empty(3), 0, 3
        )
        assert integral <= cost <= within * integral


@pytest.mark.parametrize("model", ["semidiscrete", "discrete"])
@pytest.mark.parametrize(
    "shapes", [[(13, 19), (13, 19)], [(1, 40), (1, 40)], [(17, 9), (7, 11)], [(5, 6), (19, 20)]]
)
@pytest.mark.parametrize("spacing", [0, 4])
def test_any_flow_is_an_upper_bound(model, shapes, spacing):
    source, target = pictures.spiky(shapes[0], 1), pictures.smooth(shapes[1], 2)
    flow, unit = solved_flow(source, target, model, spacing)
    below, above = oracles.enclosure(source, target, model)
    assert below <= flow.cost(3).upper * unit <= 1.3 * above
