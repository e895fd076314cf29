"""xarray's DataArray and Dataset, with their coordinates."""

from dataclasses import replace
from typing import Any

from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.fields import position_in
from wassimg.reading.scientific import variables
from wassimg.reading.scientific.datasets import Variable
from wassimg.reading.stored import MOST_COLOURS, Frames


def frames_of(data: Any, options: ReadOptions) -> Frames:
    holders = dict(data.coords) | dict(getattr(data, "data_vars", {}))
    others = {name: _variable(name, array) for name, array in holders.items()}
    if hasattr(data, "data_vars"):
        fields = [others[name] for name in data.data_vars]
        coordinates = [others[name] for name in data.coords]
        image = variables.pick(fields, options, "variable", coordinates)
    else:
        image = _variable("", data)
    is_bare = not any(other.shape for name, other in others.items() if name in data.coords)
    if not image.shape or (is_bare and len(image.shape) == 1 and options.axes):
        return arrays.frames_of(image.read((slice(None),) * len(image.shape)), options)
    if is_bare and len(image.shape) == 2:  # its rows stay rows, whatever they are called
        image = replace(image, dimensions=("", ""))
    elif is_bare and len(image.shape) == 3 and not options.volume and _has_channels_last(image, options):
        values = image.read((slice(None),) * 3)
        frames = arrays.frames_of(values, options)  # no more than an array with channels
        return frames._replace(read=lambda k: replace(frames.read(k), has_fields=bool(image.name)))
    return variables.frames_of(image, list(others.values()), options)


def _has_channels_last(image: Variable, options: ReadOptions) -> bool:
    picks_a_channel = not image.name and options.frame is None and position_in(options.field) is not None
    return image.shape[2] <= MOST_COLOURS or (picks_a_channel and image.shape[2] < min(image.shape[:2]))


def _variable(name: object, array: Any) -> Variable:
    """xarray moves the attributes that it has interpreted to `encoding`."""
    attributes, encoding = dict(array.attrs), array.encoding
    attributes["coordinates"] = " ".join(str(other) for other in array.coords if other != name)
    for key in {"grid_mapping", "bounds"} & encoding.keys():
        attributes.setdefault(key, encoding[key])
    chunks = encoding.get("preferred_chunks") or {}
    if array.chunks:  # Dask's
        chunks = {dimension: sizes[0] for dimension, sizes in array.chunksizes.items()}
    return Variable(
        str(name), array.shape, array.dtype, lambda index: array.variable[index].values, attributes,
        tuple(map(str, array.dims)), in_netcdf="original_shape" in encoding or array.dtype.kind == "f",
        chunks=tuple(_length(chunks.get(dimension)) for dimension in array.dims), encoding=encoding,
    )  # fmt: skip


def _length(chunk: object) -> int:
    return max(chunk, 1) if isinstance(chunk, int) else 1
