"""Lists of samples and spectra, which could be taken for pictures, and columns that may be no masses."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray
from inline import invoke
from notes import said
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import wasserstein_distance
from writers import written

import wassimg
from wassimg.reading import NamedBytes

FIRST, SECOND = np.random.default_rng(0).normal(10, 1, (2, 30, 2)) + np.array([[[0, 0]], [[3, 4]]])
COSTS = cdist(FIRST, SECOND)
DISTANCE = COSTS[linear_sum_assignment(COSTS)].mean()


def hdf5(values):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        file["samples"] = values
    return stream.getvalue()


FORMS = {
    "array": np.array,
    "list": np.ndarray.tolist,
    "npy": lambda values: written(np.save, values),
    "npz": lambda values: written(np.savez, samples=values),
    "mat": lambda values: written(scipy.io.savemat, {"samples": values}),
    "hdf5": hdf5,
    "xarray": xarray.DataArray,
    "data frame": pd.DataFrame,
    "text": lambda values: written(np.savetxt, values),
    "text with an index": lambda values: pd.DataFrame(values).to_csv().encode(),
}


def given(form, values):
    content = FORMS[form](values)
    return NamedBytes("list", content) if isinstance(content, bytes) else content


def table(header, *columns):
    frame = pd.DataFrame(np.column_stack(columns), columns=header.split(","))
    return NamedBytes("table", frame.to_csv(index=False).encode())


@pytest.mark.parametrize("form", FORMS)
def test_samples_are_named_and_read_with_axes(form):
    pair = given(form, FIRST), given(form, SECOND)
    as_pictures = wassimg.compare(*pair)
    assert as_pictures.source_shape == (30, 2) and "--axes 0,1" in " ".join(as_pictures.notes)
    assert wassimg.compare(*pair, axes=(0, 1), tol=1e-6).distance == pytest.approx(DISTANCE)
    with pytest.raises(wassimg.InputError, match=r"--axes 0,1.*--clip"):
        wassimg.compare(given(form, FIRST - 10), pair[1])


@pytest.mark.parametrize("form", FORMS)
def test_one_axis_gives_points_on_a_line(form):
    spectra = [np.column_stack([np.rint(9 * one[:, 0]), one[:, 1]]) for one in (FIRST, SECOND)]
    (x, p), (y, q) = (one.T for one in spectra)
    pair = [given(form, one) for one in spectra]
    assert wassimg.compare(*pair, axes=0, tol=1e-6).distance == pytest.approx(
        wasserstein_distance(x, y, p, q)
    )
    counted = wassimg.compare(*pair, axes=0, unweighted=True, tol=1e-6)
    assert counted.distance == pytest.approx(wasserstein_distance(x, y))


@pytest.mark.parametrize("form", ["array", "npy", "npz", "xarray", "data frame", "text"])
def test_a_single_column_of_samples(form):
    x, y = FIRST[:, 0] - 10, SECOND[:17, 1]
    found = wassimg.compare(given(form, x), given(form, y), axes="0", tol=1e-6)
    assert found.distance == pytest.approx(wasserstein_distance(x, y))


def test_a_spectrum_has_the_unit_of_its_heading():
    source = table("wavelength (nm),intensity", [500, 600], [1, 1])
    target = table("wavelength (µm),intensity", [0.5, 0.7], [1, 1])
    assert "--axes wavelength " in " ".join(wassimg.compare(source, target).notes)
    assert wassimg.compare(source, target, axes="wavelength").distance == pytest.approx(50)


def test_the_columns_of_an_array(load, refused):
    values = np.column_stack([FIRST, SECOND])
    refused(values, "2 value columns", "--field", "--unweighted", axes="0,1")
    refused(values, "no column 4", axes="0,4")
    refused(np.where(values > 11, np.nan, values), "lacks a coordinate", axes="0,1", unweighted=True)
    chosen = load(values, axes="3,0", field="column 2")
    np.testing.assert_array_equal(chosen.coordinates.centres()[:, 0], values[:, [3, 0]])
    np.testing.assert_allclose(chosen.mass[:, 0] * chosen.total, values[:, 2])
    assert not chosen.notes and load(values, axes="0,1,2").coordinates.dimensions == 3


def test_axes_pass_over_an_array_that_is_a_picture(load):
    for axes in ("0,1", "east,north"):
        picture = load(np.ones((9, 9)), axes=axes)
        assert picture.shape == (9, 9) and "passed over" in said(picture)[0]


@pytest.mark.parametrize(("heading", "is_noted"), [("time", True), ("Weight [kg]", False), ("counts", False)])
def test_a_spare_column_is_noted_unless_it_is_called_a_mass(load, heading, is_noted):
    content = table(f"x,y,{heading}", FIRST, np.arange(30))
    assert any(heading in note and "--unweighted" in note for note in said(load(content))) == is_noted
    assert not load(content, field=heading).notes and not load(content, unweighted=True).notes


def test_unweighted_in_every_command(capfd, folder):
    for name, points in (("a.csv", FIRST), ("b.csv", SECOND)):
        (folder / name).write_bytes(table("x,y,CD4,CD8", points, -(points**3)).data)
    for command in ("compare", "batch", "matrix"):
        jobs = () if command == "compare" else ("--jobs", 1)
        code, out, _ = invoke(capfd, command, "a.csv", "b.csv", "--unweighted", "--tol", 1e-7, *jobs)
        assert code == 0 and str(DISTANCE)[:5] in out


@pytest.mark.parametrize(
    ("content", "axes"),
    [
        (b"x,y,mass\n1,1,1\n7,1,3\n", None),
        (b"x,y,beds\n1,1,1\n7,1,3\n", None),
        (b"1 1 1\n7 1 3\n", None),
        (written(np.save, [[1, 1, 1], [7, 1, 3]]), "0,1"),
    ],
)
def test_unweighted_sites_get_equal_shares(content, axes):
    cells = wassimg.partition(np.ones((2, 8)), NamedBytes("sites", content), unweighted=True, axes=axes)
    assert cells.labels[0].tolist() == [0] * 4 + [1] * 4 and "--unweighted" not in " ".join(cells.notes)


def test_the_column_numbers_of_a_data_frame_are_noted(load):
    assert "column numbers" in " ".join(said(load(pd.DataFrame(FIRST).to_csv(index=False), axes="0,1")))


def test_unweighted_is_noted_where_it_does_nothing(load, picture):
    assert "--unweighted was passed over" in said(load(picture, unweighted=True))[0]


@pytest.mark.parametrize(
    ("text", "axes"),
    [(",2.25\n4,5\n6,7\n", "0,1"), ("1.5x,2\n4,5\n6,7\n", "0,1"), ("mz\n#DIV/0!\n4\n6\n", "mz")],
)
def test_a_faulty_first_point_is_not_dropped_in_silence(load, text, axes):
    assert "passed over as a title" in " ".join(said(load(text, axes=axes)))
