"""Flow decomposition, local re-optimisation, and the pricing of any plan."""

import numpy as np
import oracles
import pictures
import problems
import pytest

from wassimg.kernels.workers import Workers
from wassimg.transport.discrete.windows import reoptimised
from wassimg.transport.flow.decomposition import decompose
from wassimg.transport.problems.moves import UNIT, Moves, completed, leftovers
from wassimg.transport.proof.pricing import plan_cost


def decomposed(source, target, halvings=0):
    posed = problems.posed(source, target)
    fluxes = problems.fluxes_of(problems.flow_between(posed.problem), halvings)
    moves, _ = decompose(posed.problem, fluxes, 0.01, Workers())
    return posed, moves, -fluxes.potential_at(posed.problem.target.chart)


def unmatched(problem, moves):
    return sum(left.sum() for left in leftovers(problem, moves)) / UNIT


@pytest.mark.parametrize("shape", [(30, 40), (21, 28), (45, 60), (1, 40)])
@pytest.mark.parametrize("make", [pictures.smooth, pictures.spiky, pictures.sparse])
def test_a_decomposed_flow_is_a_plan_with_few_rows(make, shape):
    source, target = make((30, 40), 0), make(shape, 1)
    truth = oracles.discrete_distance(source, target)
    for halvings, most in [(0, 1.1 * truth), (2, 1.25 * truth)]:
        posed, moves, _ = decomposed(source, target, halvings)
        assert unmatched(posed.problem, moves) < 1e-12 and moves.amounts.min() > 0
        assert len(moves.amounts) <= 8 * max(source.size, target.size)
        assert truth - 1e-9 <= posed.distance(plan_cost(posed.problem, moves)) <= most


def test_a_long_flow_bundles_its_parcels_and_still_delivers_them_all():
    source = np.pad(pictures.noise((60, 60), 0), [(0, 45), (0, 336)])
    posed, moves, _ = decomposed(source, np.roll(source, (45, 336), (0, 1)))
    assert unmatched(posed.problem, moves) < 1e-12 and len(moves.amounts) <= 8 * 60 * 60
    assert 339 <= posed.distance(plan_cost(posed.problem, moves)) <= 1.002 * 339


@pytest.mark.parametrize("shape", [(48, 48), (13, 13, 13)])
def test_windows_keep_the_sums_and_take_most_of_the_excess(shape):
    source, target = pictures.noise(shape, 0), pictures.noise(shape, 1)
    posed, moves, weights = decomposed(source, target)
    better, _ = reoptimised(posed.problem, moves, weights, 512, 0.0, Workers())
    truth = oracles.distance_on_one_grid(source, target)
    before, after = (posed.distance(plan_cost(posed.problem, plan)) - truth for plan in (moves, better))
    assert unmatched(posed.problem, better) < 1e-12 and -1e-9 <= after <= before / 2


@pytest.mark.parametrize("seed", range(20))
def test_no_moves_however_wrong_are_priced_below_the_distance(seed):
    source, target = pictures.spiky((6, 7), seed), pictures.noise((6, 7), seed + 50)
    posed, random = problems.posed(source, target, "discrete"), np.random.default_rng(seed)
    problem, rows = posed.problem, seed * 3
    ends = (
        random.integers(side, size=rows, dtype=np.int32)
        for side in (len(problem.source), len(problem.target))
    )
    moves = Moves(*ends, (random.normal(0.01, 0.02, rows) * UNIT).astype(np.int64))
    assert posed.distance(plan_cost(problem, moves)) >= oracles.discrete_distance(source, target)


def test_completing_a_plan_costs_no_more_than_was_charged():
    posed, moves, _ = decomposed(pictures.smooth((20, 20), 0), pictures.smooth((20, 20), 1))
    half = Moves(*(np.ascontiguousarray(column[::2]) for column in moves))
    whole = completed(posed.problem, half)
    assert unmatched(posed.problem, whole) < 1e-12
    assert plan_cost(posed.problem, whole) <= plan_cost(posed.problem, half)


@pytest.mark.parametrize(
    ("ends", "amounts"), [([0, 0, 0], [-(2**63), -(2**63), 2**58]), ([-1], [2**58]), ([1], [1])]
)
def test_moves_that_overflow_or_lead_nowhere_prove_nothing(ends, amounts):
    problem = problems.posed(pictures.dot(1), pictures.dot(11)).problem
    ends = np.array(ends, np.int32)
    assert plan_cost(problem, Moves(ends, 0 * ends, np.array(amounts))) == np.inf
