"""Reading part of an HDF5 dataset within the limits, whatever its chunks and their compression."""

import importlib
import math
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.scientific.datasets import Index
from wassimg.reading.stored import Samples, check_bulk
from wassimg.system.imports import importing

_CHUNKS_AT_ONCE = 4096  # HDF5 takes some kilobytes for each chunk that a read touches
_PIXELS_A_CHUNK = 64  # what a chunk counts as against the limit, since each takes time however small it is
_ALWAYS_ALLOWED_CHUNKS = 1 << 16
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP", 32015: "zstd"}


def read_values(dataset: Any, index: Index, options: ReadOptions) -> Samples:
    if dataset.is_virtual or dataset.external:
        raise InputError(
            f"keeps {dataset.name!r} in other files, which are not opened", "copy the values into one dataset"
        )
    if dataset.chunks is None:
        return dataset[index]
    check_bulk(math.prod(dataset.chunks), options)
    if _unknown_filters(dataset):
        with suppress(ImportError), importing():
            importlib.import_module("hdf5plugin")  # it registers its filters with h5py
    try:
        return _in_pieces(dataset, index, options)
    except OSError:
        if not (unknown := _unknown_filters(dataset)):
            raise
        remedy = "pip install hdf5plugin, or save" if unknown[0] in _FILTERS else "save"
        name = _FILTERS.get(unknown[0], f"the HDF5 filter {unknown[0]}")
        raise InputError(f"is compressed with {name}, which h5py lacks", f"{remedy} it with zlib") from None


def _unknown_filters(dataset: Any) -> list[int]:
    import h5py

    properties = dataset.id.get_create_plist()
    codes = [properties.get_filter(k)[0] for k in range(properties.get_nfilters())]
    return [code for code in codes if not h5py.h5z.filter_avail(code)]


def _in_pieces(dataset: Any, index: Index, options: ReadOptions) -> Samples:
    spans = [
        range(length)[k if isinstance(k, slice) else slice(k, k + 1)]
        for length, k in zip(dataset.shape, index, strict=True)
    ]
    counts = [-(-len(span) // side) for span, side in zip(spans, dataset.chunks, strict=True)]
    chunks = math.prod(counts)
    if chunks <= _CHUNKS_AT_ONCE:
        return dataset[index]
    if chunks > max(options.max_pixels // _PIXELS_A_CHUNK, _ALWAYS_ALLOWED_CHUNKS):
        cause = f"stores a frame in {chunks:,} chunks, which is over the limit"
        option = f"allow it with --max-pixels {chunks * _PIXELS_A_CHUNK}"
        raise InputError(cause, "save it with larger chunks", option=option)
    sides: list[int] = []
    room = _CHUNKS_AT_ONCE
    for count, side in zip(counts[::-1], dataset.chunks[::-1], strict=True):
        sides.insert(0, min(count, room) * side)
        room //= min(count, room)
    values = np.empty([len(span) for span in spans], dataset.dtype)
    for corner in product(*(range(0, len(span), side) for span, side in zip(spans, sides, strict=True))):
        piece = tuple(slice(start, start + side) for start, side in zip(corner, sides, strict=True))
        parts = (span[part] for span, part in zip(spans, piece, strict=True))
        values[piece] = dataset[tuple(slice(part.start, part.stop) for part in parts)]
    return values[tuple(slice(None) if isinstance(k, slice) else 0 for k in index)]
