"""Tables with a line for each cell of a grid, or for each scattered point: coordinates and values."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures.coordinates import Coordinates, Floats
from wassimg.options import ReadOptions
from wassimg.reading.axes import (
    Axis,
    UnusableCoordinatesError,
    common_unit,
    from_points,
    looks_even,
    on_these_axes,
)
from wassimg.reading.doubts import UNWEIGHTED, explained_by
from wassimg.reading.fields import choose
from wassimg.reading.stored import Frames, Samples, StoredImage, check_shape
from wassimg.reading.tables import delimited
from wassimg.reading.tables.lines import Lines
from wassimg.reading.tables.number_grids import check_usable
from wassimg.reading.tables.numerals import ends_in_sums
from wassimg.reading.tables.point_columns import (
    Columns,
    height_column,
    is_identifier,
    named_columns,
    unnamed_columns,
    value_columns,
)
from wassimg.reading.tables.point_frames import frame_columns, repeated_rows
from wassimg.reading.tables.point_grids import SPARSE, Listing, grid_of
from wassimg.reading.tables.point_notes import column_notes, first_row_notes, spare_column_doubt
from wassimg.reading.tables.point_rows import numbers_in

Rows = Samples | slice

_FEWEST_UNEVEN = 9  # points; fewer list an uneven grid by chance too often to be taken for one unasked


def read_point_table(lines: Lines, comments: Lines, separator: str, options: ReadOptions) -> Frames | None:
    named = named_columns(lines, comments, separator, options)
    columns = named or unnamed_columns(lines, separator)
    if columns is None:
        return None
    columns, notes = _with_one_unit(columns)
    candidates, size = value_columns(columns, separator), len(columns.axes)
    try:
        chosen = _chosen(columns, candidates, options)
    except InputError:  # one of the candidates may yet turn out to count frames
        chosen = []
    table, line_numbers = numbers_in(columns, [*columns.axes, *chosen], separator)
    if not (located := np.isfinite(table[:, :size]).all(axis=1)).all():
        raise InputError(f"line {line_numbers[located.argmin()]} lacks a coordinate", "complete or remove it")

    _check_no_total(columns, table, int(line_numbers[-1]), separator)
    table[:, : len(columns.scales)] *= columns.scales
    listing = Listing.of(table[:, :size])
    has_repeats = listing.place_count < len(table)
    framing = frame_columns(columns, listing, line_numbers, separator) if has_repeats else None
    if framing and (remaining := [i for i in candidates if i not in framing.columns]):
        candidates, has_repeats = remaining, False
        notes += (
            Message("frame column", f"has a frame for each value of {columns.title(framing.columns[0])!r}"),
        )
    else:
        framing = None
    if (settled := _chosen(columns, candidates, options)) != chosen:
        values, _ = numbers_in(columns, [*columns.axes, *settled], separator)
        chosen, table = settled, np.column_stack([table[:, :size], values[:, size:]])
    notes += column_notes(columns, chosen, framing.columns if framing else [], options)
    notes += first_row_notes(columns, lines, table, separator)
    doubt = spare_column_doubt(columns, chosen[0]) if named and chosen and options.field is None else None

    # Whole numbers always lie on a grid. Without --axes, even a nearly empty one counts if it fits.
    most_cells = 0 if options.axes else options.max_pixels
    axes = grid_of(listing, has_repeats=has_repeats, most_cells=most_cells) if size > 1 else None
    is_even = axes and all(looks_even(axis.ticks) for axis, _ in axes)
    if not named and len(table) < _FEWEST_UNEVEN and not is_even:
        return None
    stored_as: Callable[[Floats, Rows], StoredImage] = partial(_as_points, table[:, :size], columns, options)
    if axes and chosen:
        if has_repeats:
            first, second = line_numbers[repeated_rows(listing.places)[0]]
            remedy = "add them up, or add a column that tells their frames apart"
            with explained_by(doubt):
                raise InputError(f"lines {first} and {second} list the same point", remedy)
        stored_as = partial(_as_grid, *_grid(axes, listing, columns, options))
        counts = [len(axis.ticks) for axis, _ in axes]
        grid = f"a grid of {'x'.join(map(str, counts))} cells"
        if not named:
            notes += (
                Message("unnamed grid", f"its first two columns list {grid}, and were read as x and y"),
            )
        elif listing.place_count < SPARSE * math.prod(counts):
            cause = f"its points were read as {grid}, nearly all empty"
            notes += (Message("sparse grid", cause, "with --axes they stay points"),)
    groups = _rows_by_frame(framing.frames) if framing else [slice(None)]

    def read(frame: int) -> StoredImage:
        rows = groups[frame]
        values = table[rows, size] if chosen else np.ones(len(line_numbers[rows]))
        with explained_by(doubt):
            check_usable(values[:, None], line_numbers[rows], options, first_cell=chosen[0] if chosen else 0)
        stored = stored_as(values, rows)
        return replace(stored, notes=notes, has_fields=bool(chosen), doubt=doubt, is_counted=not chosen)

    has_z = framing is not None and height_column(columns) in framing.columns
    return Frames(len(groups), read, may_be_volume=has_z)


def _chosen(columns: Columns, candidates: list[int], options: ReadOptions) -> list[int]:
    """The column of values. There need be none if the coordinates were asked for, or are all there is."""
    if options.unweighted:
        return []
    may_count = options.axes or options.volume or sum(map(bool, columns.names)) == len(columns.axes)
    if options.field is None:
        measured = [i for i in candidates if not is_identifier(columns.names[i])]
        if len(measured) == 1 or (may_count and not measured):
            return measured
    if not candidates:
        raise InputError("has no column of values", "add one", option=UNWEIGHTED)
    titles = [columns.title(i) for i in candidates]
    return [candidates[choose(titles, options.field, "value column", or_else=UNWEIGHTED)]]


def _check_no_total(columns: Columns, table: Floats, last_line: int, separator: str) -> None:
    line = columns.body[int(np.searchsorted(columns.body.numbers, last_line))]
    is_named = any(map(delimited.names_a_total, delimited.split_line(line, separator).cells))
    if is_named and ends_in_sums(table):
        raise InputError(f"line {last_line} is a total of the rows above, not a point", "remove it")


def _with_one_unit(columns: Columns) -> tuple[Columns, Messages]:
    try:
        common_unit(columns.units)
    except UnusableCoordinatesError as error:
        return columns._replace(units=("",) * len(columns.units)), (
            Message("mixed units", f"{error}, which were taken as one unit"),
        )
    return columns, ()


def _rows_by_frame(frames: Samples) -> list[Rows]:
    return list(np.split(np.argsort(frames, kind="stable"), np.cumsum(np.bincount(frames))[:-1]))


def _as_points(
    points: Floats, columns: Columns, options: ReadOptions, values: Floats, rows: Rows
) -> StoredImage:
    check_shape((len(values), 1), options)
    coordinates = from_points(list(points[rows].T), columns.units, columns.system)
    return StoredImage(values.reshape(-1, 1, 1), white=None, coordinates=coordinates)


def _grid(
    axes: list[tuple[Axis, Samples]], listing: Listing, columns: Columns, options: ReadOptions
) -> tuple[Coordinates, tuple[int, ...], Samples]:
    """The coordinates, the shape, and each row's cell. A list has no order, so it is filled upright."""
    shape = tuple(len(axis.ticks) for axis, _ in reversed(axes))
    check_shape(shape, options)
    coordinates = on_these_axes([axis for axis, _ in axes], columns.units, columns.system)
    indices = [cells[ranks] for (_, cells), ranks in zip(axes, listing.ranks, strict=True)][::-1]
    if len(shape) == 2 and not columns.y_down:
        coordinates, indices[0] = coordinates.flipped([0]), shape[0] - 1 - indices[0]
    return coordinates, shape, np.ravel_multi_index(indices, shape)


def _as_grid(
    coordinates: Coordinates, shape: tuple[int, ...], cells: Samples, values: Floats, rows: Rows
) -> StoredImage:
    grid, unlisted = np.zeros((*shape, 1)), np.ones(shape, bool)
    grid.flat[cells[rows]], unlisted.flat[cells[rows]] = values, False
    hidden = unlisted if len(values) < math.prod(shape) else None
    return StoredImage(grid, white=None, hidden=hidden, coordinates=coordinates)
