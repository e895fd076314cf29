"""The Python recipes of the manual, run as they stand."""

import re
from pathlib import Path

import pytest

RECIPES = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text()
pytestmark = pytest.mark.filterwarnings("error::wassimg.AccuracyWarning")


def run_recipe(heading):
    names = {}
    exec(re.search(rf"## {heading}.*?```python\n(.*?)```", RECIPES, re.DOTALL)[1], names)
    return names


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
