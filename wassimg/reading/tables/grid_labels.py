"""Telling a grid's title, header and index column from its pixels."""

import re
from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import Floats
from wassimg.reading.doubts import is_long, list_doubt
from wassimg.reading.tables.delimited import Row, column_key, names_a_total, used_width, without_empty_margins
from wassimg.reading.tables.numerals import is_number

_INDEX_NAMES = ("", "index", "idx", "id", "row", "rows", "y", "unnamed 0")
_POINT_LIST_NAMES = ({"x", "y"}, {"row", "col"}, {"row", "column"})
_VALUE_WORDS = ("none", "null", "nil", "missing", "true", "false")
# From this length on, a run that counts up from 0 or from 1 is too unlikely to pass as pixels.
_SUSPICIOUS_RUN = {"0": 3, "1": 5}
_SHORTEST_AXIS = 5  # cells, of which the first may be a corner


class Body(NamedTuple):
    rows: list[Row]  # of pixels alone
    had_index: bool
    notes: Messages  # on what was left out


def strip_labels(rows: list[Row]) -> Body:
    width = len(rows[-1].filled)
    start = next((i for i, row in enumerate(rows) if not _is_heading(row, width)), None)
    if start is None:
        raise InputError("is text without rows of numbers", "give an image or a number grid")
    headings, body = rows[:start], without_empty_margins(rows[start:])
    indent = rows[start].cells.index(rows[start].filled[0]) - body[0].cells.index(body[0].filled[0])

    if headings:
        _check_named_columns(headings[-1], rows[start:], len(body[0].cells))
    if _numbers_the_columns(body):
        headings, body, has_index = [*headings, body[0]], body[1:], True
    elif not body[0].cells[0] and all(all(row.cells) for row in body[1:]):
        cause = f"line {body[0].line} starts with an empty cell, so it may hold labels or pixels"
        remedy = "write a number in that cell, or y\\x for axes, or remove the row and column of labels"
        raise InputError(cause, remedy)
    elif headings and _has_index(Row(headings[-1].line, headings[-1].cells[indent:]), body):
        has_index = True
    else:
        has_index = len(body) > 1 and all(is_label(row.cells[0]) and len(row.cells) > 1 for row in body)

    notes = []
    if headings:
        notes.append(
            Message("title", f"the pixels were read from line {body[0].line} on, below a title or header")
        )
    if has_index:
        if names_a_total(body[-1].cells[0]):
            raise InputError(f"line {body[-1].line} is a total, not a row of pixels", "remove it")
        notes.append(Message("row labels", "the first column was taken for row labels"))
        body = [Row(row.line, row.cells[1:]) for row in body]
    return Body(body, has_index, tuple(notes))


def check_unmarked_labels(values: Floats, top: Row, left: list[str]) -> Messages:
    """Refuse a first row or column that counts like a data frame's labels, unless the grid is a ramp."""
    for cells, grid, where in ((top.cells, values, f"line {top.line}"), (left, values.T, "the first column")):
        if len(grid) < 2 or not counts_up(cells):
            continue
        fractions_follow = cells[0] == "0" and len(cells) > 1 and bool((grid[1:] % 1 > 0).any())
        if len(cells) < _SUSPICIOUS_RUN[cells[0]] and not fractions_follow:
            continue
        counting = f"{where} counts {cells[0]}, {cells[1]}, ... like a data frame's labels"
        steps = np.diff(grid, axis=0)
        if (steps == steps[0, 0]).all():
            return (Message("ramp", f"{counting}, but was read as pixels, since the whole grid is one ramp"),)
        raise InputError(counting, f"remove it, or if it is pixels write its first number as {cells[0]}.0")
    return ()


def axis_suspicions(values: Floats) -> Messages:
    """Point out what may be coordinates, such as a first row that rises evenly while the next does not."""

    def is_even(run: Floats) -> bool:
        steps = np.diff(run)
        return bool(steps[0] != 0 and (abs(steps - steps[0]) < 0.05 * abs(steps[0])).all())

    if _is_like_points(values):
        return (list_doubt(values.shape[1]),)
    return tuple(
        Message(
            "like an axis",
            f"its first {line} looks like an axis, but was read as pixels",
            "if it is one, remove it, or give both axes and leave their corner blank",
        )
        for line, grid in (("row", values), ("column", values.T))
        if len(grid) > 1
        and grid.shape[1] >= _SHORTEST_AXIS
        and is_even(grid[0, 1:])
        and not is_even(grid[1, 1:])
    )


