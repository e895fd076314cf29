"""The time of a frame, as a NetCDF or HDF5 file states it by the CF conventions."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np

from wassimg.reading.scientific.datasets import Variable
from wassimg.reading.stored import Time

_DAY = 86400
_SECONDS_OF = {
    "d": _DAY, "day": _DAY, "h": 3600, "hr": 3600, "hour": 3600, "min": 60, "minute": 60, "s": 1, "sec": 1,
    "second": 1, "millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9,
}  # fmt: skip
_SINCE = r"(\w+?)s? +since +(\d+)-(\d+)-(\d+)(?:[ T]+(\d+)(?::(\d+)(?::(\d+(?:\.\d*)?))?)?)?.*"
_USUAL_MONTHS, _LEAP_MONTHS = (
    (31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31) for february in (28, 29)
)
_MONTHS = {"360_day": (30,) * 12, "noleap": _USUAL_MONTHS, "365_day": _USUAL_MONTHS}
_MONTHS |= {"all_leap": _LEAP_MONTHS, "366_day": _LEAP_MONTHS}
_GREGORIAN_REFORM = datetime(1582, 10, 15)


def time_at(data: Variable, others: Sequence[Variable], places: Sequence[int | None]) -> Time | None:
    """Return the time of a frame. `places` has its index along each axis, or None along its own axes."""
    along = {
        name: place for name, place in zip(data.dimensions, places, strict=True) if name and place is not None
    }
    listed = data.text("coordinates").split()
    times = [
        other
        for other in others
        if other.dtype.kind in "iuf"
        and (other.leaf.casefold() in ("t", "time") or " since " in other.text("units"))
        and (other.name in along or other.leaf in listed or other.leaf.casefold() == "time")
        and (all(name in along for name in other.dimensions) or other.shape == (1,))
    ]
    if not times:
        return None
    # A forecast also names the one time at which it was made.
    time = max(
        times, key=lambda one: (np.prod(one.shape), "reference" not in one.leaf + one.text("standard_name"))
    )
    index = tuple(along.get(name, 0) for name in time.dimensions)
    value, units = float(time.read(index)), time.text("units")
    value = value * float(np.ravel(time.attributes.get("scale_factor", 1))[0])
    value += float(np.ravel(time.attributes.get("add_offset", 0))[0])
    if not np.isfinite(value):
        return None
    try:
        return _date(value, units, time.text("calendar").casefold())
    except (KeyError, ValueError, OverflowError, IndexError):
        return Time(f"{value:.10g} {units}".strip(), value)


def _date(value: float, units: str, calendar: str) -> Time:
    parts = re.fullmatch(_SINCE, units, re.IGNORECASE)
    if not parts or calendar == "julian":
        raise ValueError(units)
    year, month, day, hour, minute, second = (float(part or 0) for part in parts.groups()[1:])
    seconds = round(value * _SECONDS_OF[parts[1].casefold()] + 3600 * hour + 60 * minute + second, 3)
    if lengths := _MONTHS.get(calendar):
        firsts = [0, *accumulate(lengths)]
        seconds += (year * firsts[-1] + firsts[int(month) - 1] + day - 1) * _DAY
        days, rest = divmod(round(seconds), _DAY)
        year, day = divmod(days, firsts[-1])
        month = int(np.searchsorted(firsts, day, "right"))
        clock = (datetime.min + timedelta(seconds=rest)).time()
        return Time(f"{year:04}-{month:02}-{day - firsts[month - 1] + 1:02} {clock}", seconds)
    start = datetime(int(year), int(month), int(day))
    if start < _GREGORIAN_REFORM and calendar != "proleptic_gregorian":  # then it is a Julian date
        centuries = (start.year - (start.month < 3)) // 100
        seconds += (centuries - centuries // 4 - 2) * _DAY
    date = start + timedelta(seconds=seconds)
    if date < _GREGORIAN_REFORM and calendar != "proleptic_gregorian":
        raise ValueError(units)
    label = date.isoformat(" ", "milliseconds" if date.microsecond else "seconds")
    return Time(label, (date - datetime.min).total_seconds())
