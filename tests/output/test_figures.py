"""The pictures of a comparison and of a partition, read back from their bytes."""

import io
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image
from scipy import ndimage

from wassimg.errors import InputError
from wassimg.measures import Geometry, Measure, Places
from wassimg.output import figures
from wassimg.output.figures import comparison_figure, partition_figure, require_matplotlib
from wassimg.output.figures.rasters import reduced, shades
from wassimg.output.palette import ARRIVES, LEAVES, SITE
from wassimg.output.spots import dilated
from wassimg.placing import Layout, Ruler
from wassimg.results import Plan
from wassimg.transport.geometry.cells.shapes import cell_shapes

pytestmark = pytest.mark.filterwarnings("error")

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}
AWKWARD_NAMES = (
    "$x^{$",
    r"\frac <b> & \$",
    "a\x00\x1b\udc80\uffff",
    "病院 طب घर 🏥",
    "long" * 5000,
    "",
)


def spot(shape, row, column):
    image = np.zeros(shape)
    image[row, column] = 1
    return image


def comparison(
    file_format="svg",
    source=None,
    target=None,
    move=((1, 1), (1, 6)),
    names=("before.png", "after.png"),
    **changes,
):
    """`move` goes between two cells of an 8 by 8 grid over the source."""
    masses = (
        spot((8, 8), 1, 1) if source is None else source,
        spot((8, 8), 1, 6) if target is None else target,
    )
    first, second = (Measure(mass, 1.0, name) for mass, name in zip(masses, names, strict=True))
    layout = changes.pop("layout", Layout(*(Geometry((1 / max(mass.shape),) * 2) for mass in masses), "side"))
    ends = np.array(move)[:, None] if move else np.empty((2, 0, masses[0].ndim), int)
    cells = (
        Layout(Geometry((1 / 8,) * 2), Geometry((1 / 8,) * 2), "side", cell=1 / 8)
        if masses[0].ndim == 2
        else layout
    )
    moves = Plan(source=ends[0], target=ends[1], mass=np.ones(len(ends[0]))), cells
    arguments = {
        "source": first,
        "target": second,
        "layout": layout,
        "moves": moves,
        "caption": "distance 0.625",
    }
    return comparison_figure(**arguments | changes, file_format=file_format)


def partition(file_format="svg", points=((5, 5), (30, 20)), **changes):
    arguments = {
        "density": np.full((30, 40), 1 / 1200),
        "points": np.array(points, dtype=float),
        "masses": np.full(len(points), 1 / len(points)),
        "names": None,
        "cells": cell_shapes(points, np.zeros(len(points)), 40, 30),
        "extent": None,
        "caption": "mean distance 0.25",
    }
    return partition_figure(**arguments | changes, file_format=file_format)


def texts(svg):
    return {node.text: node for node in ElementTree.fromstring(svg).findall(".//{*}text")}


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")) / 255


def places_of(colour, png):
    """Return the (x, y) of the pixels with that colour, above the legend."""
    return np.argwhere(abs(pixels(png)[:-60] - to_rgb(colour)).max(axis=2) < 0.06)[:, ::-1]


@pytest.mark.parametrize("draw", [comparison, partition])
@pytest.mark.parametrize("file_format", SIGNATURES)
def test_bytes_depend_on_neither_the_date_nor_the_users_settings(draw, file_format, monkeypatch):
    first = draw(file_format)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "image.origin": "lower"}):
        assert draw(file_format) == first
        assert matplotlib.rcParams["text.usetex"]
        assert matplotlib.rcParams["svg.hashsalt"] is None
    assert first.startswith(SIGNATURES[file_format])


