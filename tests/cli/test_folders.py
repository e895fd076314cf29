"""Methods against a truth: pairing by rule, groups and their summary, channels, and stretching."""

import json
import os
import re
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pictures
import pytest
import tifffile
import xarray
from commands import IN_PIXELS, on_terminal, rows
from inline import invoke
from PIL import Image

import wassimg
from wassimg.batch.outcomes import BatchRow, PairDistance
from wassimg.batch.summary import Summary
from wassimg.output.figures.group_plot import folder_labels
from wassimg.output.summaries import verdict


@pytest.fixture
def batch(folder, capfd):
    return lambda *arguments: invoke(capfd, "batch", *arguments, *IN_PIXELS, "--jobs", 1)


def dots(columns):
    for name, column in columns.items():
        pictures.save(Path(name), pictures.dot(column))


@pytest.fixture
def methods(folder):
    for k in range(3):
        dots({f"truth/{k}.png": 0, f"runs/good/{k}.tif": 1 + k, f"runs/poor/{k}.png": 5 + k * k})
    return "truth", "runs/poor", "runs/good", "--pair-by", "stem"


def cells(out, *columns):
    return [tuple(row[column] for column in columns) for row in rows(out)]


def texts_in(path):
    return [text.text for text in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_stems_pair_within_their_sub_folders_and_every_file_gets_a_row(batch):
    dots(
        {
            "a/x.1.png": 0,
            "a/deep/x.1.png": 1,
            "a/alone.png": 0,
            "b/x.1.tif": 3,
            "b/deep/x.1.bmp": 3,
            "b/x.2.png": 0,
        }
    )
    code, out, _ = batch("a", "b", "--pair-by", "stem")
    assert code == 2 and "group" not in out
    assert cells(out, "source", "target", "distance") == [
        ("a/alone.png", "b/alone.png", ""),
        ("a/deep/x.1.png", "b/deep/x.1.bmp", "2"),
        ("a/x.1.png", "b/x.1.tif", "3"),
        ("a/x.2.png", "b/x.2.png", ""),
    ]


def test_a_pattern_gives_one_source_several_targets(batch):
    dots({"a/gt7.png": 0, "a/gt70.png": 1, "b/7_tv.png": 2, "b/7_median.png": 3, "b/70_tv.png": 9})
    out = batch("a", "b", "--pair-by", r"gt(\d+)|(\d+)_")[1]
    assert cells(out, "target", "distance") == [
        ("b/7_median.png", "3"),
        ("b/7_tv.png", "2"),
        ("b/70_tv.png", "8"),
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a", "b", "--pair-by", "stem"], "a/x1.png and a/x1.tif: are both sources"),
        (["b", "a", "--pair-by", "(x"], "no regular expression"),
        (["b", "a", "--pair-by", "stems"], "has no group"),
        (["b", "a", "--pair-by", r"(\d)"], "b/y.png: --pair-by"),
        (["b/y.png", "a", "--pair-by", "stem"], "is no folder"),
        (["b", "a", "--pair-by", "stem", "--nearest", 1], "made otherwise"),
        (["b", "a", "--group", "method"], "column of --pairs"),
        (["--pairs", "pairs.csv", "--group", "method"], "one of source, target, run"),
        (["b", "a", "--summary", "b/y.png"], "also an input"),
        (["b", "a", "--plot", "plot.gif"], ".svg"),
    ],
)
def test_what_cannot_be_meant_is_refused_before_any_row(batch, arguments, words):
    dots({"a/x1.png": 0, "a/x1.tif": 1, "b/y.png": 2})
    Path("pairs.csv").write_text("source,target,run\na/x1.png,b/y.png,1\n")
    code, out, err = batch(*arguments)
    assert (code, out) == (2, "") and words in err


