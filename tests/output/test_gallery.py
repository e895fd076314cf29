import base64
import io
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pictures
import pytest
from PIL import Image

from wassimg.batch.outcomes import BatchRow, PairDistance
from wassimg.measures import Geometry
from wassimg.options import CompareOptions
from wassimg.output.gallery.page import Gallery
from wassimg.output.gallery.thumbnails import PairPictures, ViewPictures, image_picture, movement_picture
from wassimg.output.grids import Placed
from wassimg.output.views import Layer
from wassimg.output.views.change import change_between, on_one_grid

OPTIONS = CompareOptions(model="discrete", units="pixels")
STILL = Placed(np.zeros((1, 1, 2)), Geometry())


def decoded(picture, mode="L"):
    file = io.BytesIO(base64.b64decode(picture.address.split(",")[1]))
    return np.asarray(Image.open(file).convert(mode), int)


def picture_of(image, **options):
    return image_picture(Layer(image, image), **options)


def edges(grid, axis):
    return grid.geometry.origin[axis] + np.arange(grid.values.shape[1 - axis] + 1) * grid.geometry.pixel[axis]


def by_overlap(image, grid):
    shares = []
    for axis in (0, 1):
        pixels, cells = edges(image, axis), edges(grid, axis)[:, None]
        overlap = np.minimum(pixels[1:], cells[1:]) - np.maximum(pixels[:-1], cells[:-1])
        shares.append(np.maximum(overlap, 0) / image.geometry.pixel[axis])
    return shares[1] @ image.values @ shares[0].T


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (7, 5), (700, 450)])
@pytest.mark.parametrize("geometry", [Geometry(), Geometry((0.3, 2.0), (-40.5, 17.25))])
def test_the_change_shares_mass_by_area_wherever_the_images_lie(shape, geometry):
    source = Placed(pictures.noise((30, 40), 0), Geometry())
    target = Placed(pictures.noise(shape, 1), geometry)
    before, after = on_one_grid(source, target)
    change = after._replace(values=after.values - before.values)
    expected = by_overlap(target, change) - by_overlap(source, change)
    assert change.values == pytest.approx(expected, abs=1e-5 * abs(expected).max())
    assert change.values.sum() == pytest.approx(target.values.sum() - source.values.sum())


def test_colours_and_arrows_lie_where_the_geometry_puts_them():
    source = Placed(np.ones((10, 20)), Geometry((1.0, 2.0), (100.0, 50.0)))
    target = Placed(np.ones((20, 10)), Geometry((2.0, 1.0), (180.0, 80.0)))
    flow = np.zeros((5, 10, 2))
    flow[2, 5] = 8000, 3000
    picture = movement_picture(
        change_between(source, target),
        Placed(flow, Geometry((10.0, 10.0), (100.0, 50.0))),
        [source, target],
        1,
    )
    assert picture.canvas == (1000, 500)
    red, _, blue, alpha = np.moveaxis(decoded(picture, "RGBA"), 2, 0)
    for where, centre in ((red > blue, (0.2, 0.1)), (blue > red, (0.8, 0.9))):
        found = (np.argwhere(where & (alpha > 127)).mean(axis=0) + 0.5) / alpha.shape
        assert found == pytest.approx(centre, abs=0.01)
    tail, tip, *barbs = np.reshape(re.findall(r"-?\d+", picture.arrows), (-1, 2)).astype(float)
    assert len(barbs) == 3 and (tail + tip) / 2 == pytest.approx((550, 250), abs=1)
    assert (tip - tail)[1] / (tip - tail)[0] == pytest.approx(3 / 8, abs=0.03)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_an_image_is_shown_as_it_looks_whatever_its_total(scale):
    gray = np.arange(256.0).reshape(8, 32)
    assert (decoded(picture_of(Placed(gray * scale, Geometry()))) == gray).all()
    ink = Placed((255 - gray) * scale, Geometry())
    assert (decoded(picture_of(ink, dark_is_mass=True)) == gray).all()


@pytest.mark.filterwarnings("error")
def test_an_image_without_mass_is_black_and_all_else_arrives():
    empty, full = (Placed(np.full((200, 200), value), Geometry()) for value in (0.0, 5.0))
    assert not decoded(picture_of(empty)).any()
    red, _, blue, alpha = np.moveaxis(
        decoded(movement_picture(change_between(empty, full), STILL, [empty, full], 1), "RGBA"), 2, 0
    )
    assert (blue > red).all() and (alpha > 200).all()


def test_lone_pixels_of_a_large_image_stay_visible():
    image = np.zeros((1500, 2000))
    image[[0, 701, 1499], [0, 1003, 1999]] = 1
    shown = decoded(picture_of(Placed(image, Geometry())))
    for row, column in np.argwhere(image) * shown.shape // image.shape:
        assert (shown[max(row - 3, 0) : row + 3, max(column - 3, 0) : column + 3] > 180).all()


def test_a_thin_line_on_an_empty_page_stays_thin():
    image = np.zeros((400, 400))
    image[200, 100:160] = 255
    assert (decoded(picture_of(Placed(image, Geometry()))) == image).all()


def test_ten_thousand_pairs_make_a_small_page_in_little_memory(tmp_path):
    noise = picture_of(Placed(pictures.noise((600, 600), 0), Geometry()))
    distances = np.random.default_rng(0).permutation(10_000).tolist()
    tracemalloc.start()
    with Gallery(str(tmp_path / "page.html"), OPTIONS, None) as gallery:
        for distance in distances:
            name = f"{'long/' * 30}pair{distance}.png"
            found = PairDistance("discrete", "side", *[distance] * 3, True, {}) if distance >= 500 else None
            gallery.add(
                BatchRow(name, "b" * 150, "ok" if found else "missing", found, [] if found else [name])
            )
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        drawn = (
            PairPictures((ViewPictures(noise, *[noise] * 2 * bool(row.result)),)) for row in gallery.worst()
        )
        page = b"".join(gallery.page(drawn))
    assert held < 1e6 and 18e6 < len(page) < 20e6 and not list(tmp_path.iterdir())
    entries = re.findall(rb'<li class="\w+( card)?"><b.*?pair(\d+)\.png', page, re.DOTALL)
    failed = [distance for distance in distances if distance < 500]
    assert [int(number) for _, number in entries] == [*failed, *range(9999, 499, -1)]
    pictured = int(re.search(rb"only the worst (\d+) have pictures", page)[1])
    assert pictured > 10
    assert [rank for rank, (card, _) in enumerate(entries) if card] == [
        *range(20),
        *range(500, 500 + pictured),
    ]


def test_rows_name_their_model_and_units_only_where_these_differ(tmp_path):
    def page(*measures):
        with Gallery(str(tmp_path / "page.html"), replace(OPTIONS, model=None, units=None), None) as gallery:
            for model, units in measures:
                gallery.add(BatchRow("a", "b", "ok", PairDistance(model, units, 1, 1, 1, True, {})))
            return " ".join(b"".join(gallery.page([PairPictures()] * len(measures))).decode().split())

    same = page(("discrete", "map"), ("discrete", "map"))
    assert same.count("discrete model") == 1 and "in the discrete model, in map units" in same
    mixed = page(("discrete", "map"), ("semidiscrete", "side"))
    assert ", discrete model, map units" in mixed and ", semidiscrete model, side units" in mixed
