"""Any format behind gzip, unpacked only as far as its decoder reads, and within --max-pixels."""

import gzip
import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, BinaryIO, cast

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.decoding import decoding
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.stored import Frames, StoredImage

_PIECE_BYTES = 1 << 20
_KEPT_IN_MEMORY = 1 << 25  # bytes; more go to a temporary file, since decoders jump back and forth
_BYTES_A_PIXEL = 32  # four channels of doubles, or a number in full as text
_ALWAYS_ALLOWED = 1 << 24  # bytes, for metadata, further frames and further columns
_MOST_TABLE_COLUMNS = 100  # text with longer lines has a pixel in each cell, and not on each line
_SPARE_CELLS = 100_000  # for titles and axes


@contextmanager
def open_with(
    open_frames: Callable[[BinaryIO, ReadOptions], AbstractContextManager[Frames]],
    stream: BinaryIO,
    options: ReadOptions,
) -> Iterator[Frames]:
    content = _Unpacked(stream, options.max_pixels)

    @contextmanager
    def own_failure_first() -> Iterator[None]:
        """The decoder may have put it in its own words."""
        try:
            with decoding("gzip"):
                yield
        except InputError:
            with decoding("gzip"):
                if content.failure:
                    raise content.failure from None
            raise

    def read(frame: int) -> StoredImage:
        with own_failure_first():
            stored = frames.read(frame)
            content.measure()  # the checksum is at the end
        return stored

    with content, ExitStack() as opened:
        with own_failure_first():
            frames = opened.enter_context(open_frames(cast(BinaryIO, content), options))
        yield frames._replace(read=read)


class _Unpacked(io.RawIOBase):
    def __init__(self, stream: BinaryIO, max_pixels: int) -> None:
        self._kept = tempfile.SpooledTemporaryFile(_KEPT_IN_MEMORY)  # noqa: SIM115
        self._packed, self._max_pixels = gzip.GzipFile(fileobj=stream, mode="rb"), max_pixels
        head, self._position = self._packed.read(HEAD_BYTES), 0
        self._kept.write(head)
        self._size: int | None = None
        self.failure: Exception | None = None
        format_name, _ = identify(head)
        if format_name == "gzip":
            raise InputError("is gzipped twice", "unpack it once")
        self._is_text, self._lines, self._cells = format_name == "text", 0, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._kept.close()
        super().close()

    def measure(self) -> int:
        """The size, found without keeping anything: the header may yet be refused."""
        while self._size is None:
            self._next_piece()
        return self._size

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        start = self.measure() if whence == io.SEEK_END else self._position if whence == io.SEEK_CUR else 0
        self._position = start + offset
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        end = self.measure() if size is None or size < 0 else self._position + size
        while (kept := self._kept.seek(0, io.SEEK_END)) < end and kept != self._size:
            self._packed.seek(kept)
            self._kept.write(self._next_piece())
        self._kept.seek(self._position)
        data = self._kept.read(max(min(end, kept) - self._position, 0))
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
            if too_long or (self._is_text and self._size is None and self._has_too_many_cells(piece)):
                cause = f"unpacks to more than the limit of {self._max_pixels:,} pixels allows"
                raise InputError(cause, option="raise --max-pixels, or unpack it first")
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
