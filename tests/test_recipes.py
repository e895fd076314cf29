"""The recipes of the manual, run word for word."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from commands import PATIENCE, rows

CHECKOUT = Path(__file__).parents[1]
RECIPES = (CHECKOUT / "docs" / "recipes.md").read_text()
pytestmark = pytest.mark.filterwarnings("error::wassimg.AccuracyWarning")


def code_of(heading):
    return re.search(rf"## {heading}.*?```\w+\n(.*?)```", RECIPES, re.DOTALL)[1]


def run_recipe(heading):
    names = {}
    exec(code_of(heading), names)
    return names


def run_in_shell(heading):
    commands = f'python() {{ "{sys.executable}" "$@"; }}; wassimg() {{ python -m wassimg "$@"; }}\n'
    os.symlink(CHECKOUT / "sample_images", "sample_images")
    call = ["bash", "-ec", commands + code_of(heading)]
    return subprocess.run(call, capture_output=True, text=True, check=True, timeout=PATIENCE).stdout


def test_the_screenshot_gate_forgives_a_shift_but_not_a_missing_word(capsys):
    names = run_recipe("A screenshot gate")
    assert capsys.readouterr().out == "shifted: True\na word missing: False\n"
    passes, screenshot, baseline = names["passes"], names["screenshot"], names["baseline"]
    assert not passes(baseline, screenshot("Do not pay again.", shift=3))
    assert not passes(baseline, screenshot("Do not pay", shift=1))


def test_transport_finds_a_spot_that_squares_do_not(capsys):
    run_recipe("Fitting a position")
    found = {
        name: tuple(map(float, at)) for name, *at in map(str.split, capsys.readouterr().out.splitlines())
    }
    assert found == {"squares": (25, 30), "transport": pytest.approx((90.3, 101.6), abs=0.11)}


def test_the_regression_gate_fails_a_moved_spot(folder):
    assert run_in_shell("A regression gate") == "exit 1\n"


def test_a_time_series_gives_each_step(folder):
    steps = rows(run_in_shell("Movement over a time series"))
    assert [float(step["distance"]) for step in steps] == pytest.approx([2, 4, 6, 8, 10], rel=0.005)
    assert steps[0]["source"] == "cloud.npy[0]"


def test_the_displacement_field_of_a_shift_is_that_shift(capsys):
    run_recipe("A displacement field")
    assert capsys.readouterr().out == "[15. 20.]\n"


def test_the_loss_trains_where_squares_stall(capsys):
    pytest.importorskip("torch", reason="the loss needs PyTorch; run `make torch`")
    run_recipe("A training loop")
    assert capsys.readouterr().out == "squares [[8, 9], [23, 8]]\ntransport [[24, 22], [8, 25]]\n"
