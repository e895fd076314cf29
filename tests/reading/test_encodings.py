"""One picture in every encoding."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
from notes import said
from PIL import Image


def tiff(samples, **keywords):
    stream = io.BytesIO()
    tifffile.imwrite(stream, samples, **keywords)
    return stream.getvalue()


def npy(samples):
    stream = io.BytesIO()
    np.save(stream, samples)
    return stream.getvalue()


def rgb(gray):
    return np.dstack([gray, gray, gray])


@pytest.fixture
def deep(picture):
    """16-bit values that neither clipping nor dropping a byte would preserve."""
    return picture.astype(np.uint16) * 256 + picture[::-1]


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA"])
@pytest.mark.parametrize("format_name", ["PNG", "TIFF", "BMP", "WEBP", "PPM"])
def test_lossless_formats(reads_as, encode, picture, format_name, mode):
    reads_as(encode(Image.fromarray(picture).convert(mode), format_name, lossless=True), picture)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
@pytest.mark.parametrize("progressive", [False, True])
def test_jpeg(reads_as, encode, picture, mode, progressive):
    data = encode(Image.fromarray(picture).convert(mode), "JPEG", quality=100, progressive=progressive)
    reads_as(data, picture, atol=2 / picture.sum())


@pytest.mark.parametrize("format_name", ["PNG", "GIF", "BMP", "TIFF"])
def test_palette_gives_colours_not_indices(reads_as, encode, picture, format_name):
    shades = np.random.default_rng(2).permutation(256).astype(np.uint8)
    image = Image.fromarray(picture)
    image.putpalette(np.repeat(shades, 3).tobytes())
    reads_as(encode(image, format_name), shades[picture])
    reads_as(image, shades[picture])


@pytest.mark.parametrize("format_name", ["PNG", "GIF", "BMP", "TIFF", "PPM"])
def test_one_bit(reads_as, encode, picture, format_name):
    reads_as(encode(picture > 99, format_name), picture > 99)


def test_fax_compression(reads_as, encode, picture):
    reads_as(encode(picture > 99, "TIFF", compression="group4"), picture > 99)


SIXTEEN_BIT = {
    "gray PNG": imagecodecs.png_encode,
    "colour PNG": lambda gray: imagecodecs.png_encode(rgb(gray)),
    "gray PNG with alpha": lambda gray: imagecodecs.png_encode(np.dstack([gray, np.full_like(gray, 40000)])),
    "gray TIFF": tiff,
    "colour TIFF": lambda gray: tiff(rgb(gray)),
    "planar TIFF": lambda gray: tiff(np.stack([gray] * 3), photometric="rgb", planarconfig="separate"),
    "big-endian TIFF": lambda gray: tiff(gray, byteorder=">"),
    "BigTIFF": lambda gray: tiff(gray, bigtiff=True),
    "tiled TIFF": lambda gray: tiff(gray, tile=(16, 16), compression="zlib"),
    "LZW TIFF": lambda gray: tiff(gray, compression="lzw", predictor=True),
    "min-is-white TIFF": lambda gray: tiff(~gray, photometric="miniswhite"),
    "PGM": lambda gray: b"P5 10 6 65535\n" + gray.astype(">u2").tobytes(),
    "PGM with Windows line ends": lambda gray: b"P5\r\n10 6\r\n65535\r\n" + gray.astype(">u2").tobytes(),
    "PPM": lambda gray: b"P6\n# remark\n10 6\n65535\n" + rgb(gray).astype(">u2").tobytes(),
    "plain PGM": lambda gray: b"P2 10 6 65535\n" + " ".join(map(str, gray.flat)).encode(),
    "PFM": lambda gray: b"Pf 10 6 -1.0\n" + gray[::-1].astype("<f4").tobytes(),
    "npy": npy,
    "big-endian npy in column order": lambda gray: npy(np.asfortranarray(gray.astype(">u2"))),
}


@pytest.mark.parametrize("kind", SIXTEEN_BIT)
def test_sixteen_bits_are_all_kept(reads_as, deep, kind):
    reads_as(bytes(SIXTEEN_BIT[kind](deep)), deep)


@pytest.mark.parametrize("kind", ["gray PNG", "colour PNG", "colour TIFF", "min-is-white TIFF", "PPM"])
def test_freshly_opened_pil_image_keeps_sixteen_bits(reads_as, deep, kind):
    reads_as(Image.open(io.BytesIO(SIXTEEN_BIT[kind](deep))), deep)


@pytest.mark.parametrize("kind", ["gray PNG", "gray TIFF", "big-endian TIFF", "min-is-white TIFF", "PGM"])
def test_loaded_pil_image_keeps_sixteen_bit_gray(reads_as, deep, kind):
    image = Image.open(io.BytesIO(SIXTEEN_BIT[kind](deep)))
    image.load()
    reads_as(image, deep)


@pytest.mark.parametrize("write", [tiff, npy, np.asarray])
@pytest.mark.parametrize(
    ("dtype", "factor"),
    [("u4", 16_000_001), ("i4", 8_000_001), ("f2", 0.25), ("f4", 2.0**-30), ("f8", 1e200)],
)
def test_wide_and_floating_samples(reads_as, picture, write, dtype, factor):
    reads_as(write((picture * float(factor)).astype(dtype)), picture)


def test_min_is_white_at_one_and_eight_bits(reads_as, picture):
    reads_as(tiff(~picture, photometric="miniswhite"), picture)
    reads_as(tiff(picture < 99, photometric="miniswhite"), picture >= 99)
    reads_as(tiff(picture, photometric="miniswhite"), picture, invert=True)


def test_pnm_white_is_the_header_maximum(reads_as):
    reads_as("P2 3 1 1000\n0 333 1000\n", [[1000, 667, 0]], invert=True)
    reads_as("P1 3 1\n010\n", [[1, 0, 1]])


def test_premultiplied_alpha_counts_once(reads_as):
    data = tiff(
        np.uint8([[[51, 51, 51, 51], [0, 0, 0, 102], [90, 90, 90, 255]]]), extrasamples=["assocalpha"]
    )
    reads_as(data, [[51, 0, 90]])
    reads_as(data, [[0, 102, 165]], invert=True)


def test_geotiff_no_data_is_empty(reads_as):
    data = tiff(np.float32([[4, -9999, 1]]), extratags=[(42113, "s", 0, "-9999")])
    assert "no-data" in said(reads_as(data, [[4, 0, 1]]))[0]


def test_extra_tiff_channels_are_noted(reads_as, picture):
    data = tiff(np.dstack([picture] + [~picture] * 4), photometric="minisblack", planarconfig="contig")
    assert "4 of its 5 channels" in said(reads_as(data, picture))[0]


@pytest.mark.parametrize("imagej", [False, True])
def test_stack_in_a_single_page_is_noted(reads_as, picture, imagej):
    data = tiff(np.stack([picture] + [~picture] * 4), imagej=imagej, truncate=True)
    assert "first frame" in said(reads_as(data, picture))[0]


def test_rare_tiff_encodings_are_named(refused, picture):
    refused(tiff(rgb(picture), photometric="cielab"), "CIELAB", "RGB TIFF")
    refused(tiff(picture.astype(np.complex64)), "complex")


def test_npy_objects_are_never_unpickled(refused):
    refused(npy(np.array([[None, 1]])), "Python objects")
