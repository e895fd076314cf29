"""Strands, windows, and the pricing of any plan."""

import numpy as np
import oracles
import pictures
import problems
import pytest
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.flow.strands import strands

from wassimg.kernels.workers import Workers
from wassimg.transport.exact.windows import improved, probed_gain
from wassimg.transport.flow import ropes
from wassimg.transport.flow.lattice import Lattice
from wassimg.transport.moves import UNIT, Moves, completed, leftovers
from wassimg.transport.proof.plans import plan_cost


def stranded(source, target, halvings=0):
    posed = problems.posed(source, target, "discrete")
    problem = posed.problem
    flow = Flow(problem, Lattice.around(problem.source, problem.target), Workers())
    while flow.halvings > halvings:
        flow.refine()
    fluxes = flow.fluxes()
    return posed, strands(problem, fluxes, Workers()), fluxes.weights_at(problem.sites.points)


def unmatched(problem, moves):
    return sum(left.sum() for left in leftovers(problem, moves)) / UNIT


@pytest.mark.parametrize("halvings", [0, 2])
@pytest.mark.parametrize("shape", [(30, 40), (21, 28), (45, 60), (1, 40)])
@pytest.mark.parametrize("make", [pictures.smooth, pictures.spiky, pictures.sparse])
def test_strands_are_a_plan_with_few_rows(make, shape, halvings):
    source, target = make((30, 40), 0), make(shape, 1)
    posed, moves, _ = stranded(source, target, halvings)
    assert unmatched(posed.problem, moves) < 1e-12 and moves.amounts.min() > 0
    assert len(moves.amounts) <= 8 * max(source.size, target.size)
    truth = oracles.discrete_distance(source, target)
    assert (
        truth - 1e-9 <= posed.distance(plan_cost(posed.problem, moves)) <= (1.25 if halvings else 1.1) * truth
    )


def test_windows_keep_the_sums_and_a_sample_foretells_their_gain():
    posed, moves, weights = stranded(pictures.noise((200, 200), 0), pictures.noise((200, 200), 1))
    better = improved(posed.problem, moves, weights, 400, 0.0, Workers())
    gain = plan_cost(posed.problem, moves) - plan_cost(posed.problem, better)
    assert unmatched(posed.problem, better) < 1e-12 and gain > 0.01
    assert probed_gain(posed.problem, moves, weights, 400, Workers())[0] == pytest.approx(gain, rel=0.15)


@pytest.mark.parametrize("seed", range(20))
def test_no_moves_however_wrong_are_priced_below_the_distance(seed):
    source, target = pictures.spiky((6, 7), seed), pictures.noise((6, 7), seed + 50)
    posed, random = problems.posed(source, target, "discrete"), np.random.default_rng(seed)
    problem, rows = posed.problem, seed * 3
    ends = (
        random.integers(side, size=rows, dtype=np.int32)
        for side in (problem.source.pixels, problem.site_count)
    )
    moves = Moves(*ends, (random.normal(0.01, 0.02, rows) * UNIT).astype(np.int64))
    assert posed.distance(plan_cost(problem, moves)) >= oracles.discrete_distance(source, target)


def test_completing_a_plan_costs_no_more_than_was_charged():
    posed, moves, _ = stranded(pictures.smooth((20, 20), 0), pictures.smooth((20, 20), 1))
    half = Moves(*(np.ascontiguousarray(column[::2]) for column in moves))
    whole = completed(posed.problem, half)
    assert unmatched(posed.problem, whole) < 1e-12
    assert plan_cost(posed.problem, whole) <= plan_cost(posed.problem, half)


def test_ropes_keep_their_order_through_cuts_and_joins():
    random, pool, rope = np.random.default_rng(0), ropes.new_pool(1000), 0
    masses = random.integers(1, 9, 40)
    owners = np.repeat(np.arange(40), masses)
    for owner, mass in enumerate(masses):
        rope = ropes.join(pool, rope, ropes.new_piece(pool, owner, mass))
    for at in random.integers(len(owners) + 1, size=100):
        left, right = ropes.cut(pool, rope, at)
        rope, owners = ropes.join(pool, right, left), np.roll(owners, -at)
    found = []
    while rope:
        owner, mass, rope = ropes.take_first(pool, rope)
        found += [owner] * mass
    assert found == owners.tolist()
