"""What the commands write for volumes, lists of points and the globe."""

from pathlib import Path

import numpy as np
import pytest
import writers
import xarray
from commands import rows
from inline import invoke

from wassimg.solving import comparison

pytestmark = pytest.mark.usefixtures("folder")

SHIFT = 1, 2, 2  # three voxels long
VOLUMES = "a.npy", "b.npy", "--volume", "--units", "pixels"
POINTS = "a.csv", "b.csv"
GLOBES = "a.nc", "b.nc", "--units", "map"


@pytest.fixture(autouse=True)
def files(folder):
    volume = np.zeros((3, 4, 5))
    volume[0, 1, :2] = 1, 3
    np.save("a.npy", volume)
    np.save("b.npy", np.roll(volume, SHIFT, (0, 1, 2)))
    Path("a.csv").write_text("x,y,count\n9.7,8.3,3\n0,0,1\n7.3,1.9,2\n2.2,5.1,2\n")
    Path("b.csv").write_text("x,y,count\n3,4,1\n10.3,5.9,2\n12.7,12.3,3\n5.2,9.1,2\n")
    axes = {"lat": [60.0, 0, -60], "lon": np.arange(0.0, 360, 45)}
    for name, column in (("a.nc", 0), ("b.nc", 7)):
        field = xarray.DataArray(np.zeros((3, 8)), axes, name="rain")
        field[1, column] = 1
        field.to_netcdf(name)


def written(capfd, *arguments):
    """The distance, the plan's rows, the gradient and the weights."""
    outputs = "--plan", "plan.csv", "--gradient", "gradient.npy", "--weights", "weights.csv"
    code, out, err = invoke(capfd, "compare", *arguments, *outputs)
    assert code == 0, err
    weights = np.genfromtxt("weights.csv", delimiter=",", ndmin=2)
    return float(out), rows(Path("plan.csv").read_text()), np.load("gradient.npy"), weights


def test_a_volume_has_three_indices_for_each_end(capfd):
    distance, plan, gradient, weights = written(capfd, *VOLUMES)
    assert list(plan[0])[:4] == ["source_slice", "source_row", "source_col", "target_slice"]
    moves = sorted(tuple(map(float, move.values())) for move in plan)
    assert moves == [(0, 1, 0, 1, 3, 2, 0.25), (0, 1, 1, 1, 3, 3, 0.75)] and distance == pytest.approx(3)
    assert gradient.shape == (3, 4, 5)
    assert np.argwhere(np.isfinite(weights.reshape(3, 4, 5))).tolist() == [[1, 3, 2], [1, 3, 3]]


def test_a_list_of_points_is_one_column_in_the_order_of_its_file(capfd):
    distance, plan, gradient, weights = written(capfd, *POINTS)
    a, b = (np.loadtxt(name, delimiter=",", skiprows=1) for name in POINTS)
    starts, _, ends, _, mass = np.array([list(move.values()) for move in plan], float).T
    starts, ends = starts.astype(int), ends.astype(int)
    assert np.bincount(starts, mass) == pytest.approx(a[:, 2] / 8)
    assert np.bincount(ends, mass) == pytest.approx(b[:, 2] / 8)
    assert mass @ np.hypot(*(a[starts, :2] - b[ends, :2]).T) == pytest.approx(5) == distance
    assert gradient.shape == weights.shape == (4, 1)


@pytest.mark.parametrize("pair", [VOLUMES, POINTS, GLOBES])
def test_a_figure_and_a_report_are_drawn(capfd, pair):
    assert invoke(capfd, "compare", *pair, "--plot", "flow.svg")[0] == 0
    assert "mass arrives" in Path("flow.svg").read_text()
    assert invoke(capfd, "batch", *pair, "--report", "report.html")[0] == 0
    assert Path("report.html").read_text().count("data:image/") == (9 if pair is VOLUMES else 3)


@pytest.mark.parametrize("pair", [VOLUMES, GLOBES])
def test_an_animation_that_cannot_be_made_is_refused_before_solving(capfd, monkeypatch, pair):
    monkeypatch.delattr(comparison, "compare_placed")
    code, out, err = invoke(capfd, "compare", *pair, "--plot", "morph.gif")
    assert (code, out) == (2, "") and f"{pair[0]}: " in err and "cannot be animated" in err


def test_folders_of_slices_are_volumes_until_a_slice_changes(capfd, folder):
    def save(patient, index, height):
        plane = {"PixelSpacing": [1, 1], "ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}
        values = np.full((2, 2), 9 * (index == height), np.uint8)
        (folder / "patients" / patient).mkdir(parents=True, exist_ok=True)
        data = writers.dicom(values, ImagePositionPatient=[0, 0, 2.5 * index], **plane)
        (folder / "patients" / patient / f"{index}.dcm").write_bytes(data)

    for index in range(3):
        save("a", index, height=0)
        save("b", index, height=2)
    call = "matrix", "patients", "--volume", "--units", "map", "--jobs", 1, "-o", "m.npy", "--resume"
    assert invoke(capfd, *call)[0] == 0 and np.load("m.npy")[1, 0] == pytest.approx(5)
    save("b", 1, height=1)
    assert "1 from the earlier run" in invoke(capfd, *call)[2]
    assert np.load("m.npy")[0, 1] == pytest.approx(3.75)
