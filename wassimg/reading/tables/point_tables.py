"""Tables with a line for each cell of a grid: x, y and one or more values."""

from dataclasses import replace

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Floats
from wassimg.options import ReadOptions
from wassimg.reading.axes import Axis, even_axis, last_digit, on_axes
from wassimg.reading.fields import choose
from wassimg.reading.stored import Samples, StoredImage, check_size
from wassimg.reading.tables import delimited
from wassimg.reading.tables.delimited import Row
from wassimg.reading.tables.grids import check_usable
from wassimg.reading.tables.lines import Line
from wassimg.reading.tables.numerals import is_number, parse_numbers
from wassimg.reading.tables.point_columns import Columns, first_numbers, named_columns

_IDENTIFIERS = ("id", "index", "idx", "fid", "unnamed 0")
_SAMPLE_LINES = 20
_FEWEST_SCATTERED = 8  # points; fewer may well share no row or column of their grid
_FEWEST_UNEVEN = 9  # points; fewer list a grid by chance too often to be refused for its spacing


def read_point_table(
    lines: list[Line], comments: list[Line], separator: str, options: ReadOptions
) -> StoredImage | None:
    named = named_columns(lines, comments, separator)
    columns = named or _unnamed_columns(lines, separator)
    if columns is None:
        return None
    candidates = _value_columns(columns, separator)
    names = [columns.names[i] or f"column {i + 1}" for i in candidates]
    chosen = candidates[choose(names, options.field, "value column")]
    table, line_numbers = _numbers(columns, [columns.x, columns.y, chosen], separator)
    if not (located := np.isfinite(table[:, :2]).all(axis=1)).all():
        raise InputError(f"line {line_numbers[located.argmin()]} lacks a coordinate; complete or remove it")

    grid = _grid_of(table[:, 0], table[:, 1])
    if grid is None:
        if not named and len(table) < _FEWEST_UNEVEN:
            return None
        raise InputError("lists points that lie on no regular grid; bin or resample them onto one")
    (x, column), (y, row) = grid
    check_size(y.cells, x.cells, options)
    cells = (row if columns.y_down else y.cells - 1 - row) * x.cells + column
    _check_distinct(cells, line_numbers)
    check_usable(table[:, 2:], line_numbers, options, first_cell=chosen)

    values, hidden = np.zeros((y.cells, x.cells, 1)), np.ones((y.cells, x.cells), bool)
    values.flat[cells], hidden.flat[cells] = table[:, 2], False
    stored = StoredImage(values, white=None, hidden=hidden if len(cells) < hidden.size else None)
    if not named:
        note = f"its first two columns list a grid of {x.cells}x{y.cells} cells, and were read as x and y"
        stored = replace(stored, notes=(note,))
    # A list has no order of rows to go back to, so the grid was filled upright.
    return replace(on_axes(stored, x, y, columns.unit, y_down=columns.y_down), orientation=1)


def _unnamed_columns(lines: list[Line], separator: str) -> Columns | None:
    """Without names, only a complete grid in the first two columns tells such a table from an image."""
    start = first_numbers(lines, separator)
    if start is None:
        return None
    first = delimited.split_line(lines[start], separator)
    x = first.cells.index(first.filled[0])
    points = [
        cells
        for line in lines[start:]
        if any(cells := tuple(delimited.leading_cells(line, separator, x + 2)[x:]))
    ]
    if any(len(point) < 2 for point in points) or len(set(points)) < len(points):
        return None
    xs, ys = ({point[axis] for point in points} for axis in (0, 1))
    if not all(map(is_number, xs | ys)) or len(first.filled) < 3:
        return None
    try:  # one number may be spelled in two ways
        parsed = parse_numbers([Row(first.line, [*xs, *ys])], separator)[0]
    except InputError:
        return None
    counts = [len(_distinct(part)[0]) for part in np.split(parsed, [len(xs)])]
    if min(counts) < 2 or counts[0] * counts[1] != len(points):
        return None
    names = delimited.split_line(lines[start - 1], separator).cells if start else []
    return Columns(
        names if len(names) == len(first.cells) else [""] * len(first.cells), x, x + 1, lines[start:]
    )


