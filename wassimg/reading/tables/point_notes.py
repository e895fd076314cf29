"""Notes on what was assumed, or left out, in reading a table of points."""

import re

import numpy as np

from wassimg.errors import Message, Messages
from wassimg.measures.coordinates import DEGREES, Floats
from wassimg.options import ReadOptions
from wassimg.reading.doubts import mass_doubt
from wassimg.reading.stored import UNIT_MASSES
from wassimg.reading.tables import delimited
from wassimg.reading.tables.grid_labels import counts_up
from wassimg.reading.tables.lines import Lines
from wassimg.reading.tables.numerals import is_number
from wassimg.reading.tables.point_columns import Columns, height_column, numbers_the_columns

_MASS_HEADING = re.compile(
    r"\b(?:mass(?:es)?|(?:weight|count|val|value|amount)s?|(?:intensit|densit|probabilit|quantit)(?:y|ies)"
    r"|prob|freq|frequency|abundance|capacity|population|dose)\b|^[mnvw]$"
)
_FAULTY_NUMBER = re.compile(r"\W*\d[\W\d]*|#[A-Z/0]+[!?]")  # digits without letters, or a spreadsheet's error


def column_notes(columns: Columns, chosen: list[int], of_frames: list[int], options: ReadOptions) -> Messages:
    notes = []
    if not (chosen or options.unweighted):
        notes.append(UNIT_MASSES)
    if (z := height_column(columns)) is not None and z not in (*chosen, *of_frames):
        remedy = "" if _is_angular(columns) or len(columns.axes) != 2 else "--volume uses it"
        notes.append(Message("unused height", f"its column {columns.names[z]!r} was left aside", remedy))
    return tuple(notes)


def spare_column_doubt(columns: Columns, column: int) -> Message | None:
    """Return a note on the column that became the mass unasked, unless its heading says that it is one."""
    name = columns.names[column]
    if _MASS_HEADING.search(delimited.column_key(name)):
        return None
    doubt = mass_doubt(f"column {delimited.quote(name)}" if name else f"column {column} (from 0)")
    if column == height_column(columns) and len(columns.axes) == 2 and not _is_angular(columns):
        return doubt._replace(remedy=f"{doubt.remedy}, and --volume takes it as the height")
    return doubt


def _is_angular(columns: Columns) -> bool:
    return columns.system is not None or DEGREES in columns.units


def first_row_notes(columns: Columns, lines: Lines, table: Floats, separator: str) -> Messages:
    """Return a note if the first point may be a header, or the line above it a point with a fault."""
    first = delimited.split_line(columns.body[0], separator)
    if not any(columns.names) and first.cells[0] == "0" and counts_up(first.cells) and (table % 1).any():
        cause = f"line {first.line} was read as a point, but may be a data frame's column numbers"
        return (Message("column numbers", cause, "if so, remove it"),)
    if start := int(np.searchsorted(lines.numbers, first.line)):
        above = delimited.split_line(lines[start - 1], separator)
        has_numbers = any(is_number(cell) or _FAULTY_NUMBER.fullmatch(cell) for cell in above.cells)
        if has_numbers and len(above.cells) == len(first.cells) and not numbers_the_columns(above.cells):
            cause = f"line {above.line} was passed over as a title"
            return (Message("title", cause, "if it is a point, correct it"),)
    return ()
