"""HDF5, and NetCDF 4 and MATLAB 7.3, which are kinds of it. Nothing outside the file is ever opened."""

import weakref
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.decoding import optional_library
from wassimg.reading.scientific import hdf5_images, matlab, radar, variables
from wassimg.reading.scientific.datasets import Variable, text_in
from wassimg.reading.scientific.hdf5_chunks import read_values
from wassimg.reading.stored import HUGE, Frames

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


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    h5py = optional_library("h5py", "HDF5, NetCDF 4 or MATLAB 7.3")
    is_matlab = stream.read(6) == b"MATLAB"
    # HDF5's hold on a stream is hidden from the garbage collector. If the stream kept an error that leads
    # back to it, it would outlive Python, and crash the process at exit.
    with h5py.File(weakref.proxy(stream), "r") as file:
        datasets: dict[str, Any] = {}
        groups: dict[str, Mapping[str, Any]] = {}

        def collect(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset):
                datasets[name] = item
            else:
                groups[name] = _Attributes(item)

        file.visititems(collect)  # it follows no soft or external link
        if not datasets:
            raise InputError("has no dataset, and links are not followed", "name the file that has the data")
        if is_matlab:
            yield _matlab_frames(datasets, options)
            return
        in_netcdf = "_NCProperties" in file.attrs or any(
            "_Netcdf4Dimid" in dataset.attrs for dataset in datasets.values()
        )
        found = [
            _variable(name, dataset, in_netcdf, options)
            for name, dataset in datasets.items()
            if not text_in(dataset.attrs, "NAME").startswith(_BARE_DIMENSION)
        ]
        if radar.is_odim(groups):
            yield radar.odim_frames(found, groups, options)
            return
        image = variables.pick(found, options, "dataset")
        image = image if in_netcdf else _with_fill_value(image, datasets[image.name])
        if radar.is_knmi(image, groups):
            yield radar.knmi_frames(image, groups, options)
        else:
            yield hdf5_images.as_shown(
                variables.frames_of(image, found, options), datasets[image.name], options
            )


def _variable(name: str, dataset: Any, in_netcdf: bool, options: ReadOptions) -> Variable:
    if dataset.is_virtual:  # even asking for its shape may open its sources
        shape: tuple[int, ...] = (2, 2)
        dimensions: tuple[str, ...] = ("", "")
    else:
        shape = dataset.shape or ()
        is_scale = len(shape) == 1 and dataset.is_scale
        dimensions = (name,) if is_scale else tuple(map(_dimension_name, dataset.dims)) if shape else ()
    return Variable(
        name, shape, dataset.dtype, lambda index: read_values(dataset, index, options), _Attributes(dataset),
        dimensions, in_netcdf, dataset.chunks,
    )  # fmt: skip


def _with_fill_value(variable: Variable, dataset: Any) -> Variable:
    """What cells hold until they are written is a background, unless it cannot be a mass."""
    if (
        variable.dtype.kind not in "if"
        or "add_offset" in variable.attributes
        or 0 <= dataset.fillvalue < HUGE
    ):
        return variable
    attributes: list[Any] = [variable.attributes, {"_FillValue": dataset.fillvalue}]
    return replace(variable, attributes=ChainMap(*attributes))


def _dimension_name(dimension: Any) -> str:
    name = (dimension[0].name or "").lstrip("/") if len(dimension) else dimension.label
    return "" if "phony_dim" in name else name


def _matlab_frames(datasets: dict[str, Any], options: ReadOptions) -> Frames:
    """MATLAB stores its axes in reverse order."""
    entries = [
        (name, dataset.shape[::-1], text_in(dataset.attrs, "MATLAB_class"))
        for name, dataset in datasets.items()
        if not name.startswith("#") and not dataset.is_virtual
    ]
    name, shape, kind = matlab.pick(entries, options)
    read = variables.by_chunks(_variable(name, datasets[name], False, options))
    frames = matlab.frames_of(shape, kind, lambda index: np.transpose(read(index[::-1])), options)
    return matlab.beside(frames, name, entries)
