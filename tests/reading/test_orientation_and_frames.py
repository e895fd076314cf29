"""Which way up an image is read, and which of its frames."""

import io

import numpy as np
import pytest
from notes import said
from PIL import Image, ImageOps

# For each EXIF orientation, how an upright picture is stored.
STORED = {
    1: lambda upright: upright,
    2: np.fliplr,
    3: lambda upright: np.rot90(upright, 2),
    4: np.flipud,
    5: np.transpose,
    6: np.rot90,
    7: lambda upright: np.rot90(upright, 2).T,
    8: lambda upright: np.rot90(upright, -1),
}


@pytest.mark.parametrize("orientation", STORED)
@pytest.mark.parametrize("format_name", ["PNG", "TIFF", "WEBP", "JPEG"])
def test_orientation_is_applied_once(reads_as, encode, picture, format_name, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    data = encode(STORED[orientation](picture).copy(), format_name, exif=exif, lossless=True, quality=100)
    fresh, loaded, turned = (Image.open(io.BytesIO(data)) for _ in range(3))
    loaded.load()
    for content in (data, fresh, fresh, loaded, ImageOps.exif_transpose(turned)):
        reads_as(content, picture, atol=2 / picture.sum() if format_name == "JPEG" else 0)


def test_alpha_turns_with_the_colour(reads_as, encode, picture):
    exif = Image.Exif()
    exif[274] = 6
    stored = np.rot90(np.dstack([picture, picture[::-1]])).copy()
    reads_as(encode(stored, "PNG", exif=exif), picture * picture[::-1].astype(float))


@pytest.fixture
def frames(picture):
    return [picture, ~picture, picture // 2 + 9]


@pytest.fixture(params=["TIFF", "GIF", "PNG", "WEBP"])
def animation(request, encode, frames):
    rest = [Image.fromarray(frame) for frame in frames[1:]]
    return encode(frames[0], request.param, save_all=True, append_images=rest, lossless=True)


def test_first_frame_is_read_with_a_note(reads_as, animation, frames):
    (note,) = said(reads_as(animation, frames[0]))
    assert note.startswith("sample: has 3 frames") and "--frame" in note


def test_chosen_frame_is_read_without_a_note(reads_as, refused, animation, frames):
    for index, frame in enumerate(frames):
        assert said(reads_as(animation, frame, frame=index)) == ()
    refused(animation, "no frame 3", "0 to 2", frame=3)


def test_pil_image_is_read_and_left_at_its_own_frame(reads_as, animation, frames):
    image = Image.open(io.BytesIO(animation))
    image.seek(1)
    reads_as(image, frames[1])
    reads_as(image, frames[2], frame=2)
    assert image.tell() == 1


def test_joined_pnm_images_are_frames(reads_as, encode, frames):
    reads_as(b"".join(encode(frame, "PPM") for frame in frames), frames[2], frame=2)


def test_array_is_a_stack_only_on_request(reads_as, refused, frames):
    refused(np.stack(frames), "(3, 6, 10)", "--frame")
    reads_as(np.stack(frames), frames[1], frame=1)


def test_still_images_have_only_frame_zero(refused, encode, picture):
    for content in (picture, encode(picture, "JPEG"), "5,6"):
        refused(content, "no frame 1", frame=1)
