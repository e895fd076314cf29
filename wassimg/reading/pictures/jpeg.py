"""JPEG, with a check for unfinished files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from wassimg.options import ReadOptions
from wassimg.reading.pictures import pillow
from wassimg.reading.stored import Frames, check_size

_END_OF_IMAGE = b"\xff\xd9"


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    image = pillow.open_as("JPEG", stream)
    check_size(image.height, image.width, options)
    # An interrupted copy may be padded with zeros, which decode as pixels without complaint.
    stream.seek(_start_of_pixels(stream))
    if _END_OF_IMAGE not in stream.read():
        raise ValueError("its end is missing")
    yield pillow.frames_of(image, options)


def _start_of_pixels(stream: BinaryIO) -> int:
    """Past the leading segments, where a thumbnail may have an end marker of its own."""
    position = stream.seek(2)
    while len(head := stream.read(4)) == 4 and head[0] == 0xFF and 0xDA < head[1] < 0xFF:
        position = stream.seek(position + 2 + int.from_bytes(head[2:]))
    return position
