"""Number grids whose first row and column are their axes."""

import re
from collections.abc import Iterator

import numpy as np

from wassimg.errors import InputError, Message
from wassimg.measures.coordinates import DEGREES, Floats
from wassimg.options import ReadOptions
from wassimg.reading.axes import from_axes, looks_even, upright
from wassimg.reading.axis_names import TRANSPOSED, direction_of, unit_in
from wassimg.reading.stored import StoredImage, check_bulk, check_size
from wassimg.reading.tables import delimited
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.grid_labels import counts_up, is_label
from wassimg.reading.tables.headers import LONGEST_TITLE
from wassimg.reading.tables.lines import Lines
from wassimg.reading.tables.number_grids import check_rectangular, check_usable
from wassimg.reading.tables.numerals import is_number, parse_numbers


def read_axis_grid(lines: Lines, separator: str, options: ReadOptions) -> StoredImage | None:
    """None for any other grid, such as a data frame's, whose axes merely count."""
    rows = _from_the_axis_on(lines, separator, options)
    if rows is None:
        return None
    corner, *top = rows[0].cells
    left = [row.cells[0] for row in rows[1:]]
    slips = [row for row in rows[1:] if not is_number(row.cells[0]) or not re.search(r"\d", row.cells[0])]
    if len(left) < 2 or 2 * len(slips) >= len(left) or (slips and counts_up(top)):
        return None
    if slips:
        raise InputError(
            f"line {slips[0].line} has {delimited.quote(slips[0].cells[0])} where the y axis needs a number",
            "correct or remove it",
        )
    check_rectangular(rows)
    check_size(len(left), len(top), options)
    values = parse_numbers([Row(rows[0].line, ["", *top]), *rows[1:]], separator)
    across, down, values = values[0, 1:], values[1:, 0], values[1:, 1:]
    is_index = (np.diff(down) == 1).all() and all(cell.isdigit() for cell in left)
    if counts_up(top) and (is_index or not looks_even(down)):
        return None
    # Any two numbers rise or fall, so with a blank corner they may as well be pixels.
    if not (_is_sorted(across) and _is_sorted(down)) or (not corner and values.shape == (2, 2)):
        return None
    check_usable(values, [row.line for row in rows[1:]], options, first_cell=1)

    cause = f"line {rows[0].line} and the first column were read as its axes"
    remedy = "" if corner else "if they are pixels, write a number in their corner"
    stored = StoredImage(values[..., None], white=None, notes=(Message("axes", cause, remedy),))
    words = delimited.column_key(corner).split()
    unit = DEGREES if {"lat", "lon"} <= {word[:3] for word in words} else unit_in(corner)
    # A corner is "rows\columns", or as in a data frame the name of the rows alone.
    names_both = {"x", "y"} <= set(map(direction_of, words))
    if direction_of(corner.partition("\\")[0]) == "x" and ("\\" in corner or not names_both):
        note = Message(TRANSPOSED, f"{cause}, with x down the column")
        stored = StoredImage(values.T[..., None], white=None, notes=(note,))
        across, down = down, across
    return upright(stored, from_axes([across, down], [unit, unit]))


def _is_sorted(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _filled_rows(lines: Lines, separator: str) -> Iterator[Row]:
    return (row for line in lines if any((row := delimited.split_line(line, separator)).cells))


def _from_the_axis_on(lines: Lines, separator: str, options: ReadOptions) -> list[Row] | None:
    """The rows from that of the x axis on, if the one above the first row of numbers is such a row."""
    rows, last = _filled_rows(lines, separator), next(_filled_rows(lines[::-1], separator), None)
    if last is None:
        return None
    margin = last.cells.index(last.filled[0])
    width = delimited.used_width(last) - margin
    for _, row in zip(range(LONGEST_TITLE), rows, strict=False):
        cells = row.cells[margin : delimited.used_width(row)]
        axis, corner = cells[1 - width :], " ".join(cells[: 1 - width])
        slips = [cell for cell in axis if not (is_number(cell) and re.search(r"\d", cell))]
        heads_an_axis = len(cells) == width and direction_of(corner) and is_number(last.filled[0])
        if ("\\" in corner or heads_an_axis) and 0 < 2 * len(slips) < len(axis):
            raise InputError(
                f"line {row.line} has {delimited.quote(slips[0])} where the axis needs a number", "correct it"
            )
        if width < 3 or len(axis) < width - 1 or not all(map(is_number, axis)):
            continue
        # Between spaces a blank corner leaves no trace, so only a longer axis is told from a short row.
        is_marked = is_label(corner) or (not corner and (len(cells) == width or width > 3))
        if not is_marked or (len(cells) > width and separator != delimited.SPACES):
            return None
        check_bulk(len(lines) * width, options)
        body = [
            Row(row.line, row.cells[margin : max(margin + width, delimited.used_width(row))]) for row in rows
        ]
        return [Row(row.line, [corner, *axis]), *body]
    return None
