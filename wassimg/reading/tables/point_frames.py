"""The column that tells the frames apart, in a table that lists its cells several times."""

import re
from typing import NamedTuple

import numpy as np

from wassimg.errors import InputError
from wassimg.reading.stored import Samples
from wassimg.reading.tables import delimited
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.numerals import is_number, parse_numbers
from wassimg.reading.tables.point_columns import Columns
from wassimg.reading.tables.point_grids import Listing
from wassimg.reading.tables.point_rows import rows_of

_FRAME_NAMES = re.compile(r"t|z|time\w*|date\w*|year|month|week|day|hour|step|frame|layer|level|slice|depth")
_FILLED = 0.75  # of all cells in all frames, for a column with any other name
_MOST_SAMPLED = 50  # pairs of rows at one place


class FrameColumns(NamedTuple):
    columns: list[int]  # several, if they say the same
    frames: Samples  # of each row, from 0


def frame_columns(columns: Columns, listing: Listing, lines: Samples, separator: str) -> FrameColumns | None:
    """Those within each of whose values no place is listed twice."""
    rows = len(listing.places)
    most_values = min(rows // 2, 4 * int(np.bincount(listing.places).max()))
    found: list[tuple[int, Samples]] = []
    for column in _differing(columns, listing, lines, separator):
        frames = _ranked(columns, column, separator, most_values)
        if frames is None or len(np.unique(frames * listing.place_count + listing.places)) < rows:
            continue
        is_filled = rows >= _FILLED * (frames.max() + 1) * listing.place_count
        if is_filled or _FRAME_NAMES.fullmatch(delimited.column_key(columns.names[column])):
            found.append((column, frames))
    if not found:
        return None
    found.sort(key=lambda pair: not _FRAME_NAMES.fullmatch(delimited.column_key(columns.names[pair[0]])))
    frames = found[0][1]
    same = [column for column, other in found if len(np.unique(frames * rows + other)) == frames.max() + 1]
    return FrameColumns(same, frames)


def repeated_rows(places: Samples) -> Samples:
    """Pairs of rows that list one place."""
    order = np.argsort(places, kind="stable")
    repeats = np.flatnonzero(np.diff(places[order]) == 0)
    repeats = repeats[:: 1 + len(repeats) // _MOST_SAMPLED]
    return np.column_stack([order[repeats], order[repeats + 1]])


def _differing(columns: Columns, listing: Listing, lines: Samples, separator: str) -> list[int]:
    """The columns that differ between rows of one place, in a sample of such rows."""
    others = {i for i in range(len(columns.names)) if i not in columns.axes}
    for pair in np.searchsorted(columns.body.numbers, lines[repeated_rows(listing.places)]).tolist():
        first, second = (delimited.split_line(columns.body[row], separator).cells for row in pair)
        others &= {i for i, (one, other) in enumerate(zip(first, second, strict=False)) if one != other}
    return sorted(others)


def _ranked(columns: Columns, column: int, separator: str, most_values: int) -> Samples | None:
    """Numbers count in rising order, and other labels as they first appear. None if there are too many."""
    labels: dict[str, int] = {}
    ranks, count = np.empty(len(columns.body), np.int64), 0
    for count, row in enumerate(rows_of(columns, [column], separator), 1):
        ranks[count - 1] = labels.setdefault(row.cells[0], len(labels))
        if len(labels) > most_values:
            return None
    if not all(map(is_number, labels)):
        return ranks[:count]
    try:
        numbers = parse_numbers([Row(0, list(labels))], separator)[0]
    except InputError:
        return ranks[:count]
    return np.unique(numbers, return_inverse=True)[1][ranks[:count]]
