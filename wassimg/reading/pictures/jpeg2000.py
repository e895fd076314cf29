"""JPEG 2000, through imagecodecs: Pillow cuts deep colour to 8 bits."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import imagecodecs

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.axes import without_coordinates
from wassimg.reading.stored import Frames, StoredImage, check_size, split_alpha

_CODESTREAM = b"\xff\x4f\xff\x51"
_SIZES = struct.Struct(">8x4I16xHB")  # right, bottom, left, top, channels, and the first one's sign and bits
_GEOREFERENCING = (
    b"uuid" + bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03"),
    b"lbl gml.data",
)  # GeoJP2, GMLJP2
_CMYK = b"colr\x01\0\0\0\0\0\x0c"


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    data = stream.read()
    start = 0 if data.startswith(_CODESTREAM) else data.find(b"jp2c" + _CODESTREAM) + 4
    if not data.startswith(_CODESTREAM, start):
        start = data.index(_CODESTREAM)  # its box has a long length field
    right, bottom, left, top, channels, precision = _SIZES.unpack_from(data, start)
    check_size(bottom - top, right - left, options)
    if channels > 4:
        raise InputError(f"has {channels} channels, which are no colours", "save one of them alone")
    samples = imagecodecs.jpeg2k_decode(data, planar=False)
    colour, alpha = (samples, None) if _CMYK in data[:start] else split_alpha(samples)
    bits = 8 * samples.itemsize if b"pclr" in data[:start] else (precision & 0x7F) + 1
    white = 2 ** (bits - (samples.dtype.kind == "i")) - 1
    stored = StoredImage(colour, white, alpha, bits=bits)
    if any(mark in data for mark in _GEOREFERENCING):
        stored = without_coordinates(
            stored, "its place on the map is not read, as that of a GeoTIFF would be"
        )
    yield Frames(1, lambda _: stored)
