"""Classic NetCDF. SciPy parses the header; the values are raw arrays, which are read a frame at a time."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy.io import netcdf_file

from wassimg.options import ReadOptions
from wassimg.reading.arrays import read_raw
from wassimg.reading.scientific import variables
from wassimg.reading.scientific.datasets import Variable
from wassimg.reading.stored import Frames, Samples, check_bulk

_MOST_KEPT_BYTES = 1 << 26  # of other frames, among which the one that is read is spread


class _Entry(NamedTuple):
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[Any, ...]  # the first is None if the variable has a part in every record
    attributes: dict[str, Any]
    dtype: np.dtype
    start: int

    @property
    def is_in_records(self) -> bool:
        return self.shape[:1] == (None,)

    @property
    def row_bytes(self) -> int:
        """Of one index along the first axis."""
        return math.prod(self.shape[1:]) * self.dtype.itemsize


class _NetcdfHeader(netcdf_file):
    """SciPy would load every variable as it reads their list, unless it can map a file on disk."""

    def _read_var_array(self) -> None:
        self.fp.read(4)
        entries = []
        for _ in range(self._unpack_int()):
            name, dimensions, shape, attributes, _, _, dtype, start, _ = self._read_var()
            shape = tuple(length and int(length) for length in shape)
            entries.append(_Entry(name, dimensions, shape, attributes, np.dtype(dtype), int(start)))
        # Attributes that are set in the usual way become the file's own.
        self.__dict__.update(entries=entries, records=int(self._recs))

    def close(self) -> None:
        """The stream is only lent."""

    __del__ = close


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    header = _NetcdfHeader(stream, mmap=False)
    parts = [entry.row_bytes for entry in header.entries if entry.is_in_records]
    record_bytes = parts[0] if len(parts) == 1 else sum(part + -part % 4 for part in parts)
    found = [_variable(stream, entry, header.records, record_bytes, options) for entry in header.entries]
    yield variables.frames_of(variables.pick(found, options, "variable"), found, options)


def _variable(
    stream: BinaryIO, entry: _Entry, records: int, record_bytes: int, options: ReadOptions
) -> Variable:
    shape = (records, *entry.shape[1:]) if entry.is_in_records else entry.shape
    strides = [math.prod(shape[axis + 1 :]) * entry.dtype.itemsize for axis in range(len(shape))]
    if entry.is_in_records:
        strides[0] = record_bytes

    @lru_cache(1)
    def block(leading: tuple[int, ...]) -> Samples:
        check_bulk(math.prod(shape[len(leading) :]), options)
        if entry.start + (shape[0] - 1) * strides[0] + entry.row_bytes > stream.seek(0, io.SEEK_END):
            raise ValueError("less data than the header announces")
        if entry.is_in_records and not leading:
            starts = range(entry.start, entry.start + records * record_bytes, record_bytes)
            return np.stack([read_raw(stream, start, shape[1:], entry.dtype) for start in starts])
        start = entry.start + sum(place * stride for place, stride in zip(leading, strides, strict=False))
        return read_raw(stream, start, shape[len(leading) :], entry.dtype)

    def read(index: tuple[Any, ...]) -> Samples:
        first = next((axis for axis, place in enumerate(index) if isinstance(place, slice)), len(index))
        is_spread = not all(isinstance(place, slice) for place in index[first:])  # as where time comes last
        if is_spread and math.prod(shape[first:]) * entry.dtype.itemsize > _MOST_KEPT_BYTES:
            places = range(shape[first])[index[first]]
            return np.stack([np.array(read((*index[:first], k, *index[first + 1 :]))) for k in places])
        return block(index[:first])[index[first:]]

    return Variable(entry.name, shape, entry.dtype, read, entry.attributes, entry.dimensions, in_netcdf=True)
