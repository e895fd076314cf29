import json
import re
from pathlib import Path

import numpy as np
import pictures
import pytest
import xarray
from commands import IN_PIXELS, on_terminal, rows, run
from inline import invoke

import wassimg
from wassimg.cli import runs
from wassimg.measures import Geometry
from wassimg.options import CompareOptions, ReadOptions
from wassimg.placing import Layout, place
from wassimg.reading import load_image
from wassimg.solving.projections import projection_bound


def bound(source, target, model="discrete", units="pixels", volume=False, **more):
    options = CompareOptions(model=model, units=units, reading=ReadOptions(volume=volume), **more)
    images = (load_image(image, options.reading) for image in (source, target))
    return projection_bound(*place(*images, options), options.mass_cost)


def on_globe(values):
    return xarray.DataArray(values, {"lat": np.linspace(-70, 80, 7), "lon": np.arange(9) * 40.0})


@pytest.mark.parametrize(
    ("shapes", "wrap", "options"),
    [
        ([(9, 12), (9, 12)], np.asarray, {}),
        ([(9, 12), (14, 5)], np.asarray, {"units": "side"}),
        ([(9, 12), (9, 12)], np.asarray, {"model": "semidiscrete"}),
        ([(9, 12), (7, 12)], np.asarray, {"units": "map", "pixel_size": (1.0, 3.0)}),
        ([(9, 12), (9, 12)], np.asarray, {"mass_cost": 2}),
        ([(5, 4, 6), (5, 4, 6)], np.asarray, {"volume": True}),
        ([(7, 9), (7, 9)], on_globe, {"units": "map"}),
    ],
)
def test_the_bound_holds_and_is_of_use(shapes, wrap, options):
    options, shares = {"model": "discrete", "units": "pixels"} | options, []
    for seed in range(4):
        pair = [wrap(pictures.spiky(shape, 2 * seed + side)) for side, shape in enumerate(shapes)]
        shares.append(bound(*pair, **options) / wassimg.compare(*pair, **options).upper)
    assert 0.2 < max(shares) <= 1


@pytest.mark.parametrize("shift", [(0, 0), (3, 4), (-5, 1)])
def test_the_bound_of_a_shift_is_its_length(shift):
    image = np.pad(pictures.noise((8, 8), 0), 6)
    found = bound(image, np.roll(image, shift, (0, 1)))
    assert found <= np.hypot(*shift) and found == pytest.approx(np.hypot(*shift))


@pytest.mark.parametrize("side", [1e-200, 1.0, 1e200])
def test_the_bound_allows_for_a_pixels_spread_in_any_unit(side):
    row = np.eye(1, 9)
    found = bound(row, row[:, ::-1], "semidiscrete", "map", pixel_size=(side, side))
    assert found / side == pytest.approx(8 - 0.382598)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_pays_for_placing_close_points_on_a_sphere(seed):
    longitudes = 180 - np.random.default_rng(seed).random(2) * 1e-4
    pair = (xarray.DataArray([1.0], {"lon": ("p", [lon]), "lat": ("p", [0.0])}, "p") for lon in longitudes)
    arc = np.radians(np.ptp(longitudes)) * 6371.0088
    assert arc - 1e-9 < bound(*pair, units="map") <= arc


def test_the_bound_pays_for_what_placing_has_moved():
    first, second = (load_image(row, ReadOptions()) for row in (np.eye(1, 9), np.eye(1, 9, 8)))
    layout = Layout(Geometry(), Geometry(error=0.25), "map")
    assert projection_bound(first, second, layout, None) == pytest.approx(7.75)


@pytest.fixture
def collection(folder):
    for seed in range(41):
        pictures.save(
            folder / (f"all/{seed}.png" if seed else "query.png"), pictures.smooth((12, 12), seed) ** 2
        )
    Path("all/0.png").write_bytes(b"\x89PNG")
    return "batch", "query.png", "all", *IN_PIXELS


