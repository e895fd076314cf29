"""Whether a table that is read as pixels may be a list of points, and which --axes would read it so."""

import shlex

from wassimg.errors import Message
from wassimg.reading.doubts import is_long, list_doubt
from wassimg.reading.tables import delimited
from wassimg.reading.tables.grid_labels import is_label
from wassimg.reading.tables.lines import Lines
from wassimg.reading.tables.numerals import is_number
from wassimg.reading.tables.point_columns import (
    axis_key,
    first_numbers,
    header_above,
    is_identifier,
    numbers_the_columns,
)

_MOST_BARE_COLUMNS = 3  # x, y, and a mass or z


def doubt_about_grid(lines: Lines, comments: Lines, separator: str) -> Message | None:
    """Return a note if the table is narrow and long, or has named columns and is either, or names one x."""
    start = first_numbers(lines, separator, fewest_columns=2)
    if start is None:
        return None
    cells = delimited.split_line(lines[start], separator).cells
    if not (start or comments) and len(cells) > _MOST_BARE_COLUMNS + 1:  # wide, even with an index
        return None
    numeric = [k for k, cell in enumerate(cells) if is_number(cell)]
    is_narrow, has_many_rows = len(numeric) <= _MOST_BARE_COLUMNS, is_long(len(lines) - start, len(numeric))

    def names_the_columns(names: list[str]) -> bool:
        return len(names) == len(cells) and sum(map(is_label, names)) >= max(2, len(numeric) - 1)

    if header := header_above(lines, comments, start, separator, names_the_columns):
        names = [name for k in numeric if (name := header.names[k]) and not is_identifier(name)]
        is_list = is_narrow or has_many_rows or "x" in map(axis_key, names)
        return list_doubt(len(names), *axes_to_suggest(names)) if is_list and len(names) > 1 else None
    positions = cells[1:3] if numbers_the_columns(cells) else map(str, numeric[:2])
    return list_doubt(len(numeric), *positions) if is_narrow and has_many_rows else None


def axes_to_suggest(names: list[str]) -> list[str]:
    """Return two columns as --axes takes them: any that are called x, y or z, or else the first."""
    keys = sorted(map(axis_key, names), key=lambda key: key if key in ("x", "y", "z") else "~")[:2]
    return list(map(shlex.quote, keys)) if all(keys) and keys[0] != keys[1] else []
