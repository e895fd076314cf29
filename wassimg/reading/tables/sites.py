"""Sites from a table or from arrays."""

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from wassimg.errors import InputError
from wassimg.measures import Floats, Measure, Sites
from wassimg.options import ReadOptions
from wassimg.reading.brightness import normalise
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.images import load_image
from wassimg.reading.sources import NamedBytes, Source, errors_named, open_source, source_name
from wassimg.reading.tables.delimited import names_a_total, quote
from wassimg.reading.tables.lines import read_lines
from wassimg.reading.tables.numerals import ends_in_sums, parse_numbers
from wassimg.reading.tables.site_columns import site_rows

_ARRAY_FORMATS = ("NumPy", "ZIP", "MATLAB", "HDF5")
_RULE = "x and y must be finite numbers, and a mass must be finite and 0 or more"


def read_sites_or_picture(source: Source, options: ReadOptions) -> Sites | Measure:
    """The sites of a table, or else the picture that the file holds."""
    name = source_name(source)
    with errors_named(name), open_source(source) as stream:
        head = stream.read(HEAD_BYTES)
        if not isinstance(source, NamedBytes) and not os.path.isfile(source):  # a pipe can be read only once
            source = NamedBytes(name, head + stream.read())
    try:
        kind, _ = identify(head)
    except InputError:
        kind = "text"
    if kind in ("text", "gzip"):
        return read_sites(source, options.unweighted)
    picture = load_image(source, options)
    if kind in _ARRAY_FORMATS and picture.shape[-1] in (2, 3):
        cause = "could be a picture or rows of x, y and mass"
        raise InputError(cause, "save it as TIFF or as CSV", name, "--axes 0,1 reads its rows as sites")
    is_listed = len(options.axes or ()) == 2 and picture.is_scattered
    if is_listed and picture.coordinates and not (picture.coordinates.unit or picture.coordinates.system):
        return Sites(picture.coordinates.centres()[:, 0], picture.mass[:, 0], notes=picture.notes)
    return picture


def read_sites(source: Source, unweighted: bool = False) -> Sites:
    """The sites of a table with columns x, y and optionally mass and name, or of bare `x y [mass]` rows."""
    with errors_named(source_name(source)):
        with open_source(source) as stream:
            rows, names, separator, axes = site_rows(read_lines(stream.read()), unweighted)
        values = parse_numbers(rows, separator)
        if fault := _first_fault(values):
            row, column = rows[fault[0]], fault[1]
            cell = quote(row.cells[column]) if row.cells[column] else "nothing"
            raise InputError(f"line {row.line} has {cell} for {('x', 'y', 'mass')[column]}", _RULE)
        if names and names_a_total(names[-1]) and ends_in_sums(values):
            raise InputError(f"line {rows[-1].line} is a total of the rows above, not a site", "remove it")
        return replace(_to_sites(values, names), axes=axes)


def make_sites(
    points: ArrayLike, masses: ArrayLike | None = None, names: Iterable[object] | None = None
) -> Sites:
    """Sites at `points`, of shape (n, 2), with `masses` (default: equal) scaled to sum to 1."""
    with errors_named("sites"):
        values = _real_array(points, "points")
        if values.ndim != 2 or values.shape[1] != 2 or not len(values):
            raise InputError(f"points has shape {values.shape}", "give one or more rows of x, y")
        if masses is not None:
            mass = _real_array(masses, "masses")
            if mass.shape != (len(values),):
                raise InputError(f"masses has shape {mass.shape}", f"give {len(values)}, one for each point")
            values = np.column_stack([values, mass])
        labels = None
        if names is not None:
            labels = tuple(map(str, names)) if isinstance(names, Iterable) else ()
            if isinstance(names, str) or len(labels) != len(values):
                raise InputError(f"names must be a list of {len(values)}, one for each point")
        if fault := _first_fault(values):
            raise InputError(f"site {fault[0]} has {values[fault]} for {('x', 'y', 'mass')[fault[1]]}", _RULE)
        return _to_sites(values, labels)


def _real_array(values: ArrayLike, what: str) -> Floats:
    try:
        if np.asarray(values).dtype.kind in "biufO":
            return np.asarray(np.ma.filled(np.ma.asarray(values, np.float64), np.nan))
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(f"{what} is not an array of real numbers", "pass numbers in rows of equal length")


def _first_fault(values: Floats) -> tuple[int, int] | None:
    """Row and column of the first unusable value among rows of x, y and perhaps mass."""
    faulty = ~np.isfinite(values)
    faulty[:, 2:] |= values[:, 2:] < 0
    return divmod(int(faulty.argmax()), values.shape[1]) if faulty.any() else None


def _to_sites(values: Floats, names: tuple[str, ...] | None) -> Sites:
    mass = values[:, 2].copy() if values.shape[1] == 3 else np.ones(len(values))
    if not mass.any():
        raise InputError("every site has mass 0", "give at least one a positive mass")
    return Sites(values[:, :2].copy(), normalise(mass), names)