def test_folders_of_which_no_name_pairs_up_get_one_error(batch, methods):
    os.remove("runs/poor/1.png")
    code, out, err = batch(*methods[:3], "--json")
    assert (
        code == 2
        and sum("no such file" in (json.loads(line)["reason"] or "") for line in out.splitlines()) == 7
    )
    [all_of_one, single, _] = err.splitlines()
    assert "runs/good" in all_of_one and "--pair-by stem" in all_of_one and "runs/poor/1.png" in single


def test_methods_are_ranked_in_every_output_also_when_resumed(batch, methods):
    files = "rows.csv", "means.csv", "means.svg", "page.html"
    call = (
        *methods,
        "-o",
        files[0],
        "--summary",
        files[1],
        "--plot",
        files[2],
        "--report",
        files[3],
        "--resume",
    )
    assert batch(*call)[0] == 0
    first = table, summary, _, page = [Path(name).read_text() for name in files]
    assert cells(table, "group") == [("runs/poor",)] * 3 + [("runs/good",)] * 3
    assert cells(summary, "group", "pairs", "failed", "mean", "median", "largest") == [
        ("runs/good", "3", "0", "2", "2", "3"),
        ("runs/poor", "3", "0", "6.66667", "6", "9"),
    ]
    assert cells(summary, "lower", "upper")[1] == ("6.66666", "6.66667")
    assert {"good", "poor", "distance in pixels"} <= set(texts_in("means.svg"))
    assert "runs" not in "".join(texts_in("means.svg")) and "the bounds prove this order" in page
    assert "6 from the earlier run" in batch(*call)[2] and [Path(name).read_text() for name in files] == first


def test_a_terminal_shows_the_ranking_and_what_the_bounds_leave_open(methods):
    dots({f"runs/twin/{k}.png": 3 - k for k in range(3)})
    shown = on_terminal("batch", *methods, "runs/twin", *IN_PIXELS, "--jobs", 1)[1]
    assert re.search(r"runs/poor +3 +0 +6.66667", shown)
    assert re.search("do not prove that runs/(good|twin) is better than runs/(good|twin);", shown)


def test_means_of_different_images_are_not_simply_called_proven(methods):
    os.rename("runs/good/2.tif", "runs/good/02.tif")
    shown = on_terminal("batch", *methods, *IN_PIXELS, "--jobs", 1)[1]
    assert "may not be of the same images" in shown and "no such file" not in shown
    assert "truth/2.png: has no partner in runs/good" in shown and "02.tif: has no partner in truth" in shown


def test_failed_pairs_are_counted_and_noted(batch, methods):
    pictures.save(Path("blank/0.png"), np.zeros((8, 16)))
    dots({"some/0.png": 9})
    code, _, err = batch("truth", "blank", "some", "--summary", "means.csv", "--plot", "means.svg")
    assert code == 2 and "leave out 5 pairs" in err and "1 of 3 pairs" in texts_in("means.svg")
    assert Path("means.csv").read_text().splitlines()[2] == "blank,3,3,,,,,"
    assert batch("truth", "blank", "--summary", "means.csv", "--plot", "means.png")[0] == 2
    assert Path("means.csv").read_text().splitlines()[1:] == [",3,3,,,,,"]


def test_the_names_of_groups_stay_text(batch):
    dots({"0.png": 0, "1.png": 1})
    names = ["=1+1", "<b>$x^2$</b>", ""]
    Path("pairs.csv").write_text(
        "Source,Method,Target\n" + "".join(f"0.png,{name},1.png\n" for name in names)
    )
    call = "--pairs", "pairs.csv", "--group", "Method"
    out = batch(*call, "--summary", "means.csv", "--plot", "means.svg", "--report", "page.html")[1]
    assert (
        cells(out, "group")
        == cells(Path("means.csv").read_text(), "group")
        == [("'=1+1",), (names[1],), ("",)]
    )
    assert names[1] in texts_in("means.svg") and names[1] not in Path("page.html").read_text()
    assert [json.loads(line)["group"] for line in batch(*call, "--json")[1].splitlines()] == names


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e308])
def test_the_bounds_on_a_mean_hold_exactly(scale):
    summary, values = Summary(), (np.random.default_rng(0).random((50, 7)) * scale).tolist()
    for group, own in enumerate(values):
        for value in own:
            found = PairDistance("discrete", "map", value, value, value, True, {})
            summary.add(BatchRow("a", "b", "ok", found, group=str(group)))
    for group in summary.ranked():
        assert group.lower <= sum(map(Fraction, values[int(group.name)])) / 7 <= group.upper
    assert verdict(summary.ranked()).startswith("the bounds prove")


