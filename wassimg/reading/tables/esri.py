"""ESRI ASCII grids: a few lines of keys and numbers, then the cells from the top left."""

import re

import numpy as np

from wassimg.errors import InputError
from wassimg.measures.coordinates import Coordinates, Floats, affine
from wassimg.options import ReadOptions
from wassimg.reading.precision import header_rounding
from wassimg.reading.stored import StoredImage, check_size, has_value, no_data_note
from wassimg.reading.tables.delimited import quote
from wassimg.reading.tables.lines import Line, Lines

_ENTRY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata(?:_value)?)\s+(\S+)\s*", re.I
)
_DEFAULT_NODATA = -9999


def read_esri_grid(lines: Lines, options: ReadOptions) -> StoredImage | None:
    header, start = {}, 0
    while start < len(lines) and (entry := _ENTRY.fullmatch(lines[start].text)):
        header[entry[1].lower()] = float(_numbers(Line(lines[start].number, entry[2]))[0])
        start += 1
    if not {"ncols", "nrows"} <= header.keys():
        return None
    if not (header["nrows"].is_integer() and header["ncols"].is_integer()):
        raise InputError("has an ESRI header whose ncols or nrows is no whole number", "correct it")
    shape = int(header["nrows"]), int(header["ncols"])
    check_size(*shape, options)
    values = np.concatenate([np.empty(0), *map(_numbers, lines[start:])])  # rows may be wrapped
    if len(values) != shape[0] * shape[1]:
        cause = f"has {len(values):,} values, but its ESRI header announces {shape[1]}x{shape[0]}"
        raise InputError(cause, "copy or save it again")
    values = values.reshape(shape)
    hidden = has_value(values, header.get("nodata_value", header.get("nodata", _DEFAULT_NODATA)))
    return StoredImage(
        values[..., None], white=None, hidden=hidden if hidden.any() else None, notes=no_data_note(hidden),
        coordinates=_coordinates(header, shape),
    )  # fmt: skip


def _numbers(line: Line) -> Floats:
    """ArcGIS writes decimal commas where the system uses them."""
    try:
        return np.array(line.text.replace(",", ".").split(), np.float64)
    except ValueError as error:
        cell = quote(str(error).rpartition(": ")[2].strip("'"))
        raise InputError(f"line {line.number} has {cell}, which is not a number", "correct it") from None


def _coordinates(header: dict[str, float], shape: tuple[int, int]) -> Coordinates | None:
    width, height = (header.get(key, header.get("cellsize", 0)) for key in ("dx", "dy"))
    x, y = (header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", np.nan)) for axis in "xy")
    if not (width > 0 and height > 0 and np.isfinite([x, y, width, height]).all()):
        return None
    left, bottom = x - ("xllcorner" not in header) * width / 2, y - ("yllcorner" not in header) * height / 2
    steps, first = np.diag([width, -height]), (left + width / 2, bottom + (shape[0] - 0.5) * height)
    return affine(shape, first, steps, rounding=header_rounding((x, y), steps))
