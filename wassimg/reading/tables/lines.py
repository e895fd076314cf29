"""Bytes to numbered lines, for grids and tables alike."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from wassimg.errors import InputError

_SAMPLE_BYTES, _PIECE_BYTES, _LINES_AT_ONCE = 4096, 1 << 22, 1 << 12
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DOS_END_OF_FILE = b"\x1a"
_INVISIBLE = ("\ufeff", "\u200b")  # byte-order marks of joined files, and zero-width spaces


class Line(NamedTuple):
    number: int  # from 1, as an editor counts
    text: str


class Lines(Sequence[Line]):
    """Some lines of a text. Each is decoded when it is asked for, so a long table takes little memory."""

    def __init__(self, data: bytes, breaks: NDArray[np.int64], numbers: NDArray[np.int64]) -> None:
        """Line n lies between the bytes `breaks[n - 1]` and `breaks[n]` of UTF-8."""
        self._data, self._breaks, self.numbers = data, breaks, numbers

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> Line: ...

    @overload
    def __getitem__(self, index: slice) -> "Lines": ...

    def __getitem__(self, index: int | slice) -> "Line | Lines":
        if isinstance(index, slice):
            return Lines(self._data, self._breaks, self.numbers[index])
        number = int(self.numbers[index])
        data = self._data[self._breaks[number - 1] + 1 : self._breaks[number]]
        return Line(number, data.decode(errors="surrogateescape"))

    def __iter__(self) -> Iterator[Line]:
        for first in range(0, len(self), _LINES_AT_ONCE):
            numbers = self.numbers[first : first + _LINES_AT_ONCE]
            starts, ends = (self._breaks[numbers - 1] + 1).tolist(), self._breaks[numbers].tolist()
            for number, start, end in zip(numbers.tolist(), starts, ends, strict=True):
                yield Line(number, self._data[start:end].decode(errors="surrogateescape"))

    def where(self, kept: NDArray[np.bool_]) -> "Lines":
        return Lines(self._data, self._breaks, self.numbers[kept])

    def joined(self, other: "Lines") -> "Lines":
        """With other lines of the same text, in the text's order."""
        if not (self and other):
            return self or other
        return Lines(self._data, self._breaks, np.sort(np.concatenate([self.numbers, other.numbers])))

    def maybe_blank_or_comment(self) -> NDArray[np.intp]:
        """The positions of the lines that start with white space, a # or no ASCII, or are empty."""
        first = np.frombuffer(self._data, np.uint8).take(self._breaks[self.numbers - 1] + 1, mode="clip")
        return np.flatnonzero((first <= ord(" ")) | (first == ord("#")) | (first > 127))


def is_text(data: bytes) -> bool:
    return not _CONTROL_CHARACTER.search(data[:_SAMPLE_BYTES].decode(_encoding(data), "replace"))


def read_lines(data: bytes) -> list[Line]:
    """The lines that are not blank."""
    return [line for line in all_lines(data) if line.text.strip()]


def all_lines(data: bytes) -> Lines:
    """Bytes that are not UTF-8 are kept as lone surrogates."""
    if not data:
        raise InputError("the file is empty", "check what wrote it")
    encoding = _encoding(data)
    if not is_text(data):
        raise InputError("is not a text table, or has control characters in it", "save it as CSV")
    try:
        data = data if encoding == "utf-8" else data.decode(encoding).encode()
    except UnicodeDecodeError:
        raise InputError(
            f"is {encoding.upper()} text that is damaged or cut short", "save it again"
        ) from None
    for character in _INVISIBLE:
        data = data.replace(character.encode(), b"")
    data = data.rstrip(_DOS_END_OF_FILE).replace(b"\r\n", b"\n").replace(b"\r", b"\n") or b"\n"
    codes = np.frombuffer(data, np.uint8)
    found = [
        start + np.flatnonzero(codes[start : start + _PIECE_BYTES] == ord("\n"))
        for start in range(0, len(data), _PIECE_BYTES)
    ]
    breaks = np.concatenate([[-1], *found, [len(data)]])
    return Lines(data, breaks, np.arange(1, len(breaks)))


def has_undecoded_bytes(text: str) -> bool:
    return re.search("[\udc80-\udcff]", text) is not None


def _encoding(data: bytes) -> str:
    """The library goes by the first four bytes, and so misses unmarked UTF-16 that starts beyond Latin-1."""
    even, odd = (data[first:_SAMPLE_BYTES:2].count(0) for first in (0, 1))
    if (named := json.detect_encoding(data)) in ("utf-16", "utf-32"):
        return named
    is_padded = abs(even - odd) > min(len(data), _SAMPLE_BYTES) / 8
    return ("utf-16-be" if even > odd else "utf-16-le") if is_padded else "utf-8"
