"""Finding the line that names the columns of a table of points, sites or pairs."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from wassimg.errors import InputError
from wassimg.reading.tables.delimited import (
    MARKS,
    SPACES,
    Row,
    column_key,
    is_comment,
    split_line,
    used_width,
)
from wassimg.reading.tables.lines import Line

LONGEST_TITLE = 100  # lines
_COMMENT_MARK = re.compile(r"^\s*(?:[#%]+|//) *(?:(?:columns|fields|variables)\s*[:=])?", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?')  # with any unit in brackets


class Header(NamedTuple):
    line: Line
    names: list[str]
    separator: str


class HeadedTable(NamedTuple):
    title: list[Row]
    header: Row  # its cells are column keys
    body: list[Line]
    separator: str


def find_header(
    lines: Iterable[Line], fits: Callable[[Header], object], separator: str = ""
) -> Header | None:
    """Return the line that fits as a header in one of the ways to split it. It may be a comment.

    With the `separator` of the rows, `lines` are those above the rows, and the nearest one counts. Without
    it, the first counts, unless it is a comment or a title that merely mentions the columns.
    """
    found = None
    for line in lines:
        if header := next(filter(fits, _splittings(line, separator)), None):
            is_mention = found and (is_comment(found.line) or found.separator == SPACES != header.separator)
            found = header if not found or separator or is_mention else found
    return found


def _splittings(line: Line, separator: str) -> Iterator[Header]:
    """A tab after a comment mark leaves an empty name, since # may also head a column that counts rows."""
    text = _COMMENT_MARK.sub("", line.text)
    marks = [mark for mark in MARKS if mark in text]
    for mark in dict.fromkeys([separator, *marks, SPACES] if separator else marks or [SPACES]):
        if mark == SPACES:
            yield Header(line, [name.strip('"') for name in _WORD.findall(text)], mark)
        else:
            yield Header(line, split_line(Line(line.number, text), mark).cells, mark)


def table_with(lines: list[Line], keys: Iterable[str]) -> HeadedTable | None:
    """Return the table under the header that has all these column keys, which also shows the separator."""
    header = find_header(lines[:LONGEST_TITLE], lambda one: set(keys) <= set(map(column_key, one.names)))
    if header is None:
        return None
    index, row = lines.index(header.line), Row(header.line.number, list(map(column_key, header.names)))
    title = [split_line(line, header.separator) for line in lines[:index] if not is_comment(line)]
    return HeadedTable(title, row, lines[index + 1 :], header.separator)


def column_index(header: Row, key: str) -> int:
    if header.cells.count(key) > 1:
        raise InputError(f"line {header.line} names the column {key!r} more than once", "keep one")
    return header.cells.index(key)


def check_not_wider(row: Row, header: Row) -> None:
    if used_width(row) > used_width(header):
        cause = f"line {row.line} has {used_width(row)} cells, but the header names {used_width(header)}"
        raise InputError(cause, "put quotes around a cell that holds the separator")
