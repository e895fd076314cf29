import io
import itertools
import os
import re
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pictures
import pytest
from PIL import Image

from wassimg.batch.drawing import draw_pair, draw_rows
from wassimg.batch.parcels import Packer
from wassimg.batch.pools import Pool, ProcessPool
from wassimg.options import Accuracy, CompareOptions, ReadOptions
from wassimg.output.gallery.pictures import PairPictures
from wassimg.output.tables import BatchRow

OPTIONS = CompareOptions("discrete", "pixels", "blocks", Accuracy(), ReadOptions())


def row_of(folder, source, target, name=""):
    images = {f"a{name}.png": source, f"b{name}.png": target}
    paths = [str(pictures.save(folder / file, image)) for file, image in images.items()]
    return BatchRow(*paths, "ok", {}, digests=[Packer().pack(path).digest for path in paths])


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
    [drawn] = draw_rows([row_of(tmp_path, source, target)], OPTIONS, Pool(), Packer())
    points = np.reshape(re.findall(r"-?\d+", drawn.movement.arrows), (-1, 5, 2)).astype(float) @ (1, 1j)
    way = (points[:, 1] - points[:, 0]).sum()
    assert way / abs(way) == pytest.approx(direction, abs=0.15)


@pytest.mark.filterwarnings("error")
def test_any_two_shapes_are_drawn(tmp_path):
    shapes = [(1, 1), (1, 2), (3000, 1), (2, 5000), (33, 47), (300, 200)]
    for first, second in itertools.product(shapes, repeat=2):
        row = row_of(tmp_path, pictures.sparse(first, 0), pictures.noise(second, 1))
        [drawn] = draw_rows([row], OPTIONS, Pool(), Packer())
        assert drawn.source and drawn.target and (drawn.movement or "Nothing moves" in drawn.remark)


@pytest.mark.parametrize("change", [os.remove, lambda path: pictures.save(path, pictures.dot(9))])
def test_a_file_that_has_changed_is_not_shown(tmp_path, change):
    row = row_of(tmp_path, pictures.dot(0), pictures.dot(1))
    change(tmp_path / "b.png")
    [drawn] = draw_rows([row], OPTIONS, Pool(), Packer())
    assert drawn.target is None and "changed" in drawn.remark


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
    drawn = draw_pair(parcel, parcel, options, True)
    assert drawn.source != drawn.target and drawn.movement.arrows


def test_with_a_price_a_dimmer_image_differs(tmp_path):
    for name, image in (("a", pictures.dot(1)), ("b", pictures.dot(1) // 3)):
        np.save(tmp_path / f"{name}.npy", image)
    parcels = [Packer().pack(str(tmp_path / f"{name}.npy")) for name in "ab"]
    assert draw_pair(*parcels, OPTIONS, True).remark == "Nothing moves"
    drawn = draw_pair(*parcels, replace(OPTIONS, mass_cost=2), True)
    shown = [
        Image.open(io.BytesIO(b64decode(each.address.split(",")[1]))) for each in (drawn.source, drawn.target)
    ]
    assert [np.max(image) for image in shown] == [255, 85] and not drawn.movement.arrows


def test_with_a_price_no_arrow_joins_what_is_too_far_apart(tmp_path):
    row = row_of(tmp_path, pictures.dot(1), pictures.dot(12))
    [near], [far] = (
        draw_rows([row], replace(OPTIONS, mass_cost=price), Pool(), Packer()) for price in (9, 2)
    )
    assert near.movement.arrows and not far.movement.arrows
