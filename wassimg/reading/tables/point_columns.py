"""Finding the coordinates and the values in a table that has a line for each cell."""

import re
from collections.abc import Callable
from itertools import dropwhile, islice
from operator import not_
from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError
from wassimg.measures.coordinates import DEGREES, System
from wassimg.measures.lengths import DEGREES_IN, METRES
from wassimg.options import ReadOptions
from wassimg.reading.axis_names import AXIS_COLUMNS, unit_in, unit_named
from wassimg.reading.tables import delimited
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.grid_labels import counts_up
from wassimg.reading.tables.headers import LONGEST_TITLE, Header, find_header
from wassimg.reading.tables.lines import Line, Lines
from wassimg.reading.tables.numerals import is_number, parse_numbers
from wassimg.reading.tables.point_grids import distinct

_SAMPLE_LINES = 20
_MOST_LISTED = 30  # names in a message
_IDENTIFIERS = ("id", "index", "idx", "fid", "unnamed 0")
_IDENTIFIER_ENDING = re.compile(r"[a-z]I[Dd]$|[ _.](?i:id)$")
_SKY_AXES = (("ra", "dec"), ("raj2000", "dej2000"), ("ra icrs", "de icrs"))
_KNOWN_AXES = (*(axes for _, axes in AXIS_COLUMNS), ("col", "row"), ("column", "row"), *_SKY_AXES)
_AXIS_SUFFIX = re.compile(r" (?:[kcmunµμ]?m|px|ft|deg|rad|coord(?:inate)?|pos(?:ition)?|cent(?:er|re))$")
_DEGREES_IN = DEGREES_IN | dict.fromkeys(("h", "hour", "hours"), 15.0)
_LONGITUDE, _LATITUDE = re.compile(r"\b(?:lon|long|lng)\b|longitude"), re.compile(r"\blat\b|latitude")
_RIGHT_ASCENSION, _DECLINATION = re.compile(r"ra ?(?:j2000|icrs)?"), re.compile(r"dec? ?(?:j2000|icrs)?")


class Columns(NamedTuple):
    names: list[str]  # of all; "" where there is none
    axes: tuple[int, ...]  # the positions of x, and perhaps y and z
    body: Lines
    units: tuple[str, ...] = ("", "")
    system: System | None = None
    y_down: bool = False
    scales: tuple[float, ...] = (1.0, 1.0)  # of x and y, from the angles that are written to degrees

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"


def named_columns(lines: Lines, comments: Lines, separator: str, options: ReadOptions) -> Columns | None:
    """The columns of a table whose header, which may be a comment, names its coordinates."""
    start = None if options.axes else first_numbers(lines, separator)
    start = first_numbers(lines, separator, min(len(options.axes or "xy"), 2)) if start is None else start
    if start is None:
        if options.axes:
            raise InputError("is no table with a line for each point", option="leave out --axes")
        return None
    cells = delimited.split_line(lines[start], separator).cells
    is_numbered = numbers_the_columns(cells) and start + 1 < len(lines)
    if is_numbered and options.axes and (axes := _given_axes(cells, options.axes)):
        return _under_header(lines[start], cells, axes, lines, start + 1, separator, options)

    def axes_in(names: list[str]) -> tuple[int, ...] | None:
        return _given_axes(names, options.axes) if options.axes else _known_axes(names)

    def names_the_axes(names: list[str]) -> bool:
        return (axes := axes_in(names)) is not None and _fitted(names, axes, cells) is not None

    if header := header_above(lines, comments, start, separator, names_the_axes):
        axes = axes_in(header.names) or ()
        names = _fitted(header.names, axes, cells) or []
        return _under_header(header.line, names, axes, lines, start, separator, options)
    if options.axes is None:
        return None
    header = header_above(lines, comments, start, separator, lambda names: len(names) == len(cells))
    line, names = (header.line, header.names) if header else (lines[start], [])
    if all(name.isdecimal() and int(name) < len(cells) for name in options.axes):
        positions = tuple(map(int, options.axes))
        return _under_header(line, names or [""] * len(cells), positions, lines, start, separator, options)
    listed = ", ".join(map(delimited.quote, names[:_MOST_LISTED])) or "it has no header"
    cause = f"has no columns {', '.join(map(delimited.quote, options.axes))}"
    raise InputError(cause, option=f"give --axes their names ({listed}), or their positions from 0")