def _value_columns(columns: Columns, separator: str) -> list[int]:
    """Those with numbers, but for a data frame's index and other identifiers."""
    sample = [delimited.split_line(line, separator).cells for line in columns.body[:_SAMPLE_LINES]]

    def is_value(i: int) -> bool:
        filled = [cells[i] for cells in sample if i < len(cells) and cells[i]]
        has_numbers = any(map(is_number, filled)) if filled else bool(columns.names[i])
        is_index = not columns.names[i] and i < min(columns.x, columns.y)
        return i not in (columns.x, columns.y) and has_numbers and not is_index

    found = list(filter(is_value, range(len(columns.names))))
    return [i for i in found if delimited.column_key(columns.names[i]) not in _IDENTIFIERS] or found


def _numbers(columns: Columns, wanted: list[int], separator: str) -> tuple[Floats, list[int]]:
    """The wanted columns, and the line of each row."""
    texts = [line.text for line in columns.body]
    if separator != ";" and all(text.isascii() for text in texts):  # there, a point may group thousands
        try:
            table = np.loadtxt(texts, delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
            return table[:, wanted], [line.number for line in columns.body]
        except ValueError:
            pass
    rows = delimited.split_rows(columns.body, separator)
    width = len(columns.names)
    for row in rows:
        if delimited.used_width(row) > width or len(row.cells) < delimited.used_width(rows[0]):
            raise InputError(
                f"line {row.line} has {delimited.cell_count(len(row.cells))}, but the table has {width}; "
                "complete or remove it"
            )
    cut = [Row(row.line, [row.cells[i] if i < len(row.cells) else "" for i in wanted]) for row in rows]
    return parse_numbers(cut, separator), [row.line for row in rows]


def _distinct(values: Floats) -> tuple[Floats, Samples]:
    """In rising order, without those that differ by rounding alone; and the place of each value there."""
    unique, places = np.unique(values, return_inverse=True)
    is_new = np.diff(unique, prepend=-np.inf) > 1e-13 * abs(unique).max()
    return unique[is_new], (np.cumsum(is_new) - 1)[places]


def _grid_of(xs: Floats, ys: Floats) -> list[tuple[Axis, Samples]] | None:
    """Both axes, each with the cell of every point along it."""
    distinct = [_distinct(values) for values in (xs, ys)]
    is_complete = len(distinct[0][0]) * len(distinct[1][0]) == len(xs)
    grid = []
    for values, places in distinct:
        gaps = np.diff(values)
        # The usual gap between neighbours; where none are listed, whole numbers still have a common step.
        steps = [gaps[gaps < 1.5 * gaps.min()].mean()] if len(gaps) else [1.0]
        if len(gaps) and not is_complete and last_digit(values) == 1 and abs(values).max() < 2**53:
            steps.insert(0, np.gcd.reduce(gaps.astype(np.int64)))
        for step in sorted(steps, reverse=True):
            cells = np.concatenate([[0], np.cumsum(np.rint(gaps / step))])
            if axis := even_axis(values, cells):
                grid.append((axis, cells.astype(np.int64)[places]))
                break
        else:
            return None
    # Any rounded numbers lie on the grid of their last digit.
    is_scattered = len(xs) >= _FEWEST_SCATTERED and all(
        axis.cells > 3 * len(values) > 2 * len(xs) and abs(axis.step) < 1.5 * last_digit(values) < 1
        for (axis, _), (values, _) in zip(grid, distinct, strict=True)
    )
    return None if is_scattered else grid


def _check_distinct(cells: Samples, line_numbers: list[int]) -> None:
    order = np.argsort(cells, kind="stable")
    repeated = np.flatnonzero(np.diff(cells[order]) == 0)
    if len(repeated):
        first, second = (line_numbers[order[repeated[0] + k]] for k in (0, 1))
        raise InputError(
            f"lines {first} and {second} list the same point; add them up, or keep one layer in a file"
        )
