"""How samples become mass: luma, alpha, inversion, bad values and scaling."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from PIL.PngImagePlugin import PngInfo


def test_colour_is_unrounded_rec_601_luma(reads_as, encode):
    primaries = np.eye(3, dtype=np.uint8)[None]
    for content in (primaries, primaries * 0.5, encode(primaries, "PNG")):
        reads_as(content, [[0.299, 0.587, 0.114]])


def test_cmyk_is_the_luma_of_the_light_that_the_inks_leave(reads_as, encode):
    image = Image.frombytes("CMYK", (3, 1), bytes([255, 0, 0, 0, 0, 0, 0, 204, 0, 255, 0, 51]))
    for content in (image, encode(image, "TIFF")):
        reads_as(content, [[0.701, 0.2, 0.413 * 0.8]])


def test_gamma_is_not_applied(reads_as, encode, picture):
    chunks = PngInfo()
    chunks.add(b"gAMA", (25000).to_bytes(4))
    reads_as(encode(picture, "PNG", pnginfo=chunks), picture)


@pytest.mark.parametrize("format_name", ["PNG", "TIFF", "WEBP"])
def test_alpha_multiplies_and_is_applied_after_inversion(reads_as, encode, format_name):
    pixels = np.uint8([[[200, 200, 200, 0], [100, 100, 100, 51], [55, 55, 55, 255]]])
    for content in (pixels, encode(pixels, format_name, lossless=True, exact=True)):
        reads_as(content, [[0, 20, 55]])
        reads_as(content, [[0, 31, 200]], invert=True)


@pytest.mark.parametrize(
    ("mode", "format_name", "key"),
    [("L", "PNG", 90), ("RGB", "PNG", (90, 90, 90)), ("P", "PNG", 90), ("P", "GIF", 90), ("I;16", "PNG", 90)],
)
def test_transparent_colour_weighs_nothing(reads_as, encode, mode, format_name, key):
    image = Image.fromarray(np.uint8([[10, 90, 30]])).convert(mode)
    reads_as(encode(image, format_name, transparency=key), [[10, 0, 30]])


def test_transparent_value_of_four_bit_gray(reads_as, png_from_chunks):
    data = png_from_chunks(4, 1, depth=4, rows=bytes([0, 0x1F, 0x3F]), tRNS=(15).to_bytes(2))
    reads_as(data, [[1, 0, 3, 0]])


def test_sixteen_bit_alpha_is_not_rounded(reads_as):
    pixels = np.uint16([[[65535, 1], [65535, 300]]])
    reads_as(bytes(imagecodecs.png_encode(pixels)), [[1, 300]])


def test_masked_pixels_are_empty(reads_as):
    values = np.ma.masked_invalid([[1.0, np.nan, 3.0, 4.0]])
    reads_as(values, [[1, 0, 3, 4]])
    reads_as(values, [[3, 0, 1, 0]], invert=True)


@pytest.mark.parametrize(
    ("content", "white"),
    [
        (np.uint8([[1, 4, 9]]), 255),
        (np.uint16([[1, 4, 9]]), 65535),
        (np.float32([[1, 4, 9]]), 9),
        ([[1, 4, 9]], 9),
        ("1,4,9", 9),
    ],
)
def test_invert_subtracts_from_white(reads_as, content, white):
    reads_as(content, white - np.array([[1, 4, 9]]), invert=True)


@pytest.mark.parametrize("bad", [-1e-9, np.nan, np.inf, -np.inf])
def test_bad_values_need_clip_and_then_stay_empty(reads_as, refused, bad):
    values = np.array([[2, 5], [bad, 1]])
    refused(values, "--clip", "row 1, column 0")
    refused(values, "--clip", invert=True)
    reads_as(values, [[2, 5], [0, 1]], clip=True)
    reads_as(values, [[3, 0], [0, 4]], clip=True, invert=True)


def test_no_mass_points_to_invert(refused, encode):
    refused(encode(np.zeros((2, 2), np.uint8), "PNG"), "no mass", "--invert")
    refused(np.zeros((2, 2)), "no mass", "check what made it")  # with --invert it would have none either
    refused(np.full((2, 2), 255, np.uint8), "no mass", "without --invert", invert=True)
    refused(np.uint8([[[9, 9, 9, 0]]]), "transparent", "check what made it")
    refused([[np.nan]], "no mass", clip=True)


@pytest.mark.parametrize("factor", [5e-324, 1e-310, 7e305])
@pytest.mark.parametrize("channels", [1, 3])
def test_extreme_values_neither_overflow_nor_vanish(reads_as, picture, factor, channels):
    values = np.dstack([picture * factor] * channels)
    reads_as(values, picture)
    reads_as(values, picture.max() - picture, invert=True)


def test_total_is_in_the_values_of_the_file(load):
    assert load(np.uint16([[1000, 24]])).total == 1024
    assert load([[1e308, 1e308]]).total == np.inf


def test_multiples_of_a_picture_give_the_same_bits(load, picture):
    assert load(picture).mass.tobytes() == load(np.dstack([picture.astype(np.uint16) * 7] * 3)).mass.tobytes()


def test_mass_is_a_fresh_row_major_array_without_negative_zero(load):
    values = np.asfortranarray([[-0.0, 2.0], [1.0, 1.0]])
    mass = load(values).mass
    assert mass.dtype == np.float64 and mass.flags.c_contiguous and not np.signbit(mass).any()
    assert values.tolist() == [[0, 2], [1, 1]]


def test_picture_of_many_bands(reads_as):
    values = np.random.default_rng(0).integers(0, 256, (500, 300, 4), np.uint8)
    reads_as(values, values[..., :3] @ [0.299, 0.587, 0.114] * values[..., 3])
