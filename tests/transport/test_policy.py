"""The choice of the next action, as a table."""

import pytest

from wassimg.transport.goal import Needs
from wassimg.transport.semidiscrete import policy
from wassimg.transport.semidiscrete.policy import (
    STAGES,
    Beckmann,
    CoarseLevels,
    Decomposition,
    Descended,
    Errors,
    ExactSteps,
    Flowed,
    Round,
    Simplex,
    Situation,
    Smoothed,
    SmoothedSteps,
    Traced,
    Windows,
    next_action,
)

GAP, PLAN, FIT, ESTIMATE = Needs(gap=True), Needs(plan=True), Needs(fit=True), Needs()
WEIGHTS, SMOOTHING, SAMPLING = Errors(1, 0.1, 0.1), Errors(0.1, 1, 0.1), Errors(0.1, 0.1, 1)
NEAR, FAR = [(Beckmann(), Flowed(0.6))], [(Beckmann(), Flowed(6.0))]
PLANNED = [(Decomposition(), None), (Windows(0), None)]
LEVELS = [(CoarseLevels(), None)]
SHARE = policy.ESTIMATE_WORK + policy.ESTIMATE_WORK_PER_POINT * 1000
ASKED = {"is_gap_asked_for": True, "exact_work": 1e8, "allowed_gap": 1e-4}
REPEAT = SmoothedSteps(STAGES[0].passes[-1:])


def situation(needs, **changes):
    return Situation(needs, size=1000, work=1e8, gap=0.2, allowed_gap=0.1)._replace(**changes)


def smoothed(stage, errors, work=1e7):
    return [(STAGES[stage], Smoothed(errors, work))]


def descended(errors, action=None, **more):
    return [(action or Round(6), Descended(errors, **more))]


