"""Bytes to numbered lines, for grids and tables alike."""

import codecs
import re
from typing import NamedTuple

from wassimg.errors import InputError

# UTF-32 goes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 4096
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DOS_END_OF_FILE = "\x1a"
_INVISIBLE = ("\ufeff", "\u200b")  # byte-order marks of joined files, and zero-width spaces


class Line(NamedTuple):
    number: int  # from 1, as an editor counts
    text: str


def is_text(data: bytes) -> bool:
    return not _CONTROL_CHARACTER.search(data[:_SAMPLE_BYTES].decode(_encoding(data), "replace"))


def read_lines(data: bytes) -> list[Line]:
    """The lines that are not blank."""
    return [line for line in all_lines(data) if line.text.strip()]


def all_lines(data: bytes) -> list[Line]:
    """Bytes that are not UTF-8 are kept as lone surrogates."""
    if not data:
        raise InputError("the file is empty; check what wrote it")
    encoding = _encoding(data)
    if not is_text(data):
        raise InputError("is not a text table, or has control characters in it; save it as CSV")
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeDecodeError:
        raise InputError(f"is {encoding.upper()} text that is damaged or cut short; save it again") from None
    for character in _INVISIBLE:
        text = text.replace(character, "")
    lines = text.rstrip(_DOS_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    return [Line(number, line) for number, line in enumerate(lines, 1)]


def has_undecoded_bytes(text: str) -> bool:
    return re.search("[\udc80-\udcff]", text) is not None


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that pads each digit and separator.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
