"""Number grids as text: a cell per pixel."""

from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Floats
from wassimg.options import ReadOptions
from wassimg.reading.negative_values import unusable_error
from wassimg.reading.stored import Samples, StoredImage, check_bulk, check_size, has_any_value
from wassimg.reading.tables import delimited
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.grid_labels import axis_suspicions, check_unmarked_labels, strip_labels
from wassimg.reading.tables.lines import Lines
from wassimg.reading.tables.numerals import is_number, parse_numbers


class _Grid(NamedTuple):
    values: Floats
    line_numbers: list[int]  # of each row
    notes: Messages


def read_grid(lines: Lines, separator: str, options: ReadOptions) -> StoredImage:
    grid = _read_plain(lines, separator, options) or _read_cell_by_cell(lines, separator, options)
    check_usable(grid.values, grid.line_numbers, options)
    return StoredImage(grid.values[..., None], white=None, notes=grid.notes + axis_suspicions(grid.values))


def _read_plain(lines: Lines, separator: str, options: ReadOptions) -> _Grid | None:
    """The fast way, for a grid with nothing in it but numbers as Python writes them."""
    if not lines or not all(line.text.isascii() for line in lines):
        return None
    if separator == ";" and any("." in line.text for line in lines):  # the point may group thousands
        return None
    top = delimited.split_line(lines[0], separator)
    if not all(map(is_number, top.cells)):
        return None
    check_size(len(lines), len(top.cells), options)
    delimiter = None if separator == delimited.SPACES else separator
    try:
        values = np.loadtxt((line.text for line in lines), delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    left = [line.text.split(delimiter, 1)[0].strip() for line in lines]
    return _Grid(values, [line.number for line in lines], check_unmarked_labels(values, top, left))


def _read_cell_by_cell(lines: Lines, separator: str, options: ReadOptions) -> _Grid:
    if lines:  # before there is an object for each cell; a title or a margin adds few
        check_bulk(len(lines) * len(delimited.split_line(lines[-1], separator).filled), options)
    all_rows = [delimited.split_line(line, separator) for line in lines]
    filled_rows = [row for row in all_rows if any(row.cells)]
    if not filled_rows:
        raise InputError("has no numbers", "give an image or a number grid")
    rows, had_index, notes = strip_labels(filled_rows)
    check_rectangular(rows)
    check_size(len(rows), len(rows[0].cells), options)
    values = parse_numbers(rows, separator)

    if not options.clip and (gap := next((row for row in rows if not all(row.cells)), None)):
        raise InputError(
            f"line {gap.line} has an empty cell", option="fill it in, or --clip makes it an empty pixel"
        )
    if padded := _first_with_padding(all_rows, rows[0].line, len(rows[0].cells) + had_index):
        # A data frame writes NaN as an empty cell, and a spreadsheet pads its layout with the same.
        if options.clip:
            cause = f"line {padded.line} has empty cells that with --clip may be pixels or a margin"
            raise InputError(cause, "write 0 in those that are pixels, and remove the others")
        notes += (Message("margins", f"empty rows or margins were left out, first on line {padded.line}"),)
    if not had_index:
        notes += check_unmarked_labels(values, rows[0], [row.cells[0] for row in rows])
    return _Grid(values, [row.line for row in rows], notes)


def check_rectangular(rows: list[Row]) -> None:
    first = rows[0]
    for row in rows:
        if len(row.cells) != len(first.cells):
            raise InputError(
                f"line {row.line} has {delimited.cell_count(len(row.cells))}, but line {first.line} has "
                f"{len(first.cells)}",
                "a grid needs the same number in every row, and nothing below it",
            )


def _first_with_padding(all_rows: list[Row], first_line: int, width: int) -> Row | None:
    """The first row that is all empty, or had empty cells beside the `width` that were kept."""
    for row in all_rows:
        if not any(row.cells) or (row.line >= first_line and len(row.cells) > width):
            return row
    return None


def check_usable(
    values: Floats, line_numbers: list[int] | Samples, options: ReadOptions, first_cell: int = 0
) -> None:
    """The rule for every image, checked here too so that the refusal can name the line."""
    if options.clip:
        return
    has_data = ~has_any_value(values, options.nodata)
    unusable = (~np.isfinite(values) | (values < 0)) & has_data
    if unusable.any():
        row, column = np.unravel_index(unusable.argmax(), unusable.shape)
        cause = (
            f"line {line_numbers[row]} has {values[row, column]:g} as its number {first_cell + column + 1}"
        )
        raise unusable_error(cause, values[has_data], options)
