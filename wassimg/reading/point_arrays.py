"""Arrays with a row for each point, as SciPy, POT and OpenCV take samples."""

from dataclasses import replace

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.axes import from_points
from wassimg.reading.doubts import UNWEIGHTED, is_long, mass_doubt
from wassimg.reading.fields import choose, position_in
from wassimg.reading.stored import UNIT_MASSES, Samples, StoredImage


def as_points(stored: StoredImage, options: ReadOptions) -> StoredImage | None:
    """Return the rows as points, in their order. None if --axes is meant for the other file."""
    axes = [k for k in map(position_in, options.axes or ()) if k is not None]
    if not (axes and len(axes) == len(options.axes or ()) and stored.may_be_table):
        return None
    rows, columns = stored.shape
    field = None if stored.has_fields else options.field  # else it has chosen the array
    if columns > len(axes) + 1 and not (is_long(rows, columns) or options.unweighted or field is not None):
        return None
    if max(axes) >= columns:
        raise InputError(f"has no column {max(axes)}", option=f"give --axes positions below {columns}")
    places = [_values(stored, k) for k in axes]
    if not (located := np.isfinite(places).all(axis=0)).all():
        raise InputError(f"row {located.argmin()}, from 0, lacks a coordinate", "complete or remove it")
    coordinates = from_points(places, [""] * len(axes))

    spare = [k for k in range(columns) if k not in axes]
    if options.unweighted or not spare:
        notes = () if options.unweighted else (UNIT_MASSES,)
        counted = StoredImage(np.ones((rows, 1, 1)), None, coordinates=coordinates, is_counted=True)
        return replace(counted, notes=notes, has_fields=stored.has_fields)
    if stored.has_fields and len(spare) > 1:
        raise InputError(f"has {len(spare)} value columns", "save it with only one", option=UNWEIGHTED)
    column = spare[choose([f"column {k}" for k in spare], field, "value column", or_else=UNWEIGHTED)]
    return replace(
        stored,
        colour=stored.colour[:, [column]],
        hidden=None if stored.hidden is None else stored.hidden[:, [column]],
        coordinates=coordinates,
        has_fields=stored.has_fields or field is not None,
        doubt=mass_doubt(f"column {column} (from 0)") if field is None else None,
    )


def _values(stored: StoredImage, column: int) -> Samples:
    """Return a column, in its stored type if it can be, since that tells how it was rounded."""
    values = stored.colour[:, column, 0]
    if (stored.scale, stored.offset) != (1, 0):
        values = values * np.float64(stored.scale) + stored.offset
    return values if stored.hidden is None else np.where(stored.hidden[:, column], np.nan, values)
