"""JPEG XL, through imagecodecs, which turns the picture the right way up but tells nothing in advance."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import imagecodecs

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.stored import Frames, StoredImage, check_size, split_alpha

_ASPECTS = (None, (1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_HEADER_BYTES = 64
_MOST_BYTES_A_PIXEL = 16  # four channels of floats


class _JpegXlHeader:
    """The size, depth and animation flag at the start of a codestream (ISO/IEC 18181-1)."""

    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data[2:_HEADER_BYTES], "little")
        self.rows, self.columns = self._size()
        self.bits, self.is_animated = 8, False
        if self._take(1):  # all else is default
            return
        if self._take(1):
            self._skip_extra_fields()
        if not self._take(1):  # integer samples
            self.bits = self._one_of((8, 0), (10, 0), (12, 0), (1, 6))

    def _take(self, bits: int) -> int:
        self._rest, value = divmod(self._rest, 1 << bits)
        return value

    def _one_of(self, *choices: tuple[int, int]) -> int:
        offset, bits = choices[self._take(2)]
        return offset + self._take(bits)

    def _size(self) -> tuple[int, int]:
        is_small = self._take(1)

        def side() -> int:
            return 8 * (1 + self._take(5)) if is_small else self._one_of((1, 9), (1, 13), (1, 18), (1, 30))

        rows, aspect = side(), _ASPECTS[self._take(3)]
        return rows, rows * aspect[0] // aspect[1] if aspect else side()

    def _skip_extra_fields(self) -> None:
        self._take(3)  # orientation
        if self._take(1):  # intrinsic size
            self._size()
        if self._take(1):  # preview
            in_eighths = self._take(1)
            side = ((0, 0), (0, 0), (0, 5), (0, 9)) if in_eighths else ((0, 6), (0, 8), (0, 10), (0, 12))
            self._one_of(*side)
            if not self._take(3):
                self._one_of(*side)
        self.is_animated = bool(self._take(1))
        if self.is_animated:  # its rate, loops and time codes
            for widths in ((0, 0, 10, 30), (0, 0, 8, 10), (0, 3, 16, 32)):
                self._take(widths[self._take(2)])
            self._take(1)


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    data = stream.read()
    header = _JpegXlHeader(_codestream(data))
    check_size(header.rows, header.columns, options)
    if header.is_animated:
        # Only decoding tells the number of frames. The room is reserved, and used only as far as needed.
        room: Any = mmap.mmap(-1, _MOST_BYTES_A_PIXEL * max(options.max_pixels, 1 << 20))
        try:
            stack = imagecodecs.jpegxl_decode(data, out=room)
        except ValueError:
            raise InputError(
                "is an animation that is over the limit as a whole", option="raise --max-pixels"
            ) from None
    else:
        stack = imagecodecs.jpegxl_decode(data)
    if sorted(stack.shape[:2]) == sorted((header.rows, header.columns)) and (
        stack.ndim == 2 or (stack.ndim == 3 and stack.shape[2] <= 4)
    ):
        stack = stack[None]
    elif not header.is_animated:
        raise InputError("has layers or channels beyond colour and alpha", "save one of them alone")
    white = None if stack.dtype.kind == "f" else 2**header.bits - 1

    def read(frame: int) -> StoredImage:
        colour, alpha = split_alpha(stack[frame])
        return StoredImage(colour, white, alpha, bits=header.bits)

    yield Frames(len(stack), read)


def _codestream(data: bytes) -> bytes:
    """Its start, which a container may spread over several boxes."""
    if data.startswith(b"\xff"):
        return data[:_HEADER_BYTES]
    start, position = b"", 0
    while position < len(data) and len(start) < _HEADER_BYTES:
        length, kind, body = (
            int.from_bytes(data[position : position + 4]),
            data[position + 4 : position + 8],
            8,
        )
        if length == 1:
            length, body = int.from_bytes(data[position + 8 : position + 16]), 16
        end = position + length if length else len(data)
        if kind in (b"jxlc", b"jxlp"):
            start += data[position + body + 4 * (kind == b"jxlp") : end][:_HEADER_BYTES]
        position = end
    if not start:
        raise ValueError("no codestream")
    return start
