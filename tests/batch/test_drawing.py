import io
import itertools
import os
import re
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pictures
import pytest
import xarray
from PIL import Image

from wassimg.batch.drawing import draw_pair, draw_rows
from wassimg.batch.outcomes import BatchRow
from wassimg.batch.parcels import Packer
from wassimg.batch.pools import Pool, ProcessPool
from wassimg.options import CompareOptions, ReadOptions
from wassimg.output.gallery.thumbnails import PairPictures

OPTIONS = CompareOptions(model="discrete", units="pixels")


def row_of(folder, source, target, name=""):
    images = {f"a{name}.png": source, f"b{name}.png": target}
    paths = [str(pictures.save(folder / file, image)) for file, image in images.items()]
    return BatchRow(*paths, "ok", {}, digests=[Packer().pack(path).digest for path in paths])


def view_of(row, **changes):
    [drawn] = draw_rows([row], replace(OPTIONS, **changes), Pool(), Packer())
    [view] = drawn.views
    return view


def opened(picture, mode="L"):
    return np.asarray(Image.open(io.BytesIO(b64decode(picture.address.split(",")[1]))).convert(mode))


def spot(shape, place):
    image = np.zeros(shape)
    image[place] = 1
    return image


@pytest.mark.parametrize(
    ("source", "target", "direction"),
    [
        (spot((8, 16), (3, 2)), spot((8, 16), (3, 12)), 1),
        (spot((600, 400), (300, 200)), spot((600, 400), (296, 200)), -1j),
        (spot((1, 500), (0, 400)), spot((1, 500), (0, 20)), -1),
        (spot((100, 100), (10, 50)), spot((300, 300), (250, 151)), 1j),
    ],
)
def test_arrows_point_from_the_source_to_the_target(tmp_path, source, target, direction):
    drawn = view_of(row_of(tmp_path, source, target))
    points = np.reshape(re.findall(r"-?\d+", drawn.movement.arrows), (-1, 5, 2)).astype(float) @ (1, 1j)
    way = (points[:, 1] - points[:, 0]).sum()
    assert way / abs(way) == pytest.approx(direction, abs=0.15)


@pytest.mark.filterwarnings("error")
def test_any_two_shapes_are_drawn(tmp_path):
    shapes = [(1, 1), (1, 2), (3000, 1), (2, 5000), (33, 47), (300, 200)]
    for first, second in itertools.product(shapes, repeat=2):
        row = row_of(tmp_path, pictures.sparse(first, 0), pictures.noise(second, 1))
        drawn = view_of(row)
        assert drawn.source and drawn.target and (drawn.movement or "Nothing moves" in drawn.remark)


@pytest.mark.parametrize("change", [os.remove, lambda path: pictures.save(path, pictures.dot(9))])
def test_a_file_that_has_changed_is_not_shown(tmp_path, change):
    row = row_of(tmp_path, pictures.dot(0), pictures.dot(1))
    change(tmp_path / "b.png")
    [drawn] = draw_rows([row], OPTIONS, Pool(), Packer())
    assert not drawn.views and "changed" in drawn.remark


def test_a_pair_that_kills_its_worker_costs_only_its_own_pictures(tmp_path):
    def fragile(source, *_):
        return os._exit(9) if source.content.name.endswith("a2.png") else PairPictures(remark="drawn")

    class Fragile(ProcessPool):
        def submit(self, _task, *arguments):
            return super().submit(fragile, *arguments)

    rows = [row_of(tmp_path, pictures.dot(0), pictures.dot(1), number) for number in range(14)]
    with Fragile(2) as pool:
        remarks = [drawn.remark for drawn in draw_rows(rows, OPTIONS, pool, Packer())]
    assert "failed" in remarks.pop(2) and remarks == ["drawn"] * 13


def test_two_fields_of_one_file_are_two_images(tmp_path):
    np.savez(tmp_path / "both.npz", old=pictures.dot(1), new=pictures.dot(9))
    parcel = Packer().pack(str(tmp_path / "both.npz"))
    options = replace(OPTIONS, reading=ReadOptions(field="old"), target_field="new")
    [drawn] = draw_pair(parcel, parcel, options, True).views
    assert drawn.source != drawn.target and drawn.movement.arrows


