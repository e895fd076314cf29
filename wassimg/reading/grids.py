"""Number grids as text: a cell per pixel."""

from typing import BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Floats
from wassimg.options import ReadOptions
from wassimg.reading import tables
from wassimg.reading.grid_labels import check_unmarked_labels, strip_labels
from wassimg.reading.numerals import is_number, parse_numbers
from wassimg.reading.raster import Raster, check_size, chosen_frame
from wassimg.reading.tables import Row
from wassimg.reading.text import Line, read_lines


def decode(stream: BinaryIO, options: ReadOptions) -> Raster:
    chosen_frame(1, options)
    lines = [line for line in read_lines(stream.read()) if not tables.is_comment(line)]
    lines = tables.without_separator_hint(lines)
    separator = tables.separator_of_numbers(lines)
    values, notes = _read_plain(lines, separator, options) or _read_cell_by_cell(lines, separator, options)
    return Raster(values[..., None], white=None, notes=notes)


def _read_plain(
    lines: list[Line], separator: str, options: ReadOptions
) -> tuple[Floats, tuple[str, ...]] | None:
    """The fast way, for a grid with nothing in it but numbers as Python writes them."""
    if not lines or not all(line.text.isascii() for line in lines):
        return None
    if separator == ";" and any("." in line.text for line in lines):  # the point may group thousands
        return None
    top = tables.split_line(lines[0], separator)
    if not all(map(is_number, top.cells)):
        return None
    check_size(len(lines), len(top.cells), options)
    delimiter = None if separator == tables.SPACES else separator
    try:
        values = np.loadtxt([line.text for line in lines], delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    left = [line.text.split(delimiter, 1)[0].strip() for line in lines]
    return values, check_unmarked_labels(values, top, left)


def _read_cell_by_cell(
    lines: list[Line], separator: str, options: ReadOptions
) -> tuple[Floats, tuple[str, ...]]:
    all_rows = [tables.split_line(line, separator) for line in lines]
    filled_rows = [row for row in all_rows if any(row.cells)]
    if not filled_rows:
        raise InputError("has no numbers; give an image or a number grid")
    rows, had_index, notes = strip_labels(filled_rows)
    _check_rectangular(rows)
    check_size(len(rows), len(rows[0].cells), options)
    values = parse_numbers(rows, separator)

    if gap := next((row for row in rows if not all(row.cells)), None):
        if not options.clip:
            raise InputError(
                f"line {gap.line} has an empty cell; fill it in, or --clip makes it an empty pixel"
            )
        _check_nothing_dropped(all_rows, rows)
    if not had_index:
        notes += check_unmarked_labels(values, rows[0], [row.cells[0] for row in rows])
    return values, notes


def _check_rectangular(rows: list[Row]) -> None:
    first = rows[0]
    for row in rows:
        if len(row.cells) != len(first.cells):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, but line {first.line} has {len(first.cells)}; "
                "a grid needs the same number in every row, and nothing below it"
            )


def _check_nothing_dropped(all_rows: list[Row], kept: list[Row]) -> None:
    """Where empty cells are pixels, a row or column of nothing else may be pixels too, or mere layout."""
    blank = next((row for row in all_rows if not any(row.cells)), None)
    last = next(row for row in all_rows if row.line == kept[-1].line)
    has_margin = any(not any(row.cells[side] for row in all_rows if row.cells) for side in (0, -1))
    if blank or has_margin:
        raise InputError(
            f"line {(blank or last).line} has empty cells that may be pixels or a margin; "
            "write 0 in those that are pixels"
        )
