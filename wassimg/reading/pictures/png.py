"""PNG, with libpng for the kinds that Pillow reads inexactly."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.options import ReadOptions
from wassimg.reading.pictures import apng, pillow
from wassimg.reading.pictures.apng import Chunk
from wassimg.reading.stored import Frames, StoredImage, check_size, split_alpha
from wassimg.system.imports import importing

_SIGNATURE, _END = b"\x89PNG\r\n\x1a\n", Chunk(b"IEND", b"")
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
    chunks, info = _essentials(stream)

    def decode(content: list[Chunk], columns: int, rows: int) -> StoredImage:
        _check_complete(content, rows * (1 + (columns * _CHANNELS[colour_type] * depth + 7) // 8))
        header = Chunk(b"IHDR", struct.pack(">II", columns, rows) + chunks[0].body[8:])
        return replace(_still_image([header, *content], depth, colour_type, options), colour_info=info)

    if {b"acTL", b"fcTL"} <= {chunk.kind for chunk in chunks}:
        frames = apng.frames_of(chunks, decode)
    else:
        frames = Frames(1, lambda _: decode(chunks[1:], width, height))

    def read_shallow_gray(frame: int) -> StoredImage:
        """It comes scaled to 8 bits, but --nodata speaks of what is stored."""
        stored = frames.read(frame)
        indices = (
            stored.colour[..., 0] // (255 // (2**depth - 1)) if options.nodata not in (None, ()) else None
        )
        return replace(stored, bits=depth, indices=indices)

    yield frames._replace(read=read_shallow_gray) if colour_type == _GRAY and depth < 8 else frames


def _still_image(chunks: list[Chunk], depth: int, colour_type: int, options: ReadOptions) -> StoredImage:
    data = b"".join([_SIGNATURE, *(part for chunk in (*chunks, _END) for part in chunk.as_stored())])
    image = pillow.open_as("PNG", io.BytesIO(data))
    # Pillow cuts 16-bit colour to 8 bits, and scales shallow gray but not its transparent value.
    inexact = depth < 8 and "transparency" in image.info if colour_type == _GRAY else depth == 16
    if not inexact:
        return pillow.frames_of(image, options).read(0)

    with importing():
        import imagecodecs

    colour, alpha = split_alpha(imagecodecs.png_decode(data))
    return StoredImage(colour, np.iinfo(colour.dtype).max, alpha, orientation=pillow.orientation(image))


def _essentials(stream: BinaryIO) -> tuple[list[Chunk], dict[str, Any]]:
    """Return the chunks without needless metadata, and what they say about colour. Pillow skips checksums."""
    stream.seek(len(_SIGNATURE))
    kept, colours = [], dict[str, Any]()
    while len(head := stream.read(8)) == 8 and not head.endswith(_END.kind):
        length, kind = struct.unpack(">I4s", head)
        chunk = Chunk(kind, stream.read(length))
        if stream.read(4) != chunk.checksum:
            raise ValueError("a chunk is incomplete or fails its checksum")
        colours |= _colour_info(kind, chunk.body)
        if kind not in _METADATA or _may_turn_the_picture(kind, chunk.body):
            kept.append(chunk)
    if not head.endswith(_END.kind):
        raise ValueError("its end is missing")
    return kept, colours


def _check_complete(chunks: list[Chunk], needed_bytes: int) -> None:
    """Pillow would leave missing rows black."""
    inflater = zlib.decompressobj()
    for body in (chunk.body for chunk in chunks if chunk.kind == b"IDAT"):
        for start in range(0, len(body), _PIECE_BYTES):
            needed_bytes -= len(inflater.decompress(body[start : start + _PIECE_BYTES]))
            if needed_bytes <= 0:
                return
    raise ValueError("its end is missing")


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