def test_with_a_price_a_dimmer_image_differs(tmp_path):
    for name, image in (("a", pictures.dot(1)), ("b", pictures.dot(1) // 3)):
        np.save(tmp_path / f"{name}.npy", image)
    parcels = [Packer().pack(str(tmp_path / f"{name}.npy")) for name in "ab"]
    assert draw_pair(*parcels, OPTIONS, True).views[0].remark == "Nothing moves"
    [drawn] = draw_pair(*parcels, replace(OPTIONS, mass_cost=2), True).views
    assert [opened(each).max() for each in (drawn.source, drawn.target)] == [
        255,
        85,
    ] and not drawn.movement.arrows


def test_with_a_price_no_arrow_joins_what_is_too_far_apart(tmp_path):
    row = row_of(tmp_path, pictures.dot(1), pictures.dot(12))
    near, far = (view_of(row, mass_cost=price) for price in (9, 2))
    assert near.movement.arrows and not far.movement.arrows


def test_small_looks_small(tmp_path):
    def drawn(shift):
        images = [
            np.rint(255 * np.exp(-(((np.indices((128, 128)).T - (60, 60 + x)) / 20) ** 2).sum(-1)))
            for x in (0, shift)
        ]
        movement = view_of(row_of(tmp_path, *(np.uint8(image) for image in images))).movement
        points = np.reshape(re.findall(r"-?\d+", movement.arrows), (-1, 5, 2)).astype(float) @ (1, 1j)
        return abs(points[:, 1] - points[:, 0]).max(initial=0), opened(movement, "RGBA")[..., 3].max()

    (tiny, tiny_colour), (small, small_colour), (large, large_colour) = map(drawn, (0.06, 0.5, 10))
    assert tiny == 0 < small < 0.6 * large
    assert tiny_colour <= small_colour < 64 and large_colour > 200


def screenshot(label):
    """A page with a dark bar, a panel and lines of text, of which a few strokes are the label."""
    page = np.full((600, 900), 220.0)
    page[:60], page[60:, :150] = 60, 180
    page[100:400:20, 200:800] = 30 + 190 * (pictures.noise((15, 600), 0) > 0.5)
    page[500:512, 700 + label : 730 : 4] = 30
    return page


@pytest.mark.parametrize(
    "tone",
    [lambda x: x, lambda x: x + 30, lambda x: 0.7 * x, lambda x: 255 * (x / 255) ** 2, lambda x: x + 60],
)
def test_a_changed_label_is_boxed_whatever_happens_to_the_brightness(tmp_path, tone):
    def drawn(label):
        images = screenshot(0), tone(screenshot(label)).clip(0, 255)
        return view_of(row_of(tmp_path, *(np.uint8(image) for image in images)))

    view = drawn(2)
    assert view.source.boxes == view.target.boxes == view.movement.boxes
    left, top, right, bottom, _ = np.array(re.findall(r"\d+", view.source.boxes), float) * 0.9
    assert 680 < left < 700 and 730 < right < 750 and 480 < top < 500 and 512 < bottom < 530
    alpha = opened(view.movement, "RGBA")[..., 3]
    assert np.mean(alpha > 80) < 0.01 and alpha.max() > 80
    assert not drawn(0).source.boxes


def test_a_label_stands_out_among_many_weaker_changes(tmp_path):
    restyled = screenshot(2) - 25 * np.kron(pictures.noise((30, 45), 1) > 0.95, np.ones((20, 20)))
    assert (
        view_of(row_of(tmp_path, np.uint8(screenshot(0)), np.uint8(restyled))).movement.boxes.count("M") == 1
    )


@pytest.mark.parametrize("turn", [np.asarray, np.transpose], ids=["wide", "tall"])
def test_a_page_that_has_grown_has_its_new_strip_boxed_and_nothing_else(tmp_path, turn):
    page = turn(screenshot(0))[:500, :400] if turn is np.transpose else screenshot(0)[:300, :500]
    page[80:200, 220:380] = 255 * pictures.noise((120, 160), 0)  # a photograph
    grown = np.pad(page, ((0, 40), (0, 0)), constant_values=220)
    view = view_of(row_of(tmp_path, np.uint8(page), np.uint8(grown)))
    width, height = view.target.canvas
    assert not view.source.boxes
    assert view.target.boxes == f"M0 {round(height * len(page) / len(grown))}H{width}V{height}H0Z"


def test_images_that_differ_throughout_get_no_boxes(tmp_path):
    rows, columns = np.indices((128, 128))
    images = (np.uint8(255 * np.exp(-((rows - 64) ** 2 + (columns - x) ** 2) / 60)) for x in (55, 70))
    movement = view_of(row_of(tmp_path, *images)).movement
    assert movement.arrows and not movement.boxes


def test_maps_are_shown_in_one_frame_and_with_their_unit(tmp_path):
    paths = [str(tmp_path / name) for name in ("west.nc", "east.nc")]
    for path, west in zip(paths, (0, 4), strict=True):
        axes = {
            "y": ("y", np.arange(4.0), {"units": "km"}),
            "x": ("x", west + np.arange(6.0), {"units": "km"}),
        }
        xarray.DataArray(np.ones((4, 6)), axes, name="rain").to_netcdf(path)
    drawn = draw_pair(*map(Packer().pack, paths), replace(OPTIONS, units="map"), True)
    [view] = drawn.views
    assert drawn.unit == "km" and view.source.canvas == view.target.canvas == view.movement.canvas
    assert (opened(view.source)[0] == 255).tolist() == [True] * 6 + [False] * 4
    assert (opened(view.target)[0] == 255).tolist() == [False] * 4 + [True] * 6