def test_the_nearest_are_those_of_the_whole_batch_with_few_solves(collection, capfd):
    broken, *whole = rows(invoke(capfd, *collection, "--jobs", 1)[1])
    whole.sort(key=lambda row: float(row["distance"]))
    code, out, err = invoke(capfd, *collection, "--jobs", 1, "--nearest", 3, "--report", "page.html")
    assert code == 2 and rows(out) == [*whole[:3], broken] and err.count("all/0.png") == 1
    assert int(re.search(r"(\d+) needed a solve", err)[1]) < 15
    listed = re.findall(r"to <bdi>(.*?)</bdi>", Path("page.html").read_text())
    assert listed == [row["target"] for row in rows(out)]
    assert invoke(capfd, *collection, "--jobs", 2, "--nearest", 3)[1] == out
    assert rows(invoke(capfd, *collection, "--jobs", 1, "--nearest", 99)[1]) == [*whole, broken]


def test_a_search_resumes_with_another_count(collection, capfd):
    call = *collection, "--jobs", 1, "--json", "-o", "rows.json", "--resume", "--nearest"
    invoke(capfd, *call, 4)
    first = Path("rows.json").read_text().splitlines()
    solves, resumed = re.search(r"(\d+) needed.*\((\d+) from", invoke(capfd, *call, 2)[2]).groups()
    assert solves == resumed and Path("rows.json").read_text().splitlines() == first[:2] + first[-1:]
    assert json.loads(first[0])["status"] == "ok"


def test_a_series_is_no_search(collection, capfd):
    code, _, err = invoke(capfd, "batch", "--consecutive", "all", "--nearest", 1)
    assert code == 2 and "one source" in err


@pytest.mark.parametrize("jobs", [1, 2])
def test_each_file_of_a_folder_gets_its_nearest(folder, capfd, monkeypatch, jobs):
    monkeypatch.setattr(runs, "SEARCHES_AT_ONCE", 9)
    for seed in range(31):
        shape = (12, 12) if seed % 10 else (9, 12)
        pictures.save(
            folder / f"{'new' if seed < 11 else 'known'}/{seed:02}.png", pictures.smooth(shape, seed) ** 2
        )
    new, known = (sorted(map(str, Path(name).iterdir())) for name in ("new", "known"))
    table = wassimg.distance_matrix(new, against=known, units="pixels", jobs=1)
    wanted = [(new[row], known[column]) for row in range(11) for column in np.argsort(table[row])[:2]]
    call = "batch", "new", "known", *IN_PIXELS, "--nearest", 2, "--jobs", jobs, "-o", "rows.csv", "--resume"
    for _ in range(2):
        code, _, err = invoke(capfd, *call)
        assert (
            code == 0
            and [(row["source"], row["target"]) for row in rows(Path("rows.csv").read_text())] == wanted
        )
    solves, resumed = re.search(r"220 pairs, of which (\d+) needed.*\((\d+) from", err).groups()
    assert solves == resumed and int(solves) < 110


def test_each_source_of_a_table_is_a_search(folder, capfd):
    for column in (0, 2, 7, 9):
        pictures.save(folder / f"{column}.png", pictures.dot(column))
    Path("pairs.csv").write_text("0.png,9.png\n7.png,2.png\n0.png,2.png\n7.png,9.png\n")
    out = invoke(capfd, "batch", "--pairs", "pairs.csv", "--nearest", 1, "--jobs", 1, *IN_PIXELS)[1]
    assert [(row["source"], row["target"]) for row in rows(out)] == [("0.png", "2.png"), ("7.png", "9.png")]


@pytest.mark.parametrize("shape", [(9, 12), (1, 7), (5, 1)])
def test_the_bound_on_one_grid_is_that_of_any_two(shape):
    source, target = (pictures.spiky(shape, seed) for seed in (0, 1))
    padded = np.pad(target, (0, 1))
    assert bound(source, target) == pytest.approx(bound(source, padded, align="pixels"), abs=1e-9)


def test_a_terminal_is_not_flooded_with_a_note_for_each_size(folder):
    pictures.save(folder / "query.png", np.ones((8, 8)))
    for width in range(20, 30):
        pictures.save(folder / f"wide/{width}.png", np.ones((8, width)))
    call = "batch", "query.png", "wide", "--model", "discrete", "--nearest", 1, "--jobs", 1
    shown = on_terminal(*call)[1]
    assert shown.count("aspect ratios") == 3 and "7 more like" in shown
    assert run(*call)[2].count("aspect ratios") == 10
