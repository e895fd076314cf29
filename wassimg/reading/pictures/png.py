"""PNG, with libpng for the kinds that Pillow reads inexactly."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.pictures import pillow
from wassimg.reading.stored import Frames, StoredImage, check_size, split_alpha
from wassimg.system.imports import importing

_SIGNATURE_BYTES = 8
_GRAY, _PALETTE = 0, 3
_CHANNELS = {_GRAY: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}  # by colour type
_PIECE_BYTES = 1 << 14  # inflates to 17 MB at most
_METADATA = (b"tEXt", b"zTXt", b"iTXt", b"iCCP")
_WITH_ORIENTATION = (b"exif\0", b"Raw profile type exif\0", b"XML:com.adobe.xmp\0")
_LONGEST_PROFILE = 1 << 24  # bytes
_LONGEST_METADATA = 1 << 20  # bytes; Pillow takes a chunk that inflates to more for an attack


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    kind, width, height, depth, colour_type = struct.unpack(">12x4sIIBB", stream.read(26))
    if kind != b"IHDR" or colour_type not in _CHANNELS:
        raise ValueError("impossible header")
    check_size(height, width, options)
    row_bytes = 1 + (width * _CHANNELS[colour_type] * depth + 7) // 8
    stream, info = _essentials(stream, height * row_bytes)
    plain = _frames_of_essentials(stream, depth, colour_type, options)
    frames = plain._replace(read=lambda frame: replace(plain.read(frame), colour_info=info))

    def read_shallow_gray(frame: int) -> StoredImage:
        """It comes scaled to 8 bits, but --nodata speaks of what is stored."""
        stored = frames.read(frame)
        indices = (
            stored.colour[..., 0] // (255 // (2**depth - 1)) if options.nodata not in (None, ()) else None
        )
        return replace(stored, bits=depth, indices=indices)

    yield frames._replace(read=read_shallow_gray) if colour_type == _GRAY and depth < 8 else frames


def _frames_of_essentials(stream: BinaryIO, depth: int, colour_type: int, options: ReadOptions) -> Frames:
    image = pillow.open_as("PNG", stream)
    # Pillow cuts 16-bit colour to 8 bits, and scales shallow gray but not its transparent value.
    inexact = depth < 8 and "transparency" in image.info if colour_type == _GRAY else depth == 16
    if not inexact:
        return pillow.frames_of(image, options)

    with importing():
        import imagecodecs

    def read(frame: int) -> StoredImage:
        if frame > 0:
            raise InputError(
                f"only frame 0 of this {depth}-bit animated PNG can be read", "save the frame alone"
            )
        orientation = pillow.orientation(image)
        stream.seek(0)
        colour, alpha = split_alpha(imagecodecs.png_decode(stream.read()))
        return StoredImage(colour, np.iinfo(colour.dtype).max, alpha, orientation=orientation)

    return Frames(pillow.frame_count(image), read)


def _essentials(stream: BinaryIO, needed_bytes: int) -> tuple[BinaryIO, dict[str, Any]]:
    """Return the checked file without needless metadata, and what it says about colour.

    Pillow skips checksums, and leaves missing rows black.
    """
    stream.seek(0)
    kept = [stream.read(_SIGNATURE_BYTES)]
    inflater, colours = zlib.decompressobj(), dict[str, Any]()
    while len(head := stream.read(8)) == 8 and not head.endswith(b"IEND"):
        length, kind = struct.unpack(">I4s", head)
        body, checksum = stream.read(length), stream.read(4)
        if checksum != zlib.crc32(body, zlib.crc32(kind)).to_bytes(4):
            raise ValueError("a chunk is incomplete or fails its checksum")
        if kind == b"IDAT":
            for start in range(0, length, _PIECE_BYTES):
                if needed_bytes > 0:
                    needed_bytes -= len(inflater.decompress(body[start : start + _PIECE_BYTES]))
        colours |= _colour_info(kind, body)
        if kind not in _METADATA or _may_turn_the_picture(kind, body):
            kept += head, body, checksum
    if needed_bytes > 0 or not head.endswith(b"IEND"):
        raise ValueError("its end is missing")
    return io.BytesIO(b"".join([*kept, head, stream.read(4)])), colours


def _colour_info(kind: bytes, body: bytes) -> dict[str, Any]:
    """Return what a chunk says about colour, by Pillow's keys. A damaged chunk says nothing."""
    with suppress(struct.error, zlib.error):
        if kind == b"iCCP":
            packed = body.partition(b"\0")[2][1:]
            return {"icc_profile": zlib.decompressobj().decompress(packed, _LONGEST_PROFILE)}
        if kind == b"cICP":
            return {"cicp": struct.unpack("BB2x", body)}
        if kind == b"gAMA":
            return {"gamma": struct.unpack(">I", body)[0] / 1e5}
        if kind == b"cHRM":
            return {"chromaticity": [value / 1e5 for value in struct.unpack(">8I", body)]}
    return {"srgb": 0} if kind == b"sRGB" else {}


def _may_turn_the_picture(kind: bytes, body: bytes) -> bool:
    if not body.startswith(_WITH_ORIENTATION):
        return False
    rest = body.partition(b"\0")[2]
    if kind == b"tEXt" or (kind == b"iTXt" and rest.startswith(b"\0")):  # not compressed
        return True
    packed = rest[2:].split(b"\0", 2)[-1] if kind == b"iTXt" else rest[1:]
    try:
        return len(zlib.decompressobj().decompress(packed, _LONGEST_METADATA)) < _LONGEST_METADATA
    except zlib.error:
        return False
