"""Weather radar in HDF5, which describes its data in groups beside them: ODIM, and KNMI's older layout."""

import math
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.errors import Message
from wassimg.measures.coordinates import DEGREES, CoordinateRounding, System, affine, cell_size
from wassimg.measures.lengths import EARTH_RADIUS, METRES
from wassimg.options import ReadOptions
from wassimg.reading.axes import without_coordinates
from wassimg.reading.axis_names import unit_named
from wassimg.reading.precision import printed_rounding
from wassimg.reading.scientific import variables
from wassimg.reading.scientific.datasets import Variable, leaf_of, number_in, numbers_in, text_in
from wassimg.reading.stored import Frames, StoredImage, has_value
from wassimg.system.imports import importing

Groups = Mapping[str, Mapping[str, Any]]  # the attributes of each, by its path


def is_odim(groups: Groups) -> bool:
    return any(leaf_of(name) == "what" and name.startswith("dataset") for name in groups)


def odim_frames(found: Sequence[Variable], groups: Groups, options: ReadOptions) -> Frames:
    """`--field` may also name a quantity, such as DBZH. Without it, indicators of quality do not count."""
    measured = [one for one in found if "quality" not in one.name and one.leaf == "data"]
    named = [
        one for one in measured
        if text_in(_inherited(one, groups, "what"), "quantity").casefold() == str(options.field).casefold()
    ]  # fmt: skip
    if named or options.field is None:
        image = variables.pick(named or measured or found, replace(options, field=None), "dataset")
    else:
        image = variables.pick(found, options, "dataset")
    what, where = _inherited(image, groups, "what"), _inherited(image, groups, "where")
    packing = {
        "scale_factor": number_in(what, "gain", 1.0),
        "add_offset": number_in(what, "offset", 0.0),
        "_FillValue": numbers_in(what, "nodata"),
    }
    frames = variables.frames_of(replace(image, attributes=packing), [], options)

    def read(frame: int) -> StoredImage:
        stored = frames.read(frame)
        for marker in numbers_in(what, "undetect")[:1].tolist():
            # No echo is a measurement, so such a cell is empty without being missing.
            has_echo = ~has_value(stored.colour[..., 0], marker)
            stored = replace(stored, alpha=has_echo.astype(np.uint8), white=None)
        return _located(stored, where)

    return frames._replace(read=read)


def _inherited(image: Variable, groups: Groups, kind: str) -> Mapping[str, Any]:
    """The nearest group counts. An indicator of quality is not packed as the data that it describes."""
    path = image.name.split("/")[:-1]
    depths = range(len(path), -1, -1) if kind == "where" or "quality" not in image.name else [len(path)]
    found: list[Any] = [groups.get("/".join([*path[:depth], kind]), {}) for depth in depths]
    return ChainMap(*found)


def _located(stored: StoredImage, where: Mapping[str, Any]) -> StoredImage:
    if "rscale" in where:
        return without_coordinates(stored, "is a polar scan, with a row for each ray")
    width, height = number_in(where, "xscale", 0), number_in(where, "yscale", 0)
    if not (width > 0 and height > 0) or len(stored.shape) != 2:
        return stored
    corner = number_in(where, "UL_lon", math.nan), number_in(where, "UL_lat", math.nan)
    definition = text_in(where, "projdef")
    sized = replace(stored, coordinates=cell_size(stored.shape, (width, height), "m"))
    if not definition or np.isnan(corner).any():
        return sized
    try:
        with importing():
            import pyproj
    except ImportError:
        cause = "its position was left aside, since its projection needs pyproj"
        return sized.noting(Message("no pyproj", cause, "pip install pyproj"))
    try:
        system = pyproj.CRS(definition)
    except pyproj.exceptions.CRSError:
        cause = "its position was left aside, since pyproj does not know its projection"
        return sized.noting(Message("unknown projection", cause))
    left, top = corner if system.is_geographic else pyproj.Proj(system)(*corner)
    unit = DEGREES if system.is_geographic else unit_named(system.axis_info[0].unit_name)
    if system.is_geographic:  # writers disagree on the unit of the scales here
        right, bottom = number_in(where, "LR_lon", math.nan), number_in(where, "LR_lat", math.nan)
        width, height = (right - left) % 360 / stored.shape[1], (top - bottom) / stored.shape[0]
    if not np.isfinite([left, top, width, height]).all():
        return without_coordinates(stored, "its corners are missing or outside its projection")
    centre, steps = (left + width / 2, top - height / 2), [(width, 0), (0, -height)]
    degree = 1.0 if system.is_geographic else math.radians(EARTH_RADIUS) / METRES.get(unit, math.inf)
    rounding = CoordinateRounding(degree * printed_rounding(corner))
    coordinates = affine(stored.shape, centre, steps, unit, System.crs(definition), rounding)
    return replace(stored, coordinates=coordinates)


def is_knmi(image: Variable, groups: Groups) -> bool:
    return "calibration_formulas" in _calibration(image, groups)


def knmi_frames(image: Variable, groups: Groups, options: ReadOptions) -> Frames:
    calibration = _calibration(image, groups)
    markers = [numbers_in(calibration, f"calibration_{key}") for key in ("missing_data", "out_of_image")]
    frames = variables.frames_of(
        replace(image, attributes={"missing_value": np.concatenate(markers)}), [], options
    )
    cause = "was read as its stored numbers, without KNMI's calibration formula and map projection"
    note = Message("uncalibrated radar", cause)
    return frames._replace(read=lambda frame: frames.read(frame).noting(note))


def _calibration(image: Variable, groups: Groups) -> Mapping[str, Any]:
    return groups.get(image.name.rpartition("/")[0] + "/calibration", {})
