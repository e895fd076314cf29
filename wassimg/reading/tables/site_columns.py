"""Finding x, y, mass and name in a site table."""

import difflib
import re
from typing import NamedTuple

from wassimg.errors import InputError
from wassimg.reading.axis_names import AXIS_COLUMNS
from wassimg.reading.doubts import UNWEIGHTED
from wassimg.reading.tables import delimited, headers
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.headers import HeadedTable
from wassimg.reading.tables.lines import Line, has_undecoded_bytes
from wassimg.reading.tables.numerals import is_number

# Each in order of preference. "weight" is no mass: it is the solver's variable in an exported table.
_MASS_KEYS = ("mass", "masses", "capacity", "capacities")
_NAME_KEYS = ("name", "names", "label", "site")
_LIKE_MASS = re.compile(
    r"mass|capac|kapaz|weight|\b(?:[mwz]|cap|beds?|size|pop|population|demand|supply|count|amount|value|share"
    r"|quantity|volume|seats|places|load|prob|probability)\b"
)
_LIKE_IDENTIFIER = re.compile(
    r"^$|code|phone|\b(?:[fo]?id|objectid|idx|index|no|nr|number|row|site|unnamed|zip|year|founded|opened)\b"
)
_LIKE_COORDINATE = re.compile(r"\b(?:x|y|row|col|column|lat|latitude|lon|longitude)\b", re.IGNORECASE)
_HEADER_REMEDY = (
    "start the table with a header that names x and y (or lon and lat), and optionally mass and name"
)


class SiteRows(NamedTuple):
    rows: list[Row]  # x, y and, if the table has it, mass
    names: tuple[str, ...] | None
    separator: str
    axes: str = "plain"


def site_rows(lines: list[Line], unweighted: bool) -> SiteRows:
    lines = delimited.without_separator_hint(lines)
    for axes, keys in AXIS_COLUMNS:
        if table := headers.table_with(lines, keys):
            return _headed_rows(table, keys, unweighted)._replace(axes=axes)
    bare = _bare_rows(lines)
    return bare._replace(rows=[Row(row.line, row.cells[:2]) for row in bare.rows]) if unweighted else bare


def _headed_rows(table: HeadedTable, axis_keys: tuple[str, str], unweighted: bool) -> SiteRows:
    header, separator = table.header, table.separator
    if stray := next(
        (row for row in table.title if len(row.filled) > 1 and all(map(is_number, row.filled))), None
    ):
        raise InputError(
            f"line {stray.line} has numbers above the header on line {header.line}", "move it below"
        )
    columns = [headers.column_index(header, key) for key in axis_keys]
    if separator == delimited.SPACES:  # a header such as "# x y mass" is often put over any separator
        separator = delimited.guess_separator(table.body) if _all_numeric(table.body) else separator
    lines = [line for line in table.body if not _is_remark(line, separator, columns)]
    rows = delimited.split_rows(lines, separator)
    if not rows:
        raise InputError("has a header but no sites", "add a row for each")
    rows = _padded(rows, header, separator)

    name_keys = (*_NAME_KEYS, *(key for key in header.cells if key.endswith(" name")))
    name = _first_column(header, name_keys)
    if not unweighted:
        if (mass := _first_column(header, _MASS_KEYS)) is None:
            _check_no_mass_overlooked(header, rows, {*columns, name})
        else:
            columns.append(mass)
    names = None if name is None else tuple(_name(row, name) for row in rows)
    return SiteRows([Row(row.line, [row.cells[i] for i in columns]) for row in rows], names, separator)


def _all_numeric(lines: list[Line]) -> bool:
    return not any(delimited.has_words(line.text) for line in lines if not delimited.is_comment(line))


def _is_remark(line: Line, separator: str, coordinates: list[int]) -> bool:
    if not delimited.is_comment(line):
        return False
    cells = delimited.split_line(line, separator).cells
    if not all(i < len(cells) and is_number(cells[i]) for i in coordinates):
        return True
    if re.match(r"\s*#\d", line.text):  # a name such as "#1"
        return False
    raise InputError(
        f"line {line.number} may be a comment or a site", "remove it, or put its first cell in quotes"
    )


