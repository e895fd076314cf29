"""Variables with named axes and attributes, as in NetCDF, HDF5 and xarray, by the CF conventions."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wassimg.lengths import METRES
from wassimg.measures import DEGREES, Turn
from wassimg.options import ReadOptions
from wassimg.reading import axis_names
from wassimg.reading.arrays import check_real, white_of
from wassimg.reading.axes import even_axis, flipped, on_axes, without_coordinates
from wassimg.reading.fields import choose
from wassimg.reading.scientific.packing import missing, numbers_in, scaling, text_in, unsigned
from wassimg.reading.stored import Samples, StoredImage, check_size, chosen_frame, no_data_note, split_alpha

_COLOUR_AXES = re.compile(r"|dim_\d+|c|rgba?|bands?|channels?|colou?rs?", re.IGNORECASE)
_PROJECTION_PARAMETER = re.compile(
    r"standard_parallel|(?:lat|long)itude_of_(?!prime)|false_|scale_factor|grid_north|straight_"
)


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[tuple[Any, ...]], Any]  # the stored values at an index
    attributes: Mapping[str, Any]
    dimensions: tuple[str, ...]  # the name of each axis's variable, if there is one; "" for no name
    in_netcdf: bool = False  # there, cells that were never written have a default fill value


def pick(variables: Sequence[Variable], options: ReadOptions, kind: str) -> Variable:
    """The one that is asked for among those that hold an image, and not the coordinates of another."""
    auxiliary = {
        name
        for variable in variables
        for key in ("bounds", "climatology", "coordinates")
        for name in text_in(variable.attributes, key).split()
    }
    grids = [
        variable
        for variable in variables
        if len(variable.shape) >= 2
        and variable.dtype.kind in "biufc"
        and _leaf(variable.name) not in auxiliary
        and text_in(variable.attributes, "CLASS") != "PALETTE"
    ]
    candidates = [grid for grid in grids if is_plane(grid.shape) or grid.name == options.field] or grids
    return candidates[choose([variable.name for variable in candidates], options.field, kind)]


def is_plane(shape: tuple[int, ...]) -> bool:
    """Whether it is more than a number or a list."""
    return sum(length > 1 for length in shape) >= 2


def to_stored(variable: Variable, others: Sequence[Variable], options: ReadOptions) -> StoredImage:
    check_real(variable.dtype)
    named = {other.name: other for other in others}
    scales = [
        scale if (scale := named.get(name)) and scale.shape == (length,) else None
        for name, length in zip(variable.dimensions, variable.shape, strict=True)
    ]
    kept = _picture_axes(variable, scales)
    y, x = kept[:2]
    check_size(variable.shape[y], variable.shape[x], options)
    counts = [1 if axis in kept else length for axis, length in enumerate(variable.shape)]
    frame = np.unravel_index(chosen_frame(math.prod(counts), options), counts)
    index = tuple(slice(None) if axis in kept else int(place) for axis, place in enumerate(frame))

    samples = np.asarray(variable.read(index)).transpose([sorted(kept).index(axis) for axis in kept])
    marked = missing(samples, variable.attributes, variable.in_netcdf)
    hidden = np.asarray(np.atleast_3d(marked).all(axis=2)) if marked.any() else None
    samples = unsigned(samples, variable.attributes)
    colour, alpha = split_alpha(samples)
    factor, offset = scaling(variable.attributes)
    stored = StoredImage(
        colour, white_of(samples.dtype), alpha, hidden,
        frames=math.prod(counts), notes=no_data_note(hidden), scale=factor, offset=offset,
        turn=Turn((1, 0) if x < y else (0, 1)), has_fields=bool(variable.name),
    )  # fmt: skip
    return _located(stored, scales[x], scales[y], _system(variable, others))


def _leaf(name: str) -> str:
    return name.rpartition("/")[2]


def _direction(name: str, scale: Variable | None) -> str | None:
    attributes = scale.attributes if scale else {}
    if axis := text_in(attributes, "axis").lower():
        return axis
    units = re.sub(
        r"(?i)degrees?_?(?:(e)|(n)).*", lambda found: "x" if found[1] else "y", text_in(attributes, "units")
    )
    hints = text_in(attributes, "standard_name"), units if units in ("x", "y") else "", _leaf(name)
    return next(filter(None, map(axis_names.direction_of, hints)), None)


def _picture_axes(variable: Variable, scales: list[Variable | None]) -> list[int]:
    """The axes of the rows, the columns and perhaps the colours. Any others count frames."""
    shape = variable.shape
    directions = [_direction(*axis) for axis in zip(variable.dimensions, scales, strict=True)]
    long_axes = [axis for axis, length in enumerate(shape) if length != 1]
    colour = []
    if len(long_axes) > 2 and shape[last := long_axes[-1]] in (3, 4):
        colour = [long_axes.pop()] if _COLOUR_AXES.fullmatch(_leaf(variable.dimensions[last])) else []
    if directions.count("x") == directions.count("y") == 1:
        named = [directions.index("y"), directions.index("x")]
        if len(long_axes) < 2 or set(named) <= set(long_axes):
            return named + colour
    rows, columns = long_axes[-2:] if len(long_axes) >= 2 else _line_axes(shape)
    return ([columns, rows] if directions[columns] == "y" else [rows, columns]) + colour


def _line_axes(shape: tuple[int, ...]) -> tuple[int, int]:
    first = min(int(np.argmax(shape)), len(shape) - 2)
    return first, len(shape) - 1


def _located(stored: StoredImage, x: Variable | None, y: Variable | None, system: str) -> StoredImage:
    across, down = _centres(x), _centres(y)
    if y is None or down is None:
        return stored
    y_down = axis_names.counts_downwards(_leaf(y.name))
    upright = flipped(stored, False, bool(down[0] < down[-1]) != y_down)
    if x is None or across is None:
        return upright
    x_unit, y_unit = _unit(x, "longitude"), _unit(y, "latitude")
    if x_unit == DEGREES and abs(np.diff(across)).max(initial=0) > 180:
        across = np.unwrap(across, period=360)
    if x_unit != y_unit and {x_unit, y_unit} <= METRES.keys():
        down = down * (METRES[y_unit] / METRES[x_unit])
    elif x_unit and y_unit and x_unit != y_unit:
        return without_coordinates(upright, f"its axes are in {x_unit!r} and {y_unit!r}")
    x_axis, y_axis = even_axis(across), even_axis(down)
    if x_axis is None or y_axis is None:
        upright = flipped(stored, bool(across[0] > across[-1]), upright.orientation != 1)
        return without_coordinates(upright, "its axes are not evenly spaced")
    return on_axes(stored, x_axis, y_axis, x_unit if x_unit == y_unit else "", system, y_down=y_down)


def _centres(scale: Variable | None) -> Samples | None:
    if scale is None or scale.dtype.kind not in "iuf":
        return None
    values = np.asarray(scale.read((slice(None),)))
    factor, offset = scaling(scale.attributes)
    return values if (factor, offset) == (1, 0) else values * factor + offset


def _unit(scale: Variable, angle: str) -> str:
    unit = axis_names.unit_named(text_in(scale.attributes, "units"))
    name = (text_in(scale.attributes, "standard_name") or _leaf(scale.name)).casefold()
    is_angle = len(name) >= 3 and angle.startswith(name)
    if is_angle and (not unit or unit.casefold().startswith("deg")):
        return DEGREES
    # Such as those around a rotated pole, which are no longitude and latitude on the Earth.
    return "deg" if re.fullmatch(r"(?i)deg(?:rees?)?", text_in(scale.attributes, "units")) else unit


def _system(variable: Variable, others: Sequence[Variable]) -> str:
    name = text_in(variable.attributes, "grid_mapping").partition(":")[0]
    mapping = next((other.attributes for other in others if name and _leaf(other.name) == _leaf(name)), {})
    wkt = text_in(mapping, "crs_wkt") or text_in(mapping, "spatial_ref")
    code = re.search(r'"EPSG",\s*"?(\d+)"?\]\s*\]\s*$', wkt) or re.search(
        r"(\d+)$", text_in(mapping, "epsg_code")
    )
    if code:
        return f"EPSG:{code[1]}"
    projection = text_in(mapping, "grid_mapping_name")
    if projection in ("", "latitude_longitude"):
        return ""
    parameters = {
        key: numbers_in(mapping, key) for key in sorted(mapping) if _PROJECTION_PARAMETER.match(key)
    }
    numbers = [f"{value:.6g}" for values in parameters.values() for value in values if value]
    return " ".join([f"CF:{projection}", *numbers])