def _is_like_points(values: Floats) -> bool:
    """Whether a long, narrow grid's first two columns list a good part of the cells of another."""
    rows, columns = values.shape
    if columns < 3 or not is_long(rows, columns):
        return False
    xs, ys = (len(np.unique(column)) for column in values.T[:2])
    return min(xs, ys) > 1 and rows <= xs * ys <= 4 * rows and len(np.unique(values[:, :2], axis=0)) == rows


def _check_named_columns(header: Row, rows: list[Row], width: int) -> None:
    """Refuse a header that names a column which is empty throughout, or one of totals."""
    if len(header.cells) != len(rows[0].cells) or len(header.filled) < max(width - 1, 2):
        return
    if len(header.filled) >= width < len(without_empty_margins([header, *rows])[0].cells):
        raise InputError(f"line {header.line} names a column that has no numbers", "fill or remove it")
    if names_a_total(header.filled[-1]):
        raise InputError(f"line {header.line} names a column of totals, which are not pixels", "remove it")


def is_label(cell: str) -> bool:
    """Whether the cell is a name: not a number, one with a slip or unit ("1O", "5px"), or a word for one."""
    has_letter = any(character.isalpha() for character in cell)
    return has_letter and not (is_number(cell) or re.match(r"[-+.]*\d", cell) or cell.lower() in _VALUE_WORDS)


def _is_heading(row: Row, grid_width: int) -> bool:
    """Whether a row above the numbers is surely not a row of pixels with a slip in it."""
    cells = row.filled
    if len(cells) == grid_width > 1 and len(set(cells)) == 1:  # such as a row of "None"
        return False
    if not any(map(is_number, cells)):
        if len(cells) == grid_width:
            return any(map(is_label, cells))
        return not all(map(is_number, re.split(r"[\s,;|]+", " ".join(cells))))  # with another separator
    labels = sum(map(is_label, cells))
    if len(cells) == grid_width:
        return labels > 1 and is_label(cells[0]) and 2 * labels > len(cells)
    return is_label(cells[0]) and (len(cells) < grid_width - 1 or len(cells) == 2 or labels > 1)


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are exactly 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells and cells == [str(n) for n in range(first, first + len(cells))] for first in (0, 1))


def _numbers_the_columns(rows: list[Row]) -> bool:
    """Whether the first row numbers the columns, and leaves room for an index column."""
    if len(rows) < 2:
        return False
    top, left = rows[0].cells, [row.cells[0] for row in rows[1:]]
    has_index = counts_up(left) or all(map(is_label, left))
    if len(top) == len(rows[1].cells) - 1:
        return counts_up(top) and has_index
    if not counts_up(top[1:]):
        return False
    return (has_index or len(top) > 3) if not top[0] else (has_index and is_label(top[0]))


def _has_index(header: Row, body: list[Row]) -> bool:
    """Whether a header of words shows that the first column labels the rows."""
    width, left = used_width(body[0]), [row.cells[0] for row in body]
    names = [column_key(cell) for cell in header.filled]
    if any(axes <= set(names) for axes in _POINT_LIST_NAMES) and width - 1 <= len(names) <= width <= 4:
        cause = f"line {header.line} heads a list of points, and no grid"
        raise InputError(cause, option="name its coordinates with --axes X,Y")
    if width < 2:
        return False
    if (
        used_width(header) == width
        and len(names) >= width - 1
        and column_key(header.cells[0]) in _INDEX_NAMES
    ):
        return True
    if counts_up(left) and len(left) > 1 and len(names) == width - 1 > 1:
        cause = f"the first column counts the rows and line {header.line} has no name for it"
        raise InputError(cause, "remove that column if it is an index, or that line if it is a title")
    return False
