"""Finding the coordinates and the values in a table that has a line for each cell."""

import re
from typing import NamedTuple

from wassimg.measures import DEGREES
from wassimg.reading.axis_names import AXIS_COLUMNS, unit_in
from wassimg.reading.tables import delimited
from wassimg.reading.tables.lines import Line
from wassimg.reading.tables.numerals import is_number

_LONGEST_TITLE = 100  # lines
_PIXEL_COLUMNS = (("pixels", ("col", "row")), ("pixels", ("column", "row")))
_AXIS_SUFFIX = re.compile(r" (?:[kcmunµμ]?m|px|ft|deg|coord(?:inate)?|pos(?:ition)?|cent(?:er|re))$")


class Columns(NamedTuple):
    names: list[str]  # of all; "" where there is none
    x: int
    y: int
    body: list[Line]
    unit: str = ""
    y_down: bool = False


def named_columns(lines: list[Line], comments: list[Line], separator: str) -> Columns | None:
    """The columns of a table whose header, which may be a comment, names two coordinates."""
    start = first_numbers(lines, separator)
    if start is None:
        return None
    cells = delimited.split_line(lines[start], separator).cells
    above = [line for line in comments if line.number < lines[start].number] + lines[:start]
    for line in sorted(above, reverse=True)[:_LONGEST_TITLE]:
        text = re.sub(r"(?i)^\s*(?:[#%]+|//)\s*(?:(?:columns|fields|variables)\s*[:=])?", "", line.text)
        for mark in dict.fromkeys((separator, ",", delimited.SPACES)):
            names = _names(text, mark)
            if len(names) == len(cells) - 1 and cells[0].isdigit() and '"' in lines[start].text:
                names.insert(0, "")  # R has no name for its row names
            if found := _with_axes(names, cells, lines[start:]):
                # Below the header, a line with a number is a row with a slip, and one without gives units.
                slips = [
                    other
                    for other in lines[:start]
                    if other > line and any(map(is_number, delimited.split_line(other, separator).cells))
                ]
                return found._replace(body=slips + found.body)
    return None


def first_numbers(lines: list[Line], separator: str) -> int | None:
    """The first line that is neither a title nor a header, if the table has at least three columns."""
    filled = (delimited.split_line(line, separator).filled for line in reversed(lines))
    last = next(filter(None, filled), [])
    needed = min(sum(map(is_number, last)), 3)
    for index, line in enumerate(lines[:_LONGEST_TITLE] if needed >= 2 else ()):
        row = delimited.split_line(line, separator)
        numbers, has_gaps = sum(map(is_number, row.cells)), len(row.filled) < len(last)
        if len(row.cells) >= max(len(last), 3) and numbers >= (2 if has_gaps else needed):
            return index
    return None


def _names(text: str, separator: str) -> list[str]:
    if separator != delimited.SPACES:
        return delimited.split_line(Line(0, text), separator).cells
    # A unit in brackets belongs to the word before it.
    return [name.strip('"') for name in re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?', text)]


def _with_axes(names: list[str], cells: list[str], body: list[Line]) -> Columns | None:
    keys = [_AXIS_SUFFIX.sub("", delimited.column_key(name)) for name in names]
    if any(is_number(name) for name in names):  # the axis of a grid, after a corner such as "y x"
        return None
    for kind, axes in (*AXIS_COLUMNS, *_PIXEL_COLUMNS):
        if not all(keys.count(axis) == 1 for axis in axes):
            continue
        x, y = map(keys.index, axes)
        width = delimited.used_width(delimited.Row(0, cells))
        if not width <= len(names) <= len(cells):
            if {x, y} != {0, 1} or len(names) < width:
                continue
            names = names[:2]  # the names of the values have spaces in them
        unit = DEGREES if kind == "geographic" else unit_in(names[x])
        return Columns(names + [""] * (len(cells) - len(names)), x, y, body, unit, y_down=kind == "pixels")
    return None
