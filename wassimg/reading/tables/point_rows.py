"""Columns of a long table as arrays, without an object for each row."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from wassimg.errors import InputError
from wassimg.measures.coordinates import Floats
from wassimg.reading.stored import Samples
from wassimg.reading.tables import delimited
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.numerals import decimal_mark, to_numbers
from wassimg.reading.tables.point_columns import Columns

_ROWS_AT_ONCE = 1 << 13


def numbers_in(columns: Columns, wanted: list[int], separator: str) -> tuple[Floats, Samples]:
    """The wanted columns, and the line of each row."""
    if (table := _plain_numbers(columns, wanted, separator)) is not None:
        return table, columns.body.numbers
    mark = decimal_mark(rows_of(columns, wanted, separator), separator)
    rows, parts, lines = rows_of(columns, wanted, separator), [], []
    while some := list(islice(rows, _ROWS_AT_ONCE)):
        parts.append(to_numbers(some, mark))
        lines.append(np.array([row.line for row in some]))
    return np.concatenate(parts), np.concatenate(lines)


def _plain_numbers(columns: Columns, wanted: list[int], separator: str) -> Floats | None:
    """The fast way, for rows of equal length whose wanted cells are numbers as Python writes them."""
    if separator == ";":  # there, a point may group thousands
        return None
    # Of the other cells one character is kept, so that NumPy still counts them.
    kinds = [(f"f{i}", "f8" if i in wanted else "U1") for i in range(len(columns.names))]
    texts = (line.text for line in columns.body)
    try:
        rows = np.loadtxt(texts, kinds, None, separator.strip(" ") or None, ndmin=1, quotechar='"')
    except ValueError:
        return None
    return np.column_stack([rows[f"f{i}"] for i in wanted]) if len(rows) == len(columns.body) else None


def rows_of(columns: Columns, wanted: list[int], separator: str) -> Iterator[Row]:
    """Each row with only the wanted cells."""
    width, least = len(columns.names), None
    for row in delimited.iter_rows(columns.body, separator):
        least = least or delimited.used_width(row)
        if len(row.cells) < least or any(row.cells[width:]):
            cause = f"line {row.line} has {delimited.cell_count(len(row.cells))}, but the table has {width}"
            raise InputError(cause, "complete or remove it")
        yield Row(row.line, [row.cells[i] if i < len(row.cells) else "" for i in wanted])