def test_matplotlib_is_loaded_late_and_pyplot_never():
    script = f"""
import sys
import numpy as np
import {figures.__name__} as figures
from wassimg.measures import Measure, Geometry
from wassimg.placing import Layout
from wassimg.results import Plan
assert "matplotlib" not in sys.modules
image, layout = Measure(np.ones((1, 1)), 1, "a"), Layout(Geometry(), Geometry(), "pixels")
stay = Plan(source=np.zeros((1, 2), int), target=np.zeros((1, 2), int), mass=np.ones(1))
figures.comparison_figure(
    source=image, target=image, layout=layout, moves=(stay, layout), caption="", file_format="png"
)
assert "matplotlib.pyplot" not in sys.modules
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, ""), run.stderr


@pytest.mark.parametrize("call", [require_matplotlib, comparison, partition])
def test_missing_matplotlib_names_the_remedy(call, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match="pip install matplotlib"):
        call()


def test_an_unknown_format_is_refused():
    with pytest.raises(InputError, match="png, svg or pdf"):
        comparison("gif")


def test_a_comparison_carries_its_names_caption_and_legend():
    expected = {"before.png", "after.png", "distance 0.625", "mass leaves", "mass arrives", "flow"}
    assert expected <= texts(comparison()).keys()


def test_a_changed_label_is_boxed_under_a_change_of_brightness():
    page = np.full((200, 300), 200.0)
    page[20:120:10] = 40
    changed = page + 20
    changed[160:166, 230:250:2] = 40
    assert "local change" in texts(comparison("svg", page / page.sum(), changed / changed.sum()))


def test_only_a_field_with_a_long_tail_gets_a_square_root_scale():
    even = np.random.default_rng(0).random((64, 64))
    tailed = np.exp(np.random.default_rng(0).normal(0, 1.2, (64, 64)))
    for image, is_expected in ((even, False), (tailed, True)):
        assert (b"square-root" in comparison("svg", image, image[::-1])) == is_expected


def test_identical_images_say_that_nothing_moves():
    shown = texts(comparison(target=spot((8, 8), 1, 1), move=None))
    assert "Nothing moves" in shown
    assert "mass leaves" not in shown


@pytest.mark.parametrize(
    ("source_shape", "target_shape"),
    [((8, 8), (8, 8)), ((1500, 1500), (1500, 1500)), ((1, 900), (1, 900)), ((300, 20), (64, 48))],
)
def test_single_pixels_show_where_mass_leaves_and_arrives(source_shape, target_shape):
    source, target = spot(source_shape, 0, 0), spot(target_shape, -1, -1)
    png = comparison("png", source=source, target=target, move=None)
    leaves, arrives = places_of(LEAVES, png), places_of(ARRIVES, png)
    assert min(len(leaves), len(arrives)) > 40
    assert leaves[:, 0].max() < arrives[:, 0].min()
    assert leaves[:, 1].mean() <= arrives[:, 1].mean() + 1


def test_images_are_drawn_where_they_lie_on_axes_in_map_units():
    ruler = Ruler((500_000, 7000), (1, -1), "m")
    layout = Layout(Geometry((100, 200)), Geometry((100, 200), (-1200, 400)), "map", ruler=ruler)
    same = {"source": spot((8, 8), 1, 1), "target": spot((8, 8), 1, 1), "move": None}
    png = comparison("png", layout=layout, **same)
    way = places_of(ARRIVES, png).mean(axis=0) - places_of(LEAVES, png).mean(axis=0)
    assert way[0] < 0 and way[1] / way[0] == pytest.approx(400 / -1200, rel=0.05)
    shown = texts(comparison(layout=layout, **same))
    assert float(shown["499000"].get("x")) < float(shown["500000"].get("x"))
    assert float(shown["7000"].get("y")) < float(shown["6000"].get("y"))


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (-1, -1)])
def test_arrows_point_along_the_flow(direction):
    move = (4, 4), (4 + direction[1], 4 + direction[0])
    without, drawn = (pixels(comparison("png", move=each))[:-60] for each in (None, move))
    is_ink = abs(drawn - without).max(axis=2) > 0.3
    arrows, _ = ndimage.label(is_ink, np.ones((3, 3)))
    arrow = np.argwhere(arrows == np.bincount(arrows[is_ink]).argmax())[:, ::-1]
    # The head outweighs the tail.
    lean = arrow.mean(axis=0) - (arrow.min(axis=0) + arrow.max(axis=0)) / 2
    assert lean @ direction > 0.9 * np.hypot(*lean) * np.hypot(*direction) > 0


def test_a_volume_is_three_projections_on_one_scale():
    source, target = np.zeros((2, 5, 10, 40))
    source[0, 2, 4] = target[4, 7, 34] = 1
    voxels = Geometry((1, 2, 6), (0, 0, 0))
    volumes = {"source": source, "target": target, "move": None, "layout": Layout(voxels, voxels, "map")}
    png = comparison("png", **volumes)

    def centres(colour):
        is_coloured = abs(pixels(png)[:-60] - to_rgb(colour)).max(axis=2) < 0.06
        spots, count = ndimage.label(is_coloured)
        return np.array(ndimage.center_of_mass(is_coloured, spots, range(1, count + 1)))[:, ::-1]

    steps = centres(ARRIVES) - centres(LEAVES)
    assert steps * 30 / steps[0, 0] == pytest.approx(np.array([(30, 10), (30, -24), (10, -24)]), abs=0.5)
    assert {"x", "y", "z"} <= texts(comparison(**volumes)).keys()


@pytest.mark.parametrize(
    ("longitudes", "latitudes", "is_sky", "left", "right"),
    [
        ((165, 195), (10, 30), False, "170°E", "170°W"),
        ((-12, 12), (10, 30), True, "10°", "350°"),
        ((0, 350), (60, 89), False, "90°W", "90°E"),
    ],
)
def test_the_sphere_is_labelled_in_degrees(longitudes, latitudes, is_sky, left, right):
    cells = Places(np.stack(np.meshgrid(np.linspace(*longitudes, 8), np.linspace(*latitudes, 8)), -1), 1.0)
    svg = comparison(layout=Layout(cells, cells, "map", ruler=Ruler(sky=is_sky), cell=0.05), move=None)
    places = {(node.text, float(node.get("x"))) for node in ElementTree.fromstring(svg).findall(".//{*}text")}
    assert max(x for text, x in places if text == left) < max(x for text, x in places if text == right)


@pytest.mark.parametrize("file_format", SIGNATURES)
def test_awkward_text_is_drawn_quietly(file_format, caplog):
    points = [(20, 2 + 5 * row) for row in range(len(AWKWARD_NAMES))]
    caption = " ".join(AWKWARD_NAMES)
    for picture in (
        partition(file_format, points, names=AWKWARD_NAMES, caption=caption),
        comparison(file_format, names=(caption, ""), caption=""),
    ):
        assert picture.startswith(SIGNATURES[file_format])
    assert not caplog.records


def test_names_stay_text():
    points = [(20, 2 + 5 * row) for row in range(len(AWKWARD_NAMES))]
    shown = texts(partition(points=points, names=AWKWARD_NAMES, caption="from $1 to $2")).keys()
    assert {*AWKWARD_NAMES[:2], "a\ufffd\ufffd\ufffd\ufffd", AWKWARD_NAMES[3], "from $1 to $2"} <= shown
    assert max(map(len, shown)) < 50


def test_many_sites_go_unnamed_and_keep_the_file_small():
    points = np.random.default_rng(0).random((2100, 2)) * [40, 30]
    svg = partition(points=points, names=("clinic",) * len(points))
    assert "clinic" not in texts(svg)
    assert svg.count(b"<path") < 100


def test_a_sites_area_follows_its_capacity():
    x = places_of(SITE, partition("png", masses=np.array([0.2, 0.8])))[:, 0]
    is_left = x < (x.min() + x.max()) / 2
    assert (~is_left).sum() / is_left.sum() == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize(("point", "is_far"), [((20, 15), False), ((-15, 40), False), ((1e9, -1e7), True)])
def test_a_site_stays_visible_wherever_it_lies(point, is_far):
    assert len(places_of(SITE, partition("png", [point]))) > 30
    assert ("farther out" in texts(partition(points=[point]))) == is_far


def test_map_coordinates_run_upwards_and_pixels_downwards():
    on_map = texts(partition(extent=(500_000, 504_000, 7000, 10_000)))
    assert "502000" in on_map
    assert float(on_map["9000"].get("y")) < float(on_map["8000"].get("y"))
    in_pixels = texts(partition(points=[(5, 5)], density=np.full((300, 40), 1 / 12_000)))
    assert float(in_pixels["100"].get("y")) < float(in_pixels["200"].get("y"))


def test_reducing_shares_mass_by_area():
    assert reduced(np.array([[2.0, 4.0, 6.0]]), 2).tolist() == [[4, 8]]


def test_a_hot_pixel_does_not_fade_the_rest():
    assert shades(1 + 500 * spot((100, 100), 3, 3), headroom=2).values.min() == 0.5


@pytest.mark.parametrize("radius", [1, 2, 9])
@pytest.mark.parametrize("shape", [(1, 30), (30, 1), (5, 4), (40, 33)])
def test_spots_grow_into_discs(shape, radius):
    spots = np.random.default_rng(radius).random(shape) ** 20
    disc = np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius + 0.5
    expected = ndimage.maximum_filter(spots, footprint=disc, mode="constant")
    assert np.array_equal(dilated(spots, radius), expected)