TABLE = {
    "pictures start with a flow": (situation(GAP), [], Beckmann()),
    "few pixels start with the simplex": (situation(GAP, flow_work=2, simplex_work=1), [], Simplex()),
    "scattered sites start with levels": (situation(FIT, is_between_grids=False), [], CoarseLevels()),
    "so does the thesis": (situation(FIT, is_thesis=True), [], CoarseLevels()),
    "the thesis never leaves the raster": (
        situation(GAP, is_thesis=True, gap=9, simplex_work=1, **ASKED),
        LEVELS + descended(WEIGHTS),
        Round(12),
    ),
    "long moves are decomposed for the gap": (situation(GAP), FAR, Decomposition()),
    "and re-optimised": (situation(GAP), FAR + PLANNED[:1], Windows(0)),
    "and get a second flow": (situation(GAP), FAR + PLANNED, Beckmann(is_second=True)),
    "but no third": (situation(GAP), 2 * (FAR + PLANNED), Round(6)),
    "short moves are decomposed only for a plan": (situation(PLAN), NEAR, Decomposition()),
    "and otherwise smoothed": (situation(GAP), NEAR, STAGES[0]),
    "also for cells": (situation(FIT), NEAR, STAGES[0]),
    "a stage whose weights lag is repeated": (situation(GAP), NEAR + smoothed(0, WEIGHTS), REPEAT),
    "unless that did not pay": (situation(GAP), NEAR + 2 * smoothed(0, WEIGHTS), STAGES[1]),
    "too much smoothing leads to the next stage": (situation(GAP), NEAR + smoothed(0, SMOOTHING), STAGES[1]),
    "no stage mends a resampled source": (
        situation(ESTIMATE),
        NEAR + smoothed(0, SAMPLING),
        Round(6, most_work=SHARE - 1e8),
    ),
    "the last stage goes on while it pays": (
        situation(GAP),
        NEAR + smoothed(2, Errors(1, 1)) + smoothed(3, SMOOTHING),
        STAGES[3],
    ),
    "and then the raster takes over": (situation(GAP), NEAR + 2 * smoothed(3, SMOOTHING), Round(6)),
    "a gap beyond the stages goes to the exact cells": (
        situation(GAP, **ASKED),
        NEAR + smoothed(0, SMOOTHING),
        ExactSteps(6e8),
    ),
    "as does a tolerance for the cells": (
        situation(FIT, is_fit_asked_for=True, exact_work=1e8),
        LEVELS + descended(WEIGHTS),
        ExactSteps(6e8),
    ),
    "the raster has the first try": (situation(GAP, **ASKED), LEVELS, Round(6)),
    "and a turn after the exact steps": (
        situation(GAP, work=8e8, **ASKED),
        [*LEVELS, *descended(WEIGHTS), (ExactSteps(6e8), Traced(7e8))],
        Round(12),
    ),
    "exact steps that would take too long are left out": (
        situation(GAP, is_gap_asked_for=True, exact_work=1e12),
        LEVELS + descended(WEIGHTS),
        Round(12),
    ),
    "unasked, they are the last resort": (
        situation(GAP, exact_work=1e8),
        LEVELS + descended(WEIGHTS, possible=frozenset()),
        ExactSteps(policy.MOST_EXACT_WORK),
    ),
    "lost weights start again from a cheap simplex": (
        situation(GAP, gap=2, simplex_work=1e8),
        LEVELS + descended(WEIGHTS),
        Simplex(),
    ),
    "only once": (
        situation(GAP, gap=2, simplex_work=1e8),
        [*LEVELS, *descended(WEIGHTS), (Simplex(), None)],
        Round(6),
    ),
    "a dear simplex is the last resort": (
        situation(PLAN, simplex_work=1e15),
        LEVELS + descended(WEIGHTS, possible=frozenset()),
        Simplex(),
    ),
    "a coarse raster is refined": (situation(GAP), LEVELS + descended(SAMPLING), Round(12, "finer")),
    "smoothing is reduced": (situation(GAP), LEVELS + descended(SMOOTHING), Round(12, "sharper")),
    "unless too few samples see it": (
        situation(GAP),
        LEVELS + descended(SMOOTHING, shared_samples=2),
        Round(12, "finer"),
    ),
    "creeping weights get more smoothing": (
        situation(GAP),
        LEVELS + 2 * descended(WEIGHTS),
        Round(18, "smoother"),
    ),
    "later rounds use the Hessian": (
        situation(GAP),
        LEVELS + 3 * descended(SAMPLING, Round(6, "finer")),
        Round(24, "finer", uses_hessian=True),
    ),
    "a remedy for a small error is not tried": (
        situation(GAP),
        LEVELS + descended(SAMPLING, possible=frozenset({"go on", "sharper"})),
        None,
    ),
    "rounds that gain nothing end": (situation(GAP), LEVELS + 17 * descended(SAMPLING), None),
    "as do those that no raster can finish": (
        situation(GAP),
        LEVELS + descended(SAMPLING, samples=1e6, finest_gap=1),
        None,
    ),
    "an estimate always gets one stage": (situation(ESTIMATE, work=2 * SHARE), NEAR, STAGES[0]),
    "and more while its share pays": (situation(ESTIMATE), NEAR + smoothed(0, SMOOTHING), STAGES[1]),
    "but none beyond it": (situation(ESTIMATE), NEAR + smoothed(0, SMOOTHING, work=SHARE), None),
    "over long moves it gets a round with a limit": (
        situation(ESTIMATE),
        FAR,
        Round(6, most_work=SHARE - 1e8),
    ),
    "unless its share is spent": (situation(ESTIMATE, work=SHARE), FAR, None),
    "or the cells are too thin for the last stage": (
        situation(ESTIMATE),
        NEAR + smoothed(2, SMOOTHING) + smoothed(3, SMOOTHING),
        None,
    ),
    "and never the exact cells": (
        situation(ESTIMATE, exact_work=1),
        FAR + descended(WEIGHTS, possible=frozenset()),
        None,
    ),
}


@pytest.mark.parametrize(("now", "history", "action"), TABLE.values(), ids=TABLE)
def test_the_next_action(now, history, action):
    assert next_action(now, history) == action