def numbers_the_columns(cells: list[str]) -> bool:
    """Whether a line is the header of a data frame that has names for neither its index nor its columns."""
    return cells[:2] == ["", "0"] and counts_up(cells[1:])


def first_numbers(lines: Lines, separator: str, fewest_columns: int = 3) -> int | None:
    """The first line that is neither a title nor a header, if the table has enough columns."""
    filled = (delimited.split_line(line, separator).filled for line in reversed(lines))
    # A remark below the table must not hide it, so that the refusal can name that line.
    ends = islice(filter(None, filled), _SAMPLE_LINES)
    fewest = min(fewest_columns, 2)  # numbers in a row
    last = next((cells for cells in ends if sum(map(is_number, cells)) >= fewest), [])
    needed = min(sum(map(is_number, last)), 3)
    for index, line in enumerate(lines[:LONGEST_TITLE] if needed >= fewest else ()):
        row = delimited.split_line(line, separator)
        numbers, has_gaps = sum(map(is_number, row.cells)), len(row.filled) < len(last)
        if len(row.cells) >= max(len(last), fewest_columns) and numbers >= (fewest if has_gaps else needed):
            return index
    return None


def header_above(
    lines: Lines, comments: Lines, start: int, separator: str, fits: Callable[[list[str]], bool]
) -> Header | None:
    """Return the nearest line or comment above the first row of numbers, `start`, whose names fit."""
    first = lines[start]
    width, is_quoted = len(delimited.split_line(first, separator).cells), first.text.lstrip().startswith('"')

    def names_in(header: Header) -> list[str]:
        names = header.names
        if header.separator == "\t" and re.match(r" *[#%/]+ *\t", header.line.text):
            names = list(dropwhile(not_, names))  # here, a comment mark heads no column
        return ["", *names] if is_quoted and len(names) == width - 1 else names  # R's row names have none

    def is_fitting(header: Header) -> bool:  # numbers are the axis of a grid, after a corner such as "y x"
        return not any(map(is_number, header.names)) and fits(names_in(header))

    above = comments[: int(np.searchsorted(comments.numbers, first.number))].joined(lines[:start])
    header = find_header(above[-LONGEST_TITLE:], is_fitting, separator)
    return header and header._replace(names=names_in(header))


def axis_key(name: str) -> str:
    """A heading without its unit, or a word such as "position"."""
    return _AXIS_SUFFIX.sub("", delimited.column_key(name))


def _known_axes(names: list[str]) -> tuple[int, ...] | None:
    keys = list(map(axis_key, names))
    found = next((axes for axes in _KNOWN_AXES if all(keys.count(axis) == 1 for axis in axes)), None)
    return found and tuple(map(keys.index, found))


def _given_axes(names: list[str], given: tuple[str, ...]) -> tuple[int, ...] | None:
    def position(wanted: str) -> int | None:
        for spelling in (str, delimited.column_key, axis_key):
            found = [i for i, name in enumerate(names) if name and spelling(name) == spelling(wanted)]
            if len(found) == 1:
                return found[0]
        return None

    axes = tuple(i for i in map(position, given) if i is not None)
    return axes if len(set(axes)) == len(given) else None


def _fitted(names: list[str], axes: tuple[int, ...], cells: list[str]) -> list[str] | None:
    """A name for each cell of a row, or None if the header cannot be that of such rows."""
    width = delimited.used_width(Row(0, cells))
    if not width <= len(names) <= len(cells):
        if max(axes) >= len(axes) or len(names) < width:
            return None
        # The values' names have spaces in them.
        names = names[: len(axes) + (axis_key(names[len(axes)]) == "z")]
    return names + [""] * (len(cells) - len(names))


