"""Missing, foreign, damaged and oversized input."""

import io
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from wassimg import InputError
from wassimg.reading import load_image

FORMATS = ["PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM"]


def test_format_is_told_by_content(reads_as, encode, picture, tmp_path):
    path = tmp_path / "снимок.csv"
    path.write_bytes(encode(picture, "PNG"))
    assert reads_as(path, picture).name == load_image(str(path)).name == str(path)


def test_grid_whose_header_starts_like_an_image(reads_as):
    reads_as("BMI,age\n5,6\n", [[5, 6]])
    reads_as("P1 P2\n5 6\n", [[5, 6]])


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_pipe(reads_as, encode, picture):
    outlet, inlet = os.pipe()
    os.write(inlet, encode(picture, "TIFF"))
    os.close(inlet)
    reads_as(Path(f"/dev/fd/{outlet}"), picture)
    os.close(outlet)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone.png", "no such file"), ("", "is a folder"), ("a\0b", "file name"), ("n" * 999, "cannot be read")],
    ids=["missing", "folder", "null", "too long"],
)
def test_unusable_paths(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load_image(tmp_path / name)
    assert str(refusal.value).startswith(str(tmp_path / name))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"%!PS-Adobe-3.0 EPSF-3.0\n", "PostScript"),
        (b"PK\x03\x04rest", "ZIP"),
        (b"\0\0\0\x18ftypheic", "HEIC"),
        (b"<svg width='1'/>", "SVG"),
        (bytes(range(64)), "is not PNG"),
        (b"P5 2 2 255\nabcdefgh", "more data"),
        (b"P2 2 1 9\n5 10\n", "above the header's maximum"),
    ],
)
def test_foreign_and_inconsistent_files(refused, content, cause):
    refused(content, cause)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones(4), "shape (4,)"),
        (np.ones((0, 3)), "no pixels"),
        ([[1, 2], [3]], "equal length"),
        ([[1j]], "complex"),
        ([["1"]], "not real numbers"),
        (None, "not real numbers"),
        (io.BytesIO(), "open file"),
        (Image.new("LAB", (1, 1)), "Lab"),
    ],
)
def test_objects_that_are_no_image(refused, values, cause):
    refused(values, cause)


@pytest.mark.parametrize("format_name", FORMATS)
def test_file_cut_short_is_refused(refused, encode, format_name):
    data = encode(np.random.default_rng(1).integers(0, 256, (40, 40), np.uint8), format_name)
    for share in (0.1, 0.5, 0.9):
        refused(data[: int(share * len(data))], "cut short")


def test_png_with_too_few_rows_is_refused(refused, png_from_chunks):
    refused(png_from_chunks(2, 3, depth=8, rows=b"\0ab\0cd"), "cut short")


def test_jpeg_padded_with_zeros_is_refused(refused, encode, picture):
    thumbnail = encode(picture, "JPEG")
    data = encode(np.tile(picture, (9, 9)), "JPEG", comment=thumbnail)
    refused(data[:-300] + bytes(9000), "cut short")


def test_data_after_a_jpeg_is_ignored(load, encode, picture):
    data = encode(picture, "JPEG")
    assert np.array_equal(load(data + b"a phone's video clip").mass, load(data).mass)


@pytest.mark.parametrize("format_name", ["PNG", "JPEG", "WEBP"])
def test_unreadable_exif_leaves_the_picture_as_stored(load, encode, picture, format_name):
    assert load(encode(picture, format_name, exif=b"Exif\0\0II*\0\xff\xff")).shape == picture.shape


def test_png_checksum_is_verified(refused, encode, picture):
    data = bytearray(encode(picture, "PNG"))
    data[-13] ^= 1
    refused(bytes(data), "damaged")


@pytest.mark.parametrize("format_name", FORMATS)
def test_damage_raises_nothing_but_input_error(load, encode, picture, format_name):
    whole, rng = encode(picture, format_name), random.Random(4)
    for _ in range(100):
        data = bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            assert load(bytes(data), max_pixels=10_000).mass.sum() == pytest.approx(1)
        except InputError as refusal:
            assert str(refusal).startswith("sample: ") and "\n" not in str(refusal)


def test_oversized_image_is_refused_from_its_header(refused, png_from_chunks):
    npy_header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        npy_header, {"descr": "<f8", "fortran_order": False, "shape": (11000, 11000)}
    )
    for header in (png_from_chunks(11000, 11000, 8, b""), b"P5 11000 11000 255\n", npy_header.getvalue()):
        refused(header, "11000x11000", "--max-pixels")


@pytest.mark.parametrize("format_name", FORMATS)
def test_max_pixels_moves_the_limit(load, refused, encode, picture, format_name, monkeypatch):
    # Pillow warns above its own limit and refuses above twice that, which only WebP cannot avoid.
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 40 if format_name == "WEBP" else 10)
    data = encode(picture, format_name)
    assert load(data, max_pixels=60).shape == (6, 10)
    refused(data, "--max-pixels 60", max_pixels=59)


def test_max_pixels_holds_for_arrays_and_grids(refused):
    for content in (np.ones((2, 2)), Image.new("L", (2, 2)), "5,6\n7,8", "a,b\n5,6\n7,8"):
        refused(content, "--max-pixels 4", max_pixels=3)


def test_lack_of_memory_is_a_refusal(refused, encode, picture, monkeypatch):
    def fail(*_):
        raise MemoryError

    data = encode(picture, "JPEG")
    monkeypatch.setattr(Image.Image, "tobytes", fail)
    refused(data, "memory")


def test_ordinary_images_need_no_heavy_import(encode, picture, tmp_path):
    path = tmp_path / "plain.png"
    path.write_bytes(encode(picture, "PNG"))
    script = "import sys, wassimg.reading as r; r.load_image(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert not {
        "numba",
        "scipy",
        "tifffile",
        "imagecodecs",
        "h5py",
        "astropy",
        "pydicom",
        "pillow_heif",
    } & set(modules)
