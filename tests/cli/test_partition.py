import json
from pathlib import Path

import numpy as np
import oracles
import pictures
import pytest
import shapely
from commands import refusal, rows, run
from PIL import Image, ImageColor

import wassimg
from wassimg.output.palette import DENSITY_RAMP

TOWN = pictures.smooth((30, 40), 0)
SAMPLES = Path(__file__).parents[2] / "sample_images"


@pytest.fixture(autouse=True)
def town(folder):
    np.save("town.npy", TOWN)


def test_all_outputs_tell_the_same_partition():
    table = "Name,Y,X,Mass,phone\n=cmd(),5,8,1,a\n東病院,25,30,2,b\nclosed,9,9,0,c\n$x$ <b>,10,45,1,d\n"
    Path("sites.csv").write_text(table, encoding="utf-8")
    outputs = "--weights", "w.csv", "--labels", "l.png", "--cells", "c.geojson", "--plot", "p.svg"
    code, out, err = run("partition", "town.npy", "sites.csv", "--mass-tol", 0.002, "--json", *outputs)
    assert (code, err) == (0, "")

    sites = rows(Path("w.csv").read_text(encoding="utf-8"))
    assert list(sites[0]) == ["name", "x", "y", "mass", "weight", "assigned_mass", "mean_distance"]
    assert [site["name"] for site in sites] == ["'=cmd()", "東病院", "closed", "$x$ <b>"]
    x, y, mass, weights = np.array(
        [[site[key] for site in sites] for key in ("x", "y", "mass", "weight")], float
    )
    received, travel = oracles.cell_masses(TOWN, np.column_stack([x, y]), 40 * weights, split=16)
    assert mass.tolist() == [0.25, 0.5, 0, 0.25] and received == pytest.approx(mass, abs=0.003)
    assert json.loads(out)["distance"] == pytest.approx(travel.sum() / 40, rel=5e-3)

    features = json.loads(Path("c.geojson").read_text())["features"]
    assert features[2]["geometry"] is None and features[0]["properties"]["name"] == "=cmd()"
    labels = np.asarray(Image.open("l.png"))
    assert labels.dtype == np.uint16
    centres, _ = oracles.samples(np.ones(TOWN.shape))
    for index in (0, 1, 3):
        cell = shapely.geometry.shape(features[index]["geometry"])
        assert np.array_equal(shapely.contains_xy(cell, centres), labels.ravel() == index)
    assert "$x$ &lt;b&gt;" in Path("p.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("top", [9, 12])
def test_cells_on_a_map_tile_its_extent_and_hold_their_sites(top):
    files = SAMPLES / "town.png", SAMPLES / "hospitals.csv"
    code, _, _ = run(
        "partition", *files, "--extent", 0, 12, 0, top, "--cells", "c.geojson", "--plot", "p.png"
    )
    features = json.loads(Path("c.geojson").read_text())["features"]
    cells = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert code == 0 and shapely.union_all(cells).bounds == pytest.approx((0, 0, 12, top))
    assert sum(cell.area for cell in cells) == pytest.approx(12 * top)
    for cell, feature in zip(cells, features, strict=True):
        assert cell.exterior.is_ccw
        assert shapely.contains_xy(cell, feature["properties"]["x"], feature["properties"]["y"])


def test_bare_rows_from_stdin_and_the_exit_codes():
    assert run("partition", "town.npy", "-", stdin=b"5 5 1\n30 20 2\n")[0] == 0
    assert run("partition", "town.npy", "-", "--time-limit", 1e-9, stdin=b"5 5 1\n30 20 2\n")[0] == 3
    assert "line 2" in refusal("partition", "town.npy", "-", stdin=b"5 5 1\n30 20 -2\n")
    assert ".npy" in refusal("partition", "town.npy", "-", "--labels", "l.jpg")


def test_a_picture_gives_a_site_for_each_pixel_with_mass():
    target = np.uint8(pictures.sparse((15, 20), 0) > 0)
    Image.fromarray(target).save("b.png")
    code, _, _ = run("partition", "town.npy", "-", "--cells", "c.geojson", stdin=Path("b.png").read_bytes())
    sites = [feature["properties"] for feature in json.loads(Path("c.geojson").read_text())["features"]]
    assert code == 0 and [[site["y"], site["x"]] for site in sites] == (2 * np.argwhere(target) + 1).tolist()


def test_an_array_that_could_be_rows_of_sites_is_not_taken_for_a_picture():
    np.save("sites.npy", np.ones((5, 2)))
    assert "save it as TIFF or as CSV" in refusal("partition", "town.npy", "sites.npy")


def test_a_pair_is_resized_as_compare_resizes_it():
    np.save("later.npy", pictures.smooth((45, 60), 1))
    for units in ("side", "pixels"):
        options = "--resize", 8, "--units", units, "--tol", 1e-4, "--json"
        split, pair = (
            json.loads(run(verb, "town.npy", "later.npy", *options)[1]) for verb in ("partition", "compare")
        )
        assert split["site_count"] == 48 and split["distance"] == pytest.approx(pair["distance"], rel=2e-4)


@pytest.mark.parametrize("place", [{}, {"units": "pixels"}, {"extent": (0, 40, 0, 30)}], ids=str)
def test_sites_keep_their_coordinates_when_the_density_is_resized(place):
    """Each pixel of this density is a block of 2 x 2, so halving it changes nothing."""
    blocks, sites = np.kron(TOWN[:15, :20], np.ones((2, 2))), [[5, 8], [30, 25], [22, 3]]
    whole, halved = (wassimg.partition(blocks, sites, tol=1e-6, resize=side, **place) for side in (None, 20))
    assert halved.labels.shape == (15, 20)
    assert halved.distance * (2 if "units" in place else 1) == pytest.approx(whole.distance, rel=3e-6)


def test_verbose_prints_the_levels_in_blocks_and_one_share_as_misplaced():
    np.save("later.npy", pictures.smooth((12, 16), 1))
    code, _, err = run(
        "partition", "town.npy", "later.npy", "--method", "thesis", "--coarsen", "blocks", "-v"
    )
    _, *levels, _, total = (line.split() for line in err.splitlines() if not line.startswith("note"))
    assert code == 0 and [level[0] for level in levels] == ["12", "48", "192"]
    assert f"{levels[-1][4]}," == total[2]


def test_thin_cells_leave_the_density_visible():
    source, target = np.zeros((2, 40, 120))
    source[12:28, 90:106] = target[12:28, 10:26] = 1
    np.save("source.npy", source)
    np.save("target.npy", target)
    assert run("partition", "source.npy", "target.npy", "--mass-tol", 0.05, "--plot", "cells.png")[0] == 0
    dense = (
        np.abs(np.asarray(Image.open("cells.png"), int) - ImageColor.getrgb(DENSITY_RAMP[-1])).max(axis=2)
        < 40
    )
    assert dense.sum() > 0.5 * (16 / 120 * 6 * 120) ** 2
