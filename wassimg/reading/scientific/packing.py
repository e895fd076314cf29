"""The attributes that say which stored numbers are missing, and how the others become values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wassimg.reading.arrays import white_of
from wassimg.reading.scientific.datasets import Variable, number_in, numbers_in, text_in
from wassimg.reading.stored import Samples, has_any_value

# What NetCDF leaves in cells that were never written. Its bytes have no such value.
_DEFAULT_FILLS = {
    "i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -9223372036854775806,
    "u8": 18446744073709551614, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip
# CF's two names, and those of HDF-EOS, of NASA's precipitation products and of raster libraries.
_MARKERS = ("_FillValue", "missing_value", "MissingValue", "FillValue", "CodeMissingValue", "nodata")
_UNPACKING_ERROR = 1e-6  # relative; limits, scale and offset are often kept in single precision


@dataclass(frozen=True)
class Packing:
    """How a variable's values are stored. Markers and limits are stored numbers."""

    dtype: np.dtype  # with the sign that the attributes give it
    scale: float
    offset: float
    markers: tuple[float, ...]
    limits: tuple[float, float]
    is_unpacked: bool  # xarray has applied the sign, scale and offset, and put NaN for some markers

    def samples(self, read: Samples) -> Samples:
        return read if self.is_unpacked else read.view(self.dtype)

    @property
    def scaling(self) -> tuple[float, float]:
        """The scale and offset that are still to be applied to the samples."""
        return (1.0, 0.0) if self.is_unpacked else (self.scale, self.offset)

    def white(self, samples: Samples) -> int | None:
        """Integers keep their full scale when xarray makes floats of them, only to have room for NaN."""
        white = white_of(self.dtype)
        if self.is_unpacked and ((self.scale, self.offset) != (1, 0) or (samples > (white or 0)).any()):
            return None
        return white

    def stored(self, samples: Samples) -> Samples:
        if not self.is_unpacked or (self.scale, self.offset) == (1, 0):
            return samples
        numbers = (samples - np.float64(self.offset)) / self.scale
        return numbers if self.dtype.kind == "f" else np.rint(numbers)

    def missing(self, samples: Samples) -> Samples:
        numbers, (low, high) = self.stored(samples), self.limits
        hidden = has_any_value(numbers, self.markers)
        if self.limits != (-math.inf, math.inf):
            hidden |= (numbers < low) | (numbers > high)
        return hidden


def packing_of(variable: Variable) -> Packing:
    applied = dict(variable.encoding or {})
    is_unpacked = variable.dtype.kind == "f" and bool(
        {"scale_factor", "add_offset", "_FillValue", "missing_value"} & applied.keys()
    )
    attributes = {**applied, **variable.attributes} if is_unpacked else variable.attributes
    declared = np.dtype(applied.get("dtype", variable.dtype) if is_unpacked else variable.dtype)
    dtype = _with_sign(declared, attributes)
    scale, offset = number_in(attributes, "scale_factor", 1.0), number_in(attributes, "add_offset", 0.0)
    if is_unpacked and {"scale_factor", "add_offset"} & variable.attributes.keys():
        is_unpacked, dtype = False, variable.dtype  # it was masked but not scaled

    def with_sign(number: float) -> float:
        """An attribute of an unsigned variable may itself be stored with a sign."""
        is_wrapped = dtype.kind == "u" and number < 0 and (declared.kind == "i" or "_Unsigned" in applied)
        return number + 256**dtype.itemsize if is_wrapped else number

    markers = [with_sign(marker) for key in _MARKERS for marker in numbers_in(attributes, key).tolist()]
    if variable.in_netcdf and dtype == declared and not len(numbers_in(attributes, "_FillValue")):
        markers += [_DEFAULT_FILLS[dtype.str[1:]]] if dtype.str[1:] in _DEFAULT_FILLS else []
    if variable.in_netcdf or variable.encoding is not None:
        markers.append(math.nan)

    given, are_floats = _valid_range(attributes)
    if are_floats and dtype.kind != "f" and (scale, offset) != (1, 0):  # they speak of the unpacked values
        low, high = sorted(((np.array(given) - offset) / scale).tolist())
        low, high = (
            limit + side * min(0.5, _UNPACKING_ERROR * (abs(limit) + abs(offset / np.float64(scale))))
            for limit, side in ((low, -1), (high, 1))
        )
    else:
        low, high = sorted(map(with_sign, given))
    return Packing(dtype, scale, offset, tuple(markers), (low, high), is_unpacked)


def values_of(variable: Variable, read: Samples) -> Samples:
    """Unpacked, with NaN where they are missing, and otherwise in the type that is stored."""
    packing = packing_of(variable)
    samples, (scale, offset) = packing.samples(read), packing.scaling
    values = samples if (scale, offset) == (1, 0) else samples * scale + offset
    # A valid range does not count here: rounding often puts the ends of an axis just outside it.
    unknown = has_any_value(packing.stored(samples), packing.markers)
    return np.where(unknown, np.nan, values) if unknown.any() else values


def _valid_range(attributes: Mapping[str, Any]) -> tuple[list[float], bool]:
    """The lowest and highest valid value, and whether they are given as floats."""
    both = numbers_in(attributes, "valid_range")
    if len(both) == 2:
        return both.tolist(), both.dtype.kind == "f"
    low, high = numbers_in(attributes, "valid_min"), numbers_in(attributes, "valid_max")
    are_floats = any(len(limit) and limit.dtype.kind == "f" for limit in (low, high))
    return [(low.tolist() or [-math.inf])[0], (high.tolist() or [math.inf])[0]], are_floats


def _with_sign(dtype: np.dtype, attributes: Mapping[str, Any]) -> np.dtype:
    """NetCDF 3 has only signed integers. An attribute, or a byte's valid range, says that they have none."""
    unsigned = text_in(attributes, "_Unsigned").lower()
    (low, high), are_floats = _valid_range(attributes)
    if dtype == np.int8 and not unsigned and not are_floats and low >= 0 and (high < 0 or 127 < high < 256):
        unsigned = "true"
    if dtype.kind in "iu" and unsigned in ("true", "false"):
        return np.dtype(f"{dtype.str[0]}{'u' if unsigned == 'true' else 'i'}{dtype.itemsize}")
    return dtype