@pytest.mark.parametrize(
    ("folders", "labels"),
    [
        (["/home/me/tv/"], ["tv"]),
        (["runs/tv/out", "runs/median/out"], ["tv", "median"]),
        (["r/a/1", "r/a/2", "r/b/1"], ["a 1", "a 2", "b 1"]),
    ],
)
def test_a_plot_names_folders_without_their_paths(folders, labels):
    assert folder_labels(folders) == labels


def test_a_plot_names_the_unit_of_maps(folder, capfd):
    for column in (0, 3):
        axes = {
            axis: (axis, np.arange(size, dtype=float), {"units": "km"})
            for axis, size in (("y", 8), ("x", 16))
        }
        xarray.DataArray(np.float64(pictures.dot(column)), axes, ("y", "x"), "rain").to_netcdf(f"{column}.nc")
    invoke(capfd, "batch", "0.nc", "3.nc", "--units", "map", "--model", "discrete", "--plot", "plot.svg")
    assert "distance in km" in texts_in("plot.svg")


def test_the_floor_of_the_default_model_is_told_once_where_it_matters(methods, capfd):
    def mentions(*arguments):
        return invoke(capfd, *arguments)[2].count("--model discrete")

    assert mentions("batch", "truth", "truth", "--jobs", 1) == 1
    assert mentions("batch", "truth", "runs/poor", "--jobs", 1) == 0
    gate = "compare", "truth/0.png", "truth/1.png", "--units", "pixels", "--fail-above"
    assert (mentions(*gate, 0.38), mentions(*gate, 0.39)) == (1, 0)


def planes(*columns):
    return np.uint8([pictures.dot(column) > 0 for column in columns]) * 200


def save_channels(path, values, names, axes="CYX"):
    tifffile.imwrite(
        path, values, photometric="minisblack", metadata={"axes": axes, "Channel": {"Name": names}}
    )


def test_each_colour_gets_a_row_and_its_own_pictures(batch):
    first, second = planes(0, 0, 0), planes(1, 4, 9)
    second[1] = 0
    for name, values in (("a.png", first), ("b.png", second)):
        Image.fromarray(np.dstack(values)).save(name)
    call = "a.png", "b.png", "--field", "all", "-o", "rows.csv", "--resume", "--report", "page.html"
    for _ in range(2):
        code, _, err = batch(*call)
        found = cells(Path("rows.csv").read_text(), "target", "distance")
        assert found == [("b.png[red]", "1"), ("b.png[green]", ""), ("b.png[blue]", "9")]
        assert code == 2 and "error: b.png[green]" in err
    assert "2 from the earlier run" in err and Path("page.html").read_text().count("<img") >= 7


def test_fields_pair_by_name_and_then_by_frame(batch):
    save_channels("a.ome.tif", np.stack([planes(0, 1, 2), planes(3, 4, 5)]), ["DAPI", "GFP", "Cy7"], "TCYX")
    save_channels("b.ome.tif", np.stack([planes(9, 6), planes(9, 5)]), ["Cy7", "DAPI"], "TCYX")
    _, out, err = batch("a.ome.tif", "b.ome.tif", "--field", "all")
    assert cells(out, "source", "distance") == [("a.ome.tif[DAPI]", "6"), ("a.ome.tif[Cy7]", "7")]
    assert "has 2 frames, and the first was read" in err
    out = batch("a.ome.tif", "b.ome.tif", "--field", "all", "--frame", "all")[1]
    assert [name[9:] + distance for name, distance in cells(out, "target", "distance")] == [
        "[DAPI][0]6", "[DAPI][1]2", "[Cy7][0]7", "[Cy7][1]4",
    ]  # fmt: skip
    assert cells(batch("b.ome.tif", "--field", "all", "--frame", "all")[1], "distance") == [("0",), ("1",)]


