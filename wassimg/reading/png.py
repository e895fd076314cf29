"""PNG, with libpng for the kinds that Pillow reads inexactly."""

import struct
import zlib
from typing import BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading import pillow
from wassimg.reading.stored import StoredImage, check_size, chosen_frame, split_alpha

_DEPTH_OFFSET = 24  # of the bit depth and colour type in the header
_FIRST_CHUNK_OFFSET = 8
_GRAY = 0
_CHANNELS = {_GRAY: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
_PIECE_BYTES = 1 << 14  # inflates to 17 MB at most


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    image = pillow.open_as("PNG", stream)
    check_size(image.height, image.width, options)
    stream.seek(_DEPTH_OFFSET)
    depth, colour_type = stream.read(2)
    row_bytes = 1 + (image.width * _CHANNELS[colour_type] * depth + 7) // 8
    _check_complete(stream, image.height * row_bytes)

    # Pillow cuts 16-bit colour to 8 bits, and scales shallow gray but not its transparent value.
    inexact = depth < 8 and "transparency" in image.info if colour_type == _GRAY else depth == 16
    if not inexact:
        return pillow.to_stored(image, options)

    import imagecodecs

    frames = pillow.frame_count(image)
    if chosen_frame(frames, options) > 0:
        raise InputError(f"only frame 0 of this {depth}-bit animated PNG can be read; save the frame alone")
    orientation = pillow.orientation(image)
    stream.seek(0)
    colour, alpha = split_alpha(imagecodecs.png_decode(stream.read()))
    return StoredImage(colour, np.iinfo(colour.dtype).max, alpha, orientation=orientation, frames=frames)


def _check_complete(stream: BinaryIO, needed_bytes: int) -> None:
    """Pillow skips the checksums of the pixel data, and leaves black the rows that are missing from it."""
    stream.seek(_FIRST_CHUNK_OFFSET)
    inflater = zlib.decompressobj()
    while len(head := stream.read(8)) == 8 and not head.endswith(b"IEND"):
        length, kind = struct.unpack(">I4s", head)
        body = stream.read(length)
        if stream.read(4) != zlib.crc32(body, zlib.crc32(kind)).to_bytes(4):
            raise ValueError("a chunk is incomplete or fails its checksum")
        if kind == b"IDAT":
            for start in range(0, length, _PIECE_BYTES):
                if needed_bytes > 0:
                    needed_bytes -= len(inflater.decompress(body[start : start + _PIECE_BYTES]))
    if needed_bytes > 0 or not head.endswith(b"IEND"):
        raise ValueError("its end is missing")
