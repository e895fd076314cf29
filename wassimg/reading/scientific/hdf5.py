"""HDF5, and NetCDF 4 and MATLAB 7.3, which are kinds of it. Nothing outside the file is ever opened."""

import math
import weakref
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.decoding import optional_library
from wassimg.reading.scientific import variables
from wassimg.reading.scientific.packing import text_in
from wassimg.reading.stored import StoredImage, check_bulk

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


class _Attributes(Mapping[str, Any]):
    """Reads only those that are asked for: others may be of types that h5py cannot read."""

    def __init__(self, dataset: Any) -> None:
        self._stored = dataset.attrs

    def __getitem__(self, key: str) -> Any:
        return self._stored[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    h5py = optional_library("h5py", "HDF5, NetCDF 4 or MATLAB 7.3")
    is_matlab = stream.read(6) == b"MATLAB"
    # HDF5's hold on a stream is hidden from the garbage collector. If the stream kept an error that leads
    # back to it, it would outlive Python, and crash the process at exit.
    with h5py.File(weakref.proxy(stream), "r") as file:
        datasets: dict[str, Any] = {}

        def collect(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset):
                datasets[name] = item

        file.visititems(collect)  # it follows no soft or external link
        if not datasets:
            raise InputError("has no dataset, and links are not followed; name the file that has the data")
        if is_matlab:
            return _from_matlab(datasets, options)
        in_netcdf = "_NCProperties" in file.attrs or any(
            "_Netcdf4Dimid" in d.attrs for d in datasets.values()
        )
        found = [
            _variable(name, dataset, in_netcdf, options)
            for name, dataset in datasets.items()
            if not text_in(dataset.attrs, "NAME").startswith(_BARE_DIMENSION)
        ]
        return variables.to_stored(variables.pick(found, options, "dataset"), found, options)


def _variable(name: str, dataset: Any, in_netcdf: bool, options: ReadOptions) -> variables.Variable:
    if dataset.is_virtual:  # even asking for its shape may open its sources
        shape: tuple[int, ...] = (2, 2)
        dimensions: tuple[str, ...] = ("", "")
    else:
        shape = dataset.shape or ()
        dimensions = tuple(map(_dimension_name, dataset.dims)) if len(shape) > 1 else ("",) * len(shape)
    return variables.Variable(
        name, shape, dataset.dtype, lambda index: _read(dataset, index, options), _Attributes(dataset),
        dimensions, in_netcdf,
    )  # fmt: skip


def _dimension_name(dimension: Any) -> str:
    name = (dimension[0].name or "").lstrip("/") if len(dimension) else dimension.label
    return "" if "phony_dim" in name else name


def _read(dataset: Any, index: tuple[Any, ...], options: ReadOptions) -> Any:
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"keeps {dataset.name!r} in other files, which are not opened; copy the values into one dataset"
        )
    check_bulk(math.prod(dataset.chunks or ()), options)
    return dataset[index]


def _from_matlab(datasets: dict[str, Any], options: ReadOptions) -> StoredImage:
    """MATLAB stores its axes in reverse order."""
    from wassimg.reading.scientific import matlab

    kinds = {
        name: text_in(dataset.attrs, "MATLAB_class")
        for name, dataset in datasets.items()
        if not name.startswith("#") and not dataset.is_virtual
    }
    name = matlab.pick([(name, datasets[name].shape[::-1], kind) for name, kind in kinds.items()], options)
    values = np.asarray(_read(datasets[name], (), options)).T
    return matlab.to_stored(values, kinds[name], options)