def test_all_fields_of_a_series_and_of_a_search(batch):
    for name, columns in {"1": (0, 0), "2": (1, 7), "3": (5, 2)}.items():
        np.savez(name, **dict(zip("uv", planes(*columns), strict=True)))
    files = "1.npz", "2.npz", "3.npz", "--field", "all"
    assert cells(batch("--consecutive", *files)[1], "distance") == [("1",), ("4",), ("7",), ("5",)]
    assert cells(batch(*files, "--nearest", 1)[1], "target") == [("2.npz[u]",), ("3.npz[v]",)]


def test_files_without_fields_to_share(batch):
    one, two = planes(0, 2)
    np.savez("named", all=one, other=two), np.savez("u", u=one), np.savez("v", v=one)
    dots({"gray.png": 5})
    Path("pairs.csv").write_text("named.npz,named.npz\ngray.png,gray.png\nu.npz,v.npz\nu.npz,absent.npz\n")
    _, out, err = batch("--pairs", "pairs.csv", "--field", "all")
    assert cells(out, "target", "status") == [
        ("named.npz", "ok"), ("gray.png", "ok"), ("v.npz", "error"), ("absent.npz", "missing"),
    ]  # fmt: skip
    assert "no channel or field in common (u, against v)" in err


@pytest.mark.parametrize("resize", [None, 8])
def test_a_stretched_target_covers_the_source(folder, capfd, resize):
    source, target = np.zeros((16, 16)), np.zeros((3, 8))
    source[0, 0] = target[2, 7] = 1
    np.save("source", source), np.save("target", target)
    found = wassimg.compare(source, target, model="discrete", align="stretch", resize=resize)
    start = 1 / 16 if resize else 1 / 32
    assert found.distance == pytest.approx(np.hypot(7.5 / 8 - start, 2.5 / 3 - start)) and not found.notes
    call = "batch", "source.npy", "target.npy", "--model", "discrete", "--align", "stretch", "--json"
    out = invoke(capfd, *call, "--report", "page.html", *(["--resize", resize] if resize else []))[1]
    assert json.loads(out)["distance"] == pytest.approx(found.distance)


def test_a_matrix_against_other_files(methods, capfd):
    against = "--against", "runs/good", "--against", "runs/poor/2.png", "--plot", "map.svg"
    code, out, _ = invoke(
        capfd, "matrix", "truth/0.png", "runs/poor/0.png", *against, *IN_PIXELS, "--jobs", 1
    )
    assert code == 0 and out.splitlines() == [
        ",runs/good/0.tif,runs/good/1.tif,runs/good/2.tif,runs/poor/2.png",
        "truth/0.png,1,2,3,9",
        "runs/poor/0.png,4,3,2,4",
    ]
    assert {"truth/0.png", "good/2.tif"} <= set(texts_in("map.svg"))


@pytest.mark.parametrize(("shift", "width"), [(0.34, 30), (100, 6)])
def test_the_flow_figure_says_what_its_arrows_stand_for(folder, capfd, shift, width):
    y, x = np.indices((128, 256))
    for name, centre in (("a", 90), ("b", 90 + shift)):
        np.save(name, np.exp(-((x - centre) ** 2 + (y - 64) ** 2) / width**2))
    assert invoke(capfd, "compare", "a.npy", "b.npy", "--model", "discrete", "--plot", "flow.svg")[0] == 0
    [length] = re.findall(r"a move of about ([\d.]+) pixels", " ".join(texts_in("flow.svg")))
    assert float(length) == pytest.approx(shift, rel=0.2)
