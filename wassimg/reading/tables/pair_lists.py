"""Tables of the files to compare: a source and a target on each row."""

import os

from wassimg.errors import InputError
from wassimg.reading.formats import is_image_name
from wassimg.reading.sources import Source, errors_named, open_source, source_name
from wassimg.reading.tables import delimited, headers
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.headers import HeadedTable
from wassimg.reading.tables.lines import Line, has_undecoded_bytes, read_lines

_COLUMNS = ("source", "target")


def read_pairs(source: Source) -> list[tuple[str, str]]:
    """The file names of each `source,target` row, as written. The header is optional."""
    with errors_named(source_name(source)):
        with open_source(source) as stream:
            lines = delimited.without_separator_hint(read_lines(stream.read()))
        table = headers.table_with(lines, _COLUMNS)
        rows = _bare_rows(_without_remarks(lines)) if table is None else _headed_rows(table)
        if not rows:
            raise InputError("has no pairs", "write a source,target row for each")
        return [_pair(row) for row in rows]


def read_groups(source: Source, column: str) -> list[str]:
    """The cell that each row of `read_pairs` has in a further column."""
    with errors_named(source_name(source)):
        with open_source(source) as stream:
            lines = delimited.without_separator_hint(read_lines(stream.read()))
        table, key = headers.table_with(lines, _COLUMNS), delimited.column_key(column)
        if table is None or key not in table.header.cells:
            remedy = f"give --group one of {', '.join(table.header.filled)}" if table else "add a header"
            raise InputError(f"has no column {column!r}", remedy)
        return [row.cells[0] for row in _headed_rows(table, (key,))]


def _without_remarks(lines: list[Line]) -> list[Line]:
    """A remark needs a space after its #, since a file name may start with one."""
    return [line for line in lines if line.text.split(maxsplit=1)[0] != "#"]


def _headed_rows(table: HeadedTable, keys: tuple[str, ...] = _COLUMNS) -> list[Row]:
    for row in table.title:
        if sum(map(is_image_name, row.cells)) > 1:
            raise InputError(
                f"line {row.line} has a pair above the header on line {table.header.line}", "move it"
            )
    columns = [headers.column_index(table.header, key) for key in keys]
    rows = delimited.split_rows(_without_remarks(table.body), table.separator)
    for row in rows:
        headers.check_not_wider(row, table.header)
    return [Row(row.line, [row.cells[i] if i < len(row.cells) else "" for i in columns]) for row in rows]


def _bare_rows(lines: list[Line]) -> list[Row]:
    if not lines:
        return []
    rows = delimited.split_rows(lines, delimited.guess_separator(lines, _likeness_to_a_pair))
    for row in rows:
        if len(row.filled) != 2:
            remedy = "put quotes around names with commas, or add a header that names source and target"
            raise InputError(f"line {row.line} should have 2 cells, not {len(row.filled)}", remedy)
    named = [any(map(is_image_name, row.cells)) for row in rows]
    if len(rows) > 1 and not named[0] and all(named[1:]):
        raise InputError(f"line {rows[0].line} looks like a header", "name the columns source and target")
    return [Row(row.line, row.filled) for row in rows]


def _likeness_to_a_pair(cells: list[str], separator: str) -> tuple[int, bool, bool]:
    """A name may hold any separator, as in `a;1.png,b.png`. Spaces are far more often part of one."""
    return min(sum(map(is_image_name, cells)), 2), separator != delimited.SPACES, len(cells) == 2


def _pair(row: Row) -> tuple[str, str]:
    source, target = (_path(cell, column, row.line) for column, cell in zip(_COLUMNS, row.cells, strict=True))
    return source, target


def _path(cell: str, column: str, line: int) -> str:
    if not cell:
        raise InputError(f"line {line} has no {column}", "complete or remove it")
    path = os.fsdecode(cell.encode("utf-8", "surrogateescape"))
    # A file's name need not be UTF-8, but if there is no such file, the table's encoding is to blame.
    if has_undecoded_bytes(cell) and not os.path.lexists(path):
        raise InputError(f"line {line} has a {column} in an unknown code page", "save the table as UTF-8")
    return path
