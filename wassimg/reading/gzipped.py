"""Any format behind gzip, unpacked only as far as its decoder reads, and within --max-pixels."""

import gzip
import io
from collections.abc import Callable
from typing import Any, BinaryIO, cast

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.stored import StoredImage

_PIECE_BYTES = 1 << 20
_BYTES_A_PIXEL = 32  # four channels of doubles, or a number in full as text
_ALWAYS_ALLOWED = 1 << 24  # bytes, for metadata, further frames and further columns
_MOST_TABLE_COLUMNS = 100  # text with longer lines has a pixel in each cell, and not on each line
_SPARE_CELLS = 100_000  # for titles and axes


def decode_with(
    decode: Callable[[BinaryIO, ReadOptions], StoredImage], stream: BinaryIO, options: ReadOptions
) -> StoredImage:
    content = _Unpacked(stream, options.max_pixels)
    try:
        stored = decode(cast(BinaryIO, content), options)
    except InputError:
        if content.failure:  # the decoder may have put it in its own words
            raise content.failure from None
        raise
    content.seek(0, io.SEEK_END)  # the checksum is there
    return stored


class _Unpacked(io.RawIOBase):
    def __init__(self, stream: BinaryIO, max_pixels: int) -> None:
        self._packed, self._max_pixels = gzip.GzipFile(fileobj=stream, mode="rb"), max_pixels
        self._kept, self._position = bytearray(self._packed.read(HEAD_BYTES)), 0
        self._size: int | None = None
        self.failure: Exception | None = None
        format_name, _ = identify(bytes(self._kept))
        if format_name == "gzip":
            raise InputError("is gzipped twice; unpack it once")
        self._is_text, self._lines, self._cells = format_name == "text", 0, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END and self._size is None:
            self._packed.seek(len(self._kept))
            while self._next_piece():  # measured without being kept: the header may yet be refused
                pass
        self._position = offset + (0, self._position, self._size or 0)[whence]
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        end = None if size is None or size < 0 else self._position + size
        while len(self._kept) != self._size and (end is None or len(self._kept) < end):
            self._packed.seek(len(self._kept))
            self._kept += self._next_piece()
        data = bytes(memoryview(self._kept)[self._position : end])
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        room = memoryview(buffer).cast("B")
        data = self.read(len(room))
        room[: len(data)] = data
        return len(data)

    def _next_piece(self) -> bytes:
        try:
            piece = self._packed.read(_PIECE_BYTES)
            too_long = self._packed.tell() > _BYTES_A_PIXEL * self._max_pixels + _ALWAYS_ALLOWED
            if too_long or (self._is_text and self._has_too_many_cells(piece)):
                raise InputError(
                    f"unpacks to more than the limit of {self._max_pixels:,} pixels allows; "
                    "raise --max-pixels, or unpack it first"
                )
        except Exception as failure:
            self.failure = failure
            raise
        if not piece:
            self._size = self._packed.tell()
        return piece

    def _has_too_many_cells(self, piece: bytes) -> bool:
        """A decimal comma or a plus counts as a cell more, and a line may be blank: hence the factor."""
        in_cell = np.frombuffer(piece.translate(None, b"\0"), np.uint8) > ord(",")
        self._cells += int(np.count_nonzero(in_cell[1:] > in_cell[:-1]))
        self._lines += max(piece.count(b"\n"), piece.count(b"\r"))
        is_grid = self._cells > _MOST_TABLE_COLUMNS * self._lines
        return (self._cells if is_grid else self._lines) > 3 * self._max_pixels + _SPARE_CELLS
