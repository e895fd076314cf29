"""What counts as a frame of a picture file, and how frames are put together."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from writers import apng

from wassimg.options import ReadOptions
from wassimg.reading import NamedBytes, count_frames
from wassimg.reading.opening import open_frames


def played(shape, patches):
    """Each frame by the specification's steps, with Pillow's "over" for still images."""
    canvas = Image.new("RGBA", shape[::-1])
    for pixels, left, top, disposal, blending in patches:
        before, patch = canvas.copy(), Image.fromarray(pixels)
        (canvas.alpha_composite if blending else canvas.paste)(patch, (left, top))
        yield np.array(canvas)
        if disposal == 1:
            canvas.paste(Image.new("RGBA", patch.size), (left, top))
        canvas = before if disposal == 2 else canvas


@pytest.mark.parametrize("seed", range(12))
def test_the_frames_of_an_apng(seed):
    random = np.random.default_rng(seed)

    def pixels(rows, columns):
        alpha = random.choice([0, 90, 200, 255], (rows, columns))
        return np.dstack([random.integers(0, 256, (rows, columns, 3)), alpha]).astype(np.uint8)

    static = pixels(8, 9) if seed % 2 else None
    patches = [(pixels(4, 5), *random.integers(0, [5, 5, 3, 2]).tolist()) for _ in range(5)]
    patches[:0] = [] if seed % 2 else [(pixels(8, 9), 0, 0, seed % 3, 1)]
    expected = list(played((8, 9), patches))
    with open_frames(NamedBytes("film", apng((8, 9), patches, static)), ReadOptions()) as frames:
        assert frames.length == len(patches)
        for k in (0, 1, 4, 4, 2):
            stored, is_seen = frames.read(k), expected[k][..., 3] > 0
            np.testing.assert_allclose(stored.alpha, expected[k][..., 3], atol=1)
            np.testing.assert_allclose(stored.colour[is_seen], expected[k][is_seen][:, :3], atol=2)


def test_a_later_frame_of_16_bits(reads_as, picture):
    deep = np.dstack([picture.astype(np.uint16) + 300] * 3 + [np.full(picture.shape, 65535, np.uint16)])
    reads_as(apng(picture.shape, [(deep[::-1], 0, 0, 0, 0), (deep, 0, 0, 0, 0)]), picture + 300.0, frame=1)


def test_the_indices_of_an_apng(reads_as, encode, picture):
    first, second = (Image.fromarray(values).convert("P") for values in (picture, picture[::-1]))
    reads_as(encode(first, "PNG", save_all=True, append_images=[second]), picture[::-1], frame=1, raw=True)


def test_an_animated_avif_of_10_bits(reads_as):
    film = np.random.default_rng(0).integers(0, 1024, (3, 16, 16), np.uint16)
    data = imagecodecs.avif_encode(np.stack([film] * 3, axis=-1), bitspersample=10, level=100, speed=10)
    for frame in range(3):
        reads_as(data, film[frame], frame=frame)


@pytest.mark.parametrize(
    ("size", "kind", "comment", "frames"),
    [
        ((32, 24), 0, b"", 2),
        ((16, 12), 0x020002, b"", 2),  # the other eye's view
        ((32, 24), 0x010001, b"", 1),  # a preview
        ((16, 12), 0, b"", 1),
        ((32, 24), 0, b"urn:iso:std:iso:ts:21496:-1", 1),
    ],
)
def test_a_preview_or_a_gain_map_is_no_frame(encode, size, kind, comment, frames):
    main, other = Image.new("L", (32, 24), 200), Image.new("L", size, 90)
    data = bytearray(encode(main, "MPO", save_all=True, append_images=[other], comment=comment))
    entry = data.index(b"MPF") + 70  # past the directory of three tags, and the first entry
    data[entry : entry + 4] = struct.pack("<I", kind)
    assert (
        count_frames(NamedBytes("photo", bytes(data))) == count_frames(Image.open(io.BytesIO(data))) == frames
    )


def test_a_jpeg_that_lost_its_further_picture(encode):
    data = encode(Image.new("L", (8, 8), 9), "MPO", save_all=True, append_images=[Image.new("L", (8, 8))])
    assert count_frames(NamedBytes("photo", data[: data.rindex(b"\xff\xd8\xff")])) == 1
