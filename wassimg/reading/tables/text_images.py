"""Text that holds an image: an ESRI grid, a table of points, a grid with axes, or a plain grid."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from wassimg.errors import InputError, Message
from wassimg.options import ReadOptions
from wassimg.reading.doubts import LIKE_A_LIST, explained_by
from wassimg.reading.stored import Frames, StoredImage
from wassimg.reading.tables import delimited
from wassimg.reading.tables.axis_grids import read_axis_grid
from wassimg.reading.tables.esri import read_esri_grid
from wassimg.reading.tables.lines import Lines, all_lines
from wassimg.reading.tables.list_doubts import doubt_about_grid
from wassimg.reading.tables.number_grids import read_grid
from wassimg.reading.tables.point_tables import read_point_table

_PIECE_BYTES = 1 << 22
_SPARE_LINES = 100_000  # for titles and comments


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    yield _frames_in(all_lines(_within_the_limit(stream, options)), options)


def _within_the_limit(stream: BinaryIO, options: ReadOptions) -> bytes:
    """A line holds at least one pixel, so the lines are counted before any is kept."""
    lines = 0
    while piece := stream.read(_PIECE_BYTES):
        lines += piece.count(b"\n") or piece.count(b"\r")
        if lines > options.max_pixels + _SPARE_LINES:
            cause = f"has more lines than the limit of {options.max_pixels:,} pixels"
            raise InputError(cause, option="bin its points, or raise --max-pixels")
    stream.seek(0)
    return stream.read()


def _frames_in(text: Lines, options: ReadOptions) -> Frames:
    is_comment, is_blank = np.zeros((2, len(text)), bool)
    for index in text.maybe_blank_or_comment():
        line = text[int(index)]
        is_comment[index], is_blank[index] = delimited.is_comment(line), not line.text.strip()
    lines = delimited.without_separator_hint(text.where(~(is_comment | is_blank)))
    comments, separator = text.where(is_comment), delimited.guess_separator(lines)

    stored = read_esri_grid(lines, options)
    if stored and options.axes:
        stored = stored.noting(Message("idle axes", "is no table of points, so --axes was passed over"))
    if lines and not stored:
        if frames := read_point_table(lines, comments, separator, options):
            return frames
        stored = read_axis_grid(lines, separator, options)
    if separator == "\t":  # a line of nothing but tabs is then a row of empty cells
        blank = text.where(is_blank)
        lines = lines.joined(blank.where(np.array(["\t" in line.text for line in blank], bool)))
    picture = stored or _plain_grid(lines, comments, separator, options)
    return Frames(1, lambda _: picture)


def _plain_grid(lines: Lines, comments: Lines, separator: str, options: ReadOptions) -> StoredImage:
    doubt = doubt_about_grid(lines, comments, separator)
    with explained_by(doubt):
        stored = read_grid(lines, separator, options)
    notes = tuple(note for note in stored.notes if not (doubt and note.kind == LIKE_A_LIST))
    return replace(stored, notes=notes, doubt=doubt)
