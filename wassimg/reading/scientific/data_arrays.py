"""xarray's DataArray and Dataset, with their coordinates."""

from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.scientific import variables
from wassimg.reading.stored import StoredImage, chosen_frame


def to_stored(data: Any, options: ReadOptions) -> StoredImage:
    holders = dict(data.coords)
    if hasattr(data, "data_vars"):
        holders |= data.data_vars
        found = {_variable(name, array): array for name, array in data.data_vars.items()}
        data = found[variables.pick(list(found), options, "variable")]
    image = _variable("", data)
    is_bare = not any(name in data.coords for name in data.dims)
    if data.ndim < 2 or (is_bare and data.ndim == 3 and data.shape[2] <= 4):  # no more than an array
        return (f := arrays.frames_of(data.values, options)).read(chosen_frame(f.length, options))
    if is_bare and data.ndim == 2:  # its rows stay rows, whatever they are called
        image = replace(image, dimensions=("", ""))
    return variables.to_stored(image, [_variable(name, array) for name, array in holders.items()], options)


def _variable(name: object, array: Any) -> variables.Variable:
    attributes = dict(array.attrs)
    # What xarray has decoded is in `encoding`: it has put NaN for the missing, and left the limits packed.
    if {"_FillValue", "missing_value"} & array.encoding.keys():
        attributes["_FillValue"] = np.nan
    if {"scale_factor", "add_offset"} & array.encoding.keys():
        attributes = {key: value for key, value in attributes.items() if not str(key).startswith("valid_")}
    if mapping := array.encoding.get(
        "grid_mapping", "spatial_ref" if "spatial_ref" in array.coords else None
    ):
        attributes.setdefault("grid_mapping", mapping)
    return variables.Variable(
        str(name), array.shape, array.dtype, lambda index: array.variable[index].values, attributes,
        tuple(map(str, array.dims)),
    )  # fmt: skip
