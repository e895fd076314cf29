"""What NetCDF, HDF5 and xarray have in common: arrays with named axes and attributes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wassimg.reading.stored import Samples

Index = tuple[int | slice, ...]


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Index], Any]  # the stored values at an index
    attributes: Mapping[str, Any]
    dimensions: tuple[str, ...]  # the name of each axis's variable, if there is one; "" for no name
    in_netcdf: bool = False  # there, cells that were never written have a default fill value
    chunks: tuple[int, ...] | None = None  # the shape of the pieces that can only be decoded whole
    encoding: Mapping[str, Any] | None = None  # from xarray: the attributes that it has applied already

    @property
    def leaf(self) -> str:
        return leaf_of(self.name)

    def text(self, key: str) -> str:
        return text_in(self.attributes, key)


def leaf_of(name: str) -> str:
    return name.rpartition("/")[2]


def text_in(attributes: Mapping[str, Any], key: str) -> str:
    value = attributes.get(key)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip("\0 ")
    return value.strip() if isinstance(value, str) else ""


def numbers_in(attributes: Mapping[str, Any], key: str) -> Samples:
    values = np.ravel(attributes.get(key, ()))
    if values.dtype.kind in "iuf":
        return values
    try:
        return np.array(text_in(attributes, key).replace(",", " ").split(), np.float64)
    except ValueError:
        return np.empty(0)


def number_in(attributes: Mapping[str, Any], key: str, default: float) -> float:
    values = numbers_in(attributes, key)
    return float(values[0]) if len(values) else default
