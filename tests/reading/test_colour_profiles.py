"""Colour profiles and codes in every format that has them, against the primaries of Display P3."""

import gzip
import io

import imagecodecs
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image
from writers import png_chunk, written

import wassimg
from wassimg.differences.appearance import WHITE, Pages
from wassimg.reading import NamedBytes

P3_TO_SRGB = np.array([[1.22494, -0.22494, 0], [-0.04206, 1.04206, 0], [-0.01964, -0.07864, 1.09827]])
COLOURS = np.uint8([[0, 255, 0], [200, 120, 60], [255, 255, 90], [255, 0, 0], [255, 255, 255], [30, 90, 160]])
PICTURE = np.tile(COLOURS, (16, 3, 1))


def linear(shown):
    return np.where(shown <= 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4)


PROFILE = imagecodecs.cms_profile(
    "rgb",
    whitepoint=[0.3127, 0.329, 1],
    primaries=[0.68, 0.32, 1, 0.265, 0.69, 1, 0.15, 0.06, 1],
    transferfunction=linear(np.linspace(0, 1, 4096)).astype(np.float32),
)


def png(pixels, profile=PROFILE):
    plain = imagecodecs.png_encode(pixels)
    return plain[:33] + png_chunk(b"iCCP", b"name\0\0" + imagecodecs.zlib_encode(profile)) + plain[33:]


def avif(pixels, transfer=13, **keywords):
    return imagecodecs.avif_encode(pixels, level=100, speed=10, primaries=12, transfer=transfer, **keywords)


def heic():
    codes = {"color_primaries": 12, "transfer_characteristics": 13, "matrix_coefficients": 0}
    image = pillow_heif.from_pillow(Image.fromarray(PICTURE))
    return written(image.save, quality=-1, chroma=444, save_nclx_profile=True, **codes)


def behind_a_thumbnail():
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as file:
        file.write(PICTURE[::2, ::2], subfiletype=1)
        file.write(PICTURE, iccprofile=PROFILE)
    return stream.getvalue()


IN_P3 = {
    "png": lambda: png(PICTURE),
    "png of 16 bits": lambda: png(PICTURE.astype(np.uint16) * 257),
    "gzip": lambda: gzip.compress(png(PICTURE)),
    "tiff": behind_a_thumbnail,
    "avif": lambda: avif(PICTURE),
    "avif of 10 bits": lambda: avif(np.rint(PICTURE / 255 * 1023).astype(np.uint16), bitspersample=10),
    "heic": heic,
}


@pytest.mark.parametrize("kind", IN_P3)
def test_display_p3_is_shown_without_clipping(kind):
    file = NamedBytes(kind, IN_P3[kind]())
    with Pages(file) as pages:
        page = pages.read(0)
    for one in (page, page.reduced(1)):
        shown = np.moveaxis(one.shown(np.s_[:, :])[:3], 0, 2) / WHITE
        light = np.sign(shown) * linear(abs(shown))
        np.testing.assert_allclose(light, linear(PICTURE / 255) @ P3_TO_SRGB.T, atol=0.006)
    assert "colour profile" in " ".join(wassimg.compare(file, PICTURE).notes)


def test_two_greens_outside_srgb_differ():
    vivid, dull = (NamedBytes("p3", png(np.full((9, 9, 3), (red, 255, 0), np.uint8))) for red in (0, 110))
    assert wassimg.diff(vivid, dull).score > 0.2


def test_a_profile_is_told_by_its_colours_and_not_by_its_name():
    named = NamedBytes("p3", png(PICTURE, PROFILE + b"with sRGB Transfer\0\0"))
    assert "colour profile" in " ".join(wassimg.compare(named, PICTURE).notes)
    assert not wassimg.compare(named, NamedBytes("codes", avif(PICTURE))).notes


def test_a_gray_profile_of_16_bits():
    levels = np.arange(0, 65536, 1024, np.uint16).reshape(8, 8)
    with Pages(NamedBytes("gray", png(levels, imagecodecs.cms_profile("gray", gamma=1.0)))) as pages:
        np.testing.assert_allclose(
            linear(pages.read(0).shown(np.s_[:, :])[1] / WHITE), levels / WHITE, atol=1e-3
        )


def test_the_codes_of_hdr_are_noted():
    assert "cannot be used" in wassimg.diff(NamedBytes("hdr", avif(PICTURE, transfer=16)), PICTURE).notes[0]


def test_a_calibrated_imagej_file_looks_as_it_is_stored(picture):
    calibrated = written(tifffile.imwrite, picture, imagej=True, metadata={"cf": 0, "c0": -10, "c1": 2.5})
    assert wassimg.diff(NamedBytes("calibrated", calibrated), picture, threshold=0).score == 0