def _padded(rows: list[Row], header: Row, separator: str) -> list[Row]:
    """Rows as wide as the header. Only trailing text may be left off: else the cells may have shifted."""
    width = delimited.used_width(header)
    last_numeric = max(
        (i for row in rows for i, cell in enumerate(row.cells[:width]) if is_number(cell)), default=0
    )
    needed = width if separator == delimited.SPACES else last_numeric + 1
    for row in rows:
        headers.check_not_wider(row, header)
        if len(row.cells) < needed:
            raise InputError(
                f"line {row.line} has {delimited.cell_count(len(row.cells))}, but the header names {width}",
                "complete or remove it",
            )
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _first_column(header: Row, keys: tuple[str, ...]) -> int | None:
    return next((headers.column_index(header, key) for key in keys if key in header.cells), None)


def _check_no_mass_overlooked(header: Row, rows: list[Row], used: set[int | None]) -> None:
    """Equal masses are the default only if no column looks meant as the mass."""
    extras = {
        i: key
        for i, key in enumerate(header.cells[: delimited.used_width(header)])
        if i not in used and (_LIKE_MASS.search(key) or not _LIKE_IDENTIFIER.search(key))
    }
    for i, key in extras.items():
        named_so = _LIKE_MASS.search(key) or difflib.get_close_matches(key, _MASS_KEYS, cutoff=0.75)
        only_candidate = len(extras) == 1 and all(is_number(row.cells[i]) for row in rows)
        if only_candidate or (named_so and any(re.search(r"\d", row.cells[i]) for row in rows)):
            cause = f"line {header.line} has no column 'mass', but {delimited.quote(key)} may be meant as one"
            raise InputError(cause, "rename it to mass", option=UNWEIGHTED)


def _name(row: Row, column: int) -> str:
    if has_undecoded_bytes(row.cells[column]):
        raise InputError(f"line {row.line} has a name in an unknown code page", "save the table as UTF-8")
    return " ".join(row.cells[column].split())


def _bare_rows(lines: list[Line]) -> SiteRows:
    data = [line for line in lines if not delimited.is_comment(line)]
    separator = delimited.guess_separator(data)
    rows = [row for line in data if any((row := delimited.split_line(line, separator)).cells)]
    start = next((i for i, row in enumerate(rows) if all(map(is_number, row.filled))), None)
    if start is None:
        raise InputError("has neither columns x and y nor bare rows of numbers", _HEADER_REMEDY)
    title, rows = rows[:start], delimited.without_empty_margins(rows[start:])
    first, width = rows[0], len(rows[0].cells)

    for row in title:
        if len(row.filled) == width or is_number(row.filled[0]) or sum(map(is_number, row.cells)) > 1:
            raise InputError(f"line {row.line} is neither numbers nor a header with x and y", _HEADER_REMEDY)
    for line in lines:
        if line.number < first.line and len(_LIKE_COORDINATE.findall(line.text)) > 1:
            raise InputError(f"line {line.number} names coordinates other than x and y", _HEADER_REMEDY)
    if width not in (2, 3):
        raise InputError(
            f"line {first.line} has {delimited.cell_count(width)}, not x y or x y mass", _HEADER_REMEDY
        )
    for row in rows:
        if len(row.cells) != width:
            raise InputError(
                f"line {row.line} has {delimited.cell_count(len(row.cells))}, but line {first.line} has "
                f"{width}",
                "give every site the same columns",
            )
    fractions_follow = len(rows) > 1 and not any(cell.isdigit() for row in rows[1:] for cell in row.cells[:2])
    if (first.cells == ["0", "1", "2"] and len(rows) > 1) or (first.cells == ["0", "1"] and fractions_follow):
        raise InputError(f"line {first.line} may be a site or a data frame's column numbers", _HEADER_REMEDY)
    return SiteRows(rows, None, separator)
