"""The thesis's own method: levels, a raster and L-BFGS, until little mass is misplaced."""

import numpy as np
import oracles
import pictures
import problems
import pytest

import wassimg
from benchmarks import families
from wassimg.kernels.workers import Workers
from wassimg.options import Accuracy
from wassimg.transport.goal import Goal
from wassimg.transport.solver import solve

PAIR = pictures.smooth((20, 24), 0), pictures.smooth((20, 24), 1)


def by_the_thesis(*pair, **options):
    return wassimg.compare(*pair, method="thesis", units="pixels", **options)


@pytest.mark.parametrize(("coarsen", "sites"), [(None, [19, 96, 480]), ("blocks", [9, 30, 120, 480])])
def test_it_solves_each_level_and_ends_on_the_misplaced_mass(coarsen, sites):
    steps = set()
    result = by_the_thesis(*PAIR, coarsen=coarsen, weights=True, progress=lambda _, step: steps.add(step))
    assert [level.sites for level in result.levels] == sites
    assert {step for step in steps if "compiling" not in step} == {"coarse levels", "L-BFGS"}
    points, mass = oracles.target_sites(*PAIR)
    received, _ = oracles.cell_masses(PAIR[0], points, result.weights.ravel(), split=16)
    assert result.converged and result.misplaced_mass <= 0.05 and np.abs(received - mass).sum() / 2 <= 0.06


@pytest.mark.parametrize("kind", ["dense", "smooth", "peaked", "sparse", "lines", "dithered"])
def test_its_bounds_hold_and_a_wide_gap_is_said(kind):
    pair = families.pair(kind, (12, 12), 0, near=False)
    below, above = oracles.enclosure(*pair, "semidiscrete")
    result = by_the_thesis(*pair)
    assert result.converged and result.lower <= above and below <= result.upper
    is_wide = result.upper - result.lower > max(0.1, 0.01 * result.upper)
    assert is_wide == any("only proven" in note for note in result.notes)


def test_a_smaller_mass_tolerance_gives_the_distance():
    result = by_the_thesis(*PAIR, mass_tol=0.01)
    assert result.misplaced_mass <= 0.01
    assert result.distance == pytest.approx(
        wassimg.compare(*PAIR, units="pixels", tol=1e-5).distance, rel=0.005
    )


def test_the_default_method_computes_no_level_that_it_does_not_use():
    results = [wassimg.compare(*PAIR, coarsen=coarsen) for coarsen in ("blocks", "lloyd")]
    assert results[0].distance == results[1].distance
    assert not {19, 96} & {level.sites for level in results[1].levels}


def test_each_level_is_told_before_the_next_is_begun():
    events, posed = [], problems.posed(*PAIR, "semidiscrete")
    goal = Goal(posed.problem, Accuracy(mass_tol=0.05), method="thesis")
    best = solve(goal, Workers(), "lloyd", lambda _, step: events.append(step), events.append).best
    assert [event for event in events if not isinstance(event, str)] == best.levels
    assert events.index(best.levels[-2]) < events.index("L-BFGS")
