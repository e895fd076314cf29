"""Fixtures for the readers' tests."""

import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from wassimg import InputError
from wassimg.options import ReadOptions
from wassimg.reading import NamedBytes, load_image


@pytest.fixture(autouse=True)
def silence(capfd, caplog, recwarn):
    """Whatever a test reads, nothing may be printed, logged or warned, by Python or by a C library."""
    yield
    assert tuple(capfd.readouterr()) == ("", "")
    assert [record.getMessage() for record in caplog.get_records("call")] == []
    assert [str(warning.message) for warning in recwarn] == []


@pytest.fixture
def picture():
    """Gray values without any symmetry, so that every flip and turn shows."""
    return np.random.default_rng(31).integers(0, 256, (6, 10), np.uint8)


@pytest.fixture
def encode():
    """The bytes of an array or PIL image as Pillow saves it."""

    def encode(image, format_name, **keywords):
        stream = io.BytesIO()
        image = image if isinstance(image, Image.Image) else Image.fromarray(image)
        image.save(stream, format_name, **keywords)
        return stream.getvalue()

    return encode


@pytest.fixture
def load():
    """`load_image` with options as keywords, where bytes and text stand for the content of a file."""

    def load(content, **options):
        content = content.encode() if isinstance(content, str) else content
        image = NamedBytes("sample", content) if isinstance(content, bytes) else content
        return load_image(image, ReadOptions(**options), name="sample")

    return load


@pytest.fixture
def reads_as(load):
    """Assert that the content has these pixel values, up to a factor."""

    def reads_as(content, expected, atol=0.0, **options):
        density = load(content, **options)
        expected = np.asarray(expected, float)
        assert density.shape == expected.shape
        np.testing.assert_allclose(density.mass, expected / expected.sum(), rtol=1e-12, atol=atol)
        return density

    return reads_as


@pytest.fixture
def refused(load):
    """Assert that the content is refused in one line that names it, a remedy and all of `words`."""

    def refused(content, *words, **options):
        with pytest.raises(InputError) as refusal:
            load(content, **options)
        message = str(refusal.value)
        assert message.startswith("sample: ") and "; " in message and "\n" not in message
        assert all(word in message for word in words), message

    return refused


@pytest.fixture
def png_from_chunks():
    """A gray PNG of a kind that Pillow does not write."""

    def png_from_chunks(width, height, depth, rows, **extra_chunks):
        header = struct.pack(">IIB4x", width, height, depth)
        chunks = {"IHDR": header, **extra_chunks, "IDAT": zlib.compress(rows), "IEND": b""}
        return b"\x89PNG\r\n\x1a\n" + b"".join(
            len(body).to_bytes(4) + kind.encode() + body + zlib.crc32(kind.encode() + body).to_bytes(4)
            for kind, body in chunks.items()
        )

    return png_from_chunks
