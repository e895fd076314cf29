"""--mass-cost and --gradient, on images whose answers can be worked out by hand."""

import json
from pathlib import Path

import numpy as np
import pictures
import pytest
from astropy.io import fits
from commands import refusal, rows, run
from inline import invoke
from matplotlib.colors import to_rgb
from PIL import Image

import wassimg
from wassimg.output.palette import CREATED, DESTROYED

PRICED = ["--mass-cost", 2, "--units", "pixels"]


@pytest.fixture(autouse=True)
def images(folder):
    """At a price of 2, 60 go three pixels, 40 are destroyed and 30 are created: 320."""
    source, target = np.zeros((2, 8, 16), np.uint8)
    source[3, 1], target[3, 4], target[6, 14] = 100, 60, 30
    for name, image in {"a": source, "b": target, "empty": 0 * source}.items():
        Image.fromarray(image).save(f"{name}.png")


def test_json_and_diagnostics_tell_what_becomes_of_the_mass():
    code, out, err = run("compare", "a.png", "b.png", *PRICED, "--json", "-v")
    record = json.loads(out)
    names = "distance", "mass_cost", "moved_mass", "destroyed_mass", "created_mass"
    assert (code, record["model"]) == (0, "discrete")
    assert [record[name] for name in names] == pytest.approx([320, 2, 60, 40, 30])
    assert "320 mass \N{MULTIPLICATION SIGN} pixels" in err and "moved 60, destroyed 40, created 30" in err


@pytest.mark.parametrize("command", ["compare", "batch", "matrix"])
def test_a_price_needs_the_discrete_model_and_a_length(command):
    assert "leave out --model" in refusal(command, "a.png", "b.png", *PRICED, "--model", "semidiscrete")
    for price in (0, -1, "nan"):
        assert "--mass-cost" in refusal(command, "a.png", "b.png", "--mass-cost", price)


def test_batch_resumes_only_at_the_same_price():
    call = "batch", "a.png", "b.png", "empty.png", "--units", "pixels", "-o", "rows.csv", "--resume"
    assert run(*call, "--mass-cost", 2)[0] == 0
    assert [row["distance"] for row in rows(Path("rows.csv").read_text())] == ["320", "200"]
    assert "--mass-cost 2.0, not 3.0" in refusal(*call, "--mass-cost", 3)
    assert "--mass-cost 2.0, not unset" in refusal(*call, "--model", "discrete")
    code, _, err = run(*call, "--mass-cost", 2, "--report", "report.html")
    page = Path("report.html").read_text()
    assert code == 0 and "2 from the earlier run" in err
    assert "mass \N{MULTIPLICATION SIGN} pixels" in page and "moved 60, destroyed 40, created 30" in page


def test_a_journal_that_knows_no_price_is_resumed():
    call = "batch", "a.png", "b.png", "-o", "rows.csv", "--resume"
    run(*call)
    header, *results = Path("rows.csv.resume").read_text().splitlines(keepends=True)
    header = json.loads(header)
    header["options"].pop("mass_cost", None)
    Path("rows.csv.resume").write_text(json.dumps(header) + "\n" + "".join(results))
    assert "1 from the earlier run" in run(*call)[2]


def test_matrix_takes_a_price():
    assert run("matrix", "a.png", "b.png", "empty.png", *PRICED, "-o", "m.npy")[0] == 0
    assert np.load("m.npy") == pytest.approx(np.array([[0, 320, 200], [320, 0, 180], [200, 180, 0]]))


@pytest.mark.parametrize("units", ["side", "pixels", "map"])
@pytest.mark.parametrize("align", [None, "side", "pixels", "map"])
def test_a_matrix_is_mirrored_only_where_the_price_means_the_same_both_ways(units, align):
    images = pictures.noise((4, 5), 0), pictures.noise((8, 10), 1)
    options = {"mass_cost": 0.7, "units": units, "align": align, "pixel_size": 0.5}
    table = wassimg.distance_matrix(images, jobs=1, **options)
    assert table[1, 0] == pytest.approx(wassimg.compare(*images[::-1], **options).distance)


def test_the_figure_shows_where_mass_is_destroyed_and_created(capfd):
    assert invoke(capfd, "compare", "a.png", "b.png", *PRICED, "--plot", "p.png")[0] == 0
    picture = np.asarray(Image.open("p.png").convert("RGB"))[:-60] / 255  # without the legend
    destroyed, created = (
        np.median(np.argwhere(abs(picture - to_rgb(colour)).max(axis=2) < 0.03), axis=0)
        for colour in (DESTROYED, CREATED)
    )
    down, right = created - destroyed
    assert right > 0 and down / right == pytest.approx(3 / 13, rel=0.05)


@pytest.mark.parametrize("pair", [("empty.png", "b.png"), ("a.png", "empty.png"), ("empty.png", "empty.png")])
def test_images_without_mass_are_drawn(capfd, pair):
    for name in ("p.svg", "p.gif"):
        assert invoke(capfd, "compare", *pair, *PRICED, "--plot", name)[::2] == (0, "")
        assert Path(name).stat().st_size


def test_the_gradient_is_written_in_the_sources_shape():
    for name in ("g.npy", "g.csv"):
        assert run("compare", "a.png", "b.png", *PRICED, "--gradient", name) == (0, "320\n", "")
    slope = np.load("g.npy")
    assert slope.shape == (8, 16) and np.array_equal(slope, np.loadtxt("g.csv", delimiter=","))
    # More at the source is destroyed too; at a target it spares a trip but frees mass, or spares creating.
    assert [slope[3, 1], slope[3, 4], slope[6, 14]] == pytest.approx([2, -1, -2])
    assert ".npy or .csv" in refusal("compare", "a.png", "b.png", "--gradient", "g.txt")


def test_the_gradient_of_a_fits_file_lines_up_with_its_data():
    for name in "ab":
        fits.writeto(f"{name}.fits", np.asarray(Image.open(f"{name}.png"), float))
    assert run("compare", "a.fits", "b.fits", *PRICED, "--gradient", "g.npy")[0] == 0
    assert np.load("g.npy")[[3, 3, 6], [1, 4, 14]] == pytest.approx([2, -1, -2])


def test_the_gradient_of_a_list_of_cells_is_upright():
    for name, top in (("a", 5), ("b", 0)):
        Path(f"{name}.csv").write_text(f"x,y,value\n0,0,0\n1,0,{5 - top}\n0,1,{top}\n1,1,0\n")
    assert run("compare", "a.csv", "b.csv", "--mass-cost", 0.01, "--gradient", "g.npy")[0] == 0
    assert np.diag(np.load("g.npy")) == pytest.approx([0.01, -0.01])