def _under_header(
    header: Line,
    names: list[str],
    axes: tuple[int, ...],
    lines: Lines,
    start: int,
    separator: str,
    options: ReadOptions,
) -> Columns:
    keys = list(map(axis_key, names))
    if options.volume and len(axes) == 2:
        if keys.count("z") != 1:
            option = "name its three coordinates with --axes X,Y,Z, or leave out --volume"
            raise InputError("has no column z", option=option)
        axes += (keys.index("z"),)
    # Below the header, a line with a number is a row with a slip, and one without gives units.
    between = [delimited.split_line(line, separator) for line in lines[:start] if line > header]
    slips = [row.line for row in between if any(map(is_number, row.cells))]
    below = next((row.cells for row in between if row.line not in slips and len(row.cells) > max(axes)), None)
    units = [unit_in(names[i]) or (_known_unit(below[i]) if below else "") for i in axes]
    body = lines[:start].where(np.isin(lines[:start].numbers, slips)).joined(lines[start:])

    if len(axes) == 1:
        return Columns(names, axes, body, tuple(units), scales=(1.0,))
    x, y = (keys[i] for i in axes[:2])
    for patterns, unit, system in (
        ((_LONGITUDE.search, _LATITUDE.search), DEGREES, None),
        ((_RIGHT_ASCENSION.fullmatch, _DECLINATION.fullmatch), "deg", System.sky("")),
    ):
        for order in (1, -1):
            if all(matches(key) for matches, key in zip(patterns, (x, y)[::order], strict=True)):
                if len(axes) == 3:
                    raise InputError("has two angles and a height, which share no unit", "project it first")
                scales = tuple(_DEGREES_IN.get(written, 1.0) for written in units[::order])
                return Columns(names, axes[::order], body, (unit, unit), system, scales=scales)
    return Columns(names, axes, body, tuple(units), y_down=re.search(r"row\b", y) is not None)


def _known_unit(cell: str) -> str:
    unit = unit_named(cell.strip("()[]"))
    return unit if unit in METRES or unit == "rad" else ""


def unnamed_columns(lines: Lines, separator: str) -> Columns | None:
    """Without names, only a complete grid in the first two columns tells such a table from an image."""
    start = first_numbers(lines, separator)
    if start is None:
        return None
    first = delimited.split_line(lines[start], separator)
    x = first.cells.index(first.filled[0])
    if len(first.filled) < 3 or not _list_a_grid(lines[start:], separator, x):
        return None
    names = delimited.split_line(lines[start - 1], separator).cells if start else []
    if len(names) != len(first.cells):
        names = [""] * len(first.cells)
    units = unit_in(names[x]), unit_in(names[x + 1])
    return Columns(names, (x, x + 1), lines[start:], units)


def _list_a_grid(body: Lines, separator: str, x: int) -> bool:
    """Whether the columns `x` and `x + 1` hold every pair of their values once."""
    spellings: tuple[dict[str, int], dict[str, int]] = ({}, {})
    points, count = np.empty((len(body), 2), np.int32), 0
    for line in body:
        if not any(cells := delimited.leading_cells(line, separator, x + 2)[x:]):
            continue
        # One number may be spelled in two ways.
        if len(cells) < 2 or len(spellings[0]) * len(spellings[1]) > 4 * len(body):
            return False
        points[count] = [
            seen.setdefault(cell, len(seen)) for seen, cell in zip(spellings, cells, strict=True)
        ]
        count += 1
    cells = [*spellings[0], *spellings[1]]
    if not all(map(is_number, cells)):
        return False
    try:
        parsed = parse_numbers([Row(body[0].number, cells)], separator)[0]
    except InputError:
        return False
    counts = [len(distinct(part)[0]) for part in np.split(parsed, [len(spellings[0])])]
    different = len(np.unique(points[:count].view(np.int64)))
    return min(counts) >= 2 and counts[0] * counts[1] == count == different


def value_columns(columns: Columns, separator: str) -> list[int]:
    """Those with numbers, but for a data frame's index and other identifiers."""
    sample = [delimited.split_line(line, separator).cells for line in columns.body[:_SAMPLE_LINES]]

    def is_value(i: int) -> bool:
        filled = [cells[i] for cells in sample if i < len(cells) and cells[i]]
        has_numbers = any(map(is_number, filled)) if filled else bool(columns.names[i])
        is_index = not columns.names[i] and i < min(columns.axes) and any(columns.names)
        return i not in columns.axes and has_numbers and not is_index

    found = list(filter(is_value, range(len(columns.names))))
    return [i for i in found if delimited.column_key(columns.names[i]) not in _IDENTIFIERS] or found


def is_identifier(name: str) -> bool:
    return delimited.column_key(name) in _IDENTIFIERS or _IDENTIFIER_ENDING.search(name) is not None


def height_column(columns: Columns) -> int | None:
    """A column z that is not among the coordinates."""
    return next(
        (i for i, name in enumerate(columns.names) if axis_key(name) == "z" and i not in columns.axes), None
    )
