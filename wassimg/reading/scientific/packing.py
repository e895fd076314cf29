"""The attributes that say which stored numbers are missing, and how the others become values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wassimg.reading.stored import Samples, has_value

# What NetCDF leaves in cells that were never written. Its bytes have no such value.
_DEFAULT_FILLS = {
    "i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": -9223372036854775806,
    "u8": 18446744073709551614, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36,
}  # fmt: skip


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
        return np.array(text_in(attributes, key).split(), np.float64)
    except ValueError:
        return np.empty(0)


def scaling(attributes: Mapping[str, Any]) -> tuple[float, float]:
    scale, offset = numbers_in(attributes, "scale_factor"), numbers_in(attributes, "add_offset")
    return float(scale[0]) if len(scale) else 1.0, float(offset[0]) if len(offset) else 0.0


def unsigned(samples: Samples, attributes: Mapping[str, Any]) -> Samples:
    """NetCDF 3 has only signed integers, and an attribute for those that are meant without sign."""
    if samples.dtype.kind == "i" and text_in(attributes, "_Unsigned").lower() == "true":
        return samples.view(samples.dtype.str.replace("i", "u"))
    return samples


def missing(samples: Samples, attributes: Mapping[str, Any], in_netcdf: bool) -> Samples:
    values = unsigned(samples, attributes)

    def given(key: str) -> list[float]:
        return unsigned(numbers_in(attributes, key), attributes).tolist()

    markers = given("_FillValue")
    if in_netcdf and not markers and values is samples and samples.dtype.str[1:] in _DEFAULT_FILLS:
        markers = [_DEFAULT_FILLS[samples.dtype.str[1:]]]
    hidden = np.zeros(samples.shape, bool)
    for marker in markers + given("missing_value"):
        hidden |= has_value(values, marker)

    def as_stored(key: str) -> Samples:
        """Limits of packed integers that are floats speak of the unpacked values."""
        if numbers_in(attributes, key).dtype.kind == "f" and values.dtype.kind != "f":
            scale, offset = scaling(attributes)
            return values * scale + offset
        return values

    for key, place, beyond in (("valid_min", 0, np.less), ("valid_max", 1, np.greater)):
        if len(limits := given("valid_range")) == 2:
            hidden |= beyond(as_stored("valid_range"), limits[place])
        elif limits := given(key):
            hidden |= beyond(as_stored(key), limits[0])
    return hidden
