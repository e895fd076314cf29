"""Cells to numbers, with one decimal mark for the whole table."""

import re
from collections.abc import Iterable

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Floats
from wassimg.reading.tables.delimited import Row, quote

_MINUS_SIGN = "\u2212"
_GROUP_MARKS = "'\u2019\u00a0\u202f\u2009"  # apostrophes and fixed spaces, which are never decimal marks
_MOST_REMEMBERED = 1 << 16  # cells that need no second look
_NOT_AVAILABLE = ("", "na", "n/a", "#n/a")


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d++|[1-9]\d{{0,2}}(?:[{group}{_GROUP_MARKS}]\d{{3}})+)"
    number = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?"
    return re.compile(rf"[-+{_MINUS_SIGN}]?(?:{number}|nan|inf|infinity)|na|#?n/a", re.ASCII | re.IGNORECASE)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {
    decimal: str.maketrans({decimal: ".", _MINUS_SIGN: "-"} | dict.fromkeys(group + _GROUP_MARKS))
    for decimal, group in (".,", ",.")
}


def is_number(cell: str) -> bool:
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def parse_numbers(rows: list[Row], separator: str) -> Floats:
    """Rows of equal length as an array, with NaN for an empty cell."""
    return to_numbers(rows, decimal_mark(rows, separator))


def to_numbers(rows: list[Row], mark: str) -> Floats:
    value = {
        cell: np.nan if cell.lower() in _NOT_AVAILABLE else float(cell.translate(_TO_PYTHON[mark]))
        for cell in {cell for row in rows for cell in row.cells}
    }
    return np.array([[value[cell] for cell in row.cells] for row in rows])


def ends_in_sums(values: Floats) -> bool:
    """Whether the last number of any column is the sum of those above it."""
    return bool(np.isclose(np.nansum(values[:-1], axis=0), values[-1], rtol=1e-3).any())


def decimal_mark(rows: Iterable[Row], separator: str) -> str:
    """Raises `InputError` for a cell that is no number, and if the cells do not settle the mark."""
    witnesses: dict[tuple[bool, ...], Row] = {}  # the first cell of each kind
    seen = {""}
    for row in rows:
        for cell in row.cells:
            if cell not in seen:
                kind = (*(bool(_SPELLINGS[mark].fullmatch(cell)) for mark in ".,"), "." in cell, "," in cell)
                witnesses.setdefault(kind, Row(row.line, [cell]))
                if len(seen) < _MOST_REMEMBERED:
                    seen.add(cell)
    return _mark_among(list(witnesses.values()), separator)


def _mark_among(rows: list[Row], separator: str) -> str:
    cells = {row.cells[0] for row in rows}

    def first(among: set[str]) -> str:
        return next(
            f"line {row.line} has {quote(cell)}" for row in rows for cell in row.cells if cell in among
        )

    marked = {cell for cell in cells if not (cell.isascii() and cell.isdigit())}
    not_point, not_comma = ({c for c in marked if not _SPELLINGS[mark].fullmatch(c)} for mark in ".,")
    if neither := not_point & not_comma:
        raise InputError(f"{first(neither)}, which is not a number", "correct or remove it")
    if not_point and not_comma:
        raise InputError(f"{first(not_point)} but {first(not_comma)}", "use one decimal mark throughout")
    if not_point or not_comma:
        return "," if not_point else "."

    # Every mark that is left stands before exactly three digits, so it may group thousands.
    points, commas = ({cell for cell in marked if mark in cell} for mark in ".,")
    # Semicolons are the separator where the comma is decimal and the point groups thousands.
    if separator == ";" and not points:
        return ","
    if not commas and (separator != ";" or points == cells):
        return "."
    cause = f"{first(points | commas)}, where the mark may be decimal or group thousands"
    raise InputError(cause, "write numbers without grouping, or with a fourth decimal")
