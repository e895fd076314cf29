import numpy as np
import pytest

from wassimg.output.encodings import csv_line
from wassimg.output.text import inert_name, inert_path, lower_bound, number, printable, upper_bound


def test_printed_bounds_still_hold():
    for value in np.exp(np.random.default_rng(0).uniform(-30, 30, 500)):
        assert float(lower_bound(value)) <= value <= float(upper_bound(value))
        assert float(lower_bound(value)) <= float(number(value)) <= float(upper_bound(value))


@pytest.mark.parametrize(
    ("value", "text"), [(0.0, "0"), (3.0000000000000004, "3"), (2.9999999999999996, "3")]
)
def test_rounding_noise_does_not_widen_an_exact_result(value, text):
    assert lower_bound(value) == number(value) == upper_bound(value) == text


def test_a_terminal_gets_no_commands():
    assert printable("größe \x1b[31m\n\u202e\udcff") == r"größe \x1b[31m\n\u202e\udcff"


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", "\tx", " =x"])
def test_a_spreadsheet_gets_no_formulas(name):
    assert (inert_path(name), inert_name(name)) == (f"./{name}", f"'{name}")


def test_cells_with_separators_and_line_ends_are_quoted():
    assert csv_line(["a,b", "c\rd", 'e"', "\udcff"]) == b'"a,b","c\rd","e""",\xff\n'
