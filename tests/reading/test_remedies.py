"""Following the advice of an error gives the right masses or another cause, and never leads in a circle."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
import tifffile
from writers import written

from wassimg import InputError
from wassimg.reading import settle_fields

SWITCHES = ("clip", "invert", "volume", "unweighted")
FORMS = {
    "array": np.array,
    "npy": lambda values: written(np.save, values),
    "tiff": lambda values: written(tifffile.imwrite, values),
    "text": lambda values: written(np.savetxt, values),
}


def advised(error, options):
    """Yield the options after following each piece of advice, in the order in which they are given."""
    pattern = r"(without |leave out )?--([a-z]+)(?: ((?:'[^']*'|[a-z\d]+)(?:,(?:'[^']*'|\w+))*))?"
    for negation, name, value in re.findall(pattern, error.message.advice):
        if negation:
            yield {key: one for key, one in options.items() if key != name}
        elif name in SWITCHES:
            yield options | {name: True}
        elif name == "axes":
            yield options | {name: shlex.split(value)[0]}
        elif name in ("field", "frame"):
            yield options | {name: 0}


def outcomes(load, content, tried=({},)):
    """Yield each image that some chain of advice leads to. No chain may return to options that it had."""
    try:
        yield settle_fields(load(content, **tried[-1]))[0]
    except InputError as error:
        for options in advised(error, tried[-1]):
            assert options not in tried, f"{error} after {tried}"
            yield from outcomes(load, content, (*tried, options))


def faulty(random):
    values = random.random((9, 8))
    yield from (0 * values, -values, values - 0.5, np.nan * values, np.minimum(values - 0.5, 0))
    yield from (values[:, :2] - 0.5, -values[:, :2], values[:, 0])


@pytest.mark.parametrize("form", FORMS)
def test_no_advice_for_a_plane_leads_in_a_circle(load, form):
    for values in faulty(np.random.default_rng(0)):
        assert all(image.mass.sum() == pytest.approx(1) for image in outcomes(load, FORMS[form](values)))


def test_no_advice_for_any_array_leads_in_a_circle(load):
    random, read = np.random.default_rng(1), 0
    for _ in range(300):
        shape = random.choice([1, 2, 3, 4, 5, 9], random.integers(1, 5))
        values = random.choice([[0, 0], [0, 1], [-1, 0], [-1, 1], [np.nan, 1]])[random.integers(0, 2, shape)]
        read += sum(1 for _ in outcomes(load, values.astype(random.choice(["f4", "f8"]))))
    assert read > 200


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("options", [{}, {"clip": True}, {"invert": True}, {"clip": True, "invert": True}])
def test_decibels_are_asked_about_and_their_conversion_works(load, reads_as, form, options):
    power = np.random.default_rng(2).random((6, 7))
    values = 10 * np.log10(power / power.max())
    with pytest.raises(InputError, match="decibels") as refusal:
        load(FORMS[form](values), **options)
    assert "--" not in str(refusal.value) and "10 ** (values / 10)" in str(refusal.value)
    reads_as(FORMS[form](10 ** (values / 10)), power)


@pytest.mark.parametrize(
    ("header", "axes"),
    [
        ("x [m],z [m],value", [0, 1]),
        ("value,z [m],x [m]", [2, 1]),
        ("# x [m], z [m], value", [0, 1]),
        ("id,UMAP 1,UMAP 2", [1, 2]),
        ("x,y,time", [0, 1]),
        ("x,y,CD4,CD8", [0, 1]),
        ("", [0, 1]),
    ],
)
def test_the_first_advice_for_a_table_leads_to_its_points(load, header, axes):
    values = np.random.default_rng(3).normal(size=(20, max(header.count(",") + 1, 2)))
    if "value" in header:
        column = header.replace(" ", "").split(",").index("value")
        values[:, column] = abs(values[:, column])
    text = header + "\n" + pd.DataFrame(values).to_csv(index=False, header=False)
    np.testing.assert_allclose(next(outcomes(load, text)).coordinates.centres()[:, 0], values[:, axes])
