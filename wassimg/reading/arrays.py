"""NumPy arrays, in memory or as .npy files, and the raw arrays inside other files."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import IO, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from wassimg.errors import InputError, Message
from wassimg.options import ReadOptions
from wassimg.reading.fields import position_in
from wassimg.reading.stored import (
    MOST_COLOURS,
    Frames,
    Samples,
    StoredImage,
    check_bulk,
    check_shape,
    split_alpha,
)

Shape = tuple[int, ...]


class _Axes(NamedTuple):
    frames: Shape  # the lengths of those that count frames
    cells: Shape  # rows and columns, after the slices of a volume
    channels: Shape = ()

    @property
    def of_frame(self) -> Shape:
        return self.cells + self.channels


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    yield frames_in(stream, options)


def frames_in(stream: IO[bytes], options: ReadOptions, *, is_field: bool = False) -> Frames:
    """`is_field` says that --field chooses this array among others, and so none of its channels."""
    shape, dtype, is_fortran = read_header(stream)
    axes, start = _checked_axes(shape, dtype, options, is_field), stream.tell()
    if is_fortran:  # each frame is spread over the whole file
        check_bulk(math.prod(shape), options)
        whole = cache(lambda: read_raw(stream, start, shape[::-1], dtype).T)
        return _frames(axes, lambda frame: _frame_of(whole(), axes, frame))
    return _frames(axes, raw_frames(stream, start, axes.of_frame, dtype))


def read_header(stream: IO[bytes]) -> tuple[Shape, np.dtype, bool]:
    """The shape, the type, and whether the first axis runs fastest."""
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, is_fortran, dtype = read(stream)
    return shape, dtype, is_fortran


def raw_frames(stream: IO[bytes], start: int, shape: Shape, dtype: np.dtype) -> Callable[[int], Samples]:
    """A reader of arrays of one shape that follow each other."""
    return lambda frame: read_raw(stream, start + frame * math.prod(shape) * dtype.itemsize, shape, dtype)


def read_raw(stream: IO[bytes], start: int, shape: Shape, dtype: np.dtype) -> Samples:
    size = math.prod(shape) * dtype.itemsize
    stream.seek(start)
    data = stream.read(size)
    if len(data) < size:
        raise ValueError("less data than the header announces")
    return np.frombuffer(data, dtype).reshape(shape)


def frames_of(values: ArrayLike, options: ReadOptions) -> Frames:
    if isinstance(values, bytes | bytearray) or hasattr(values, "read"):
        raise InputError("is raw bytes or an open file", "pass a path, an array or a Pillow image")
    is_masked = hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray)
    try:
        samples = np.asanyarray(values) if is_masked else np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError("cannot be made a NumPy array", "pass rows of numbers of equal length") from error
    axes = _checked_axes(samples.shape, samples.dtype, options)
    return _frames(axes, lambda frame: _frame_of(samples, axes, frame))


def white_of(dtype: np.dtype) -> int | None:
    """Wide integers hold counts, or came from a Python list: their type says nothing about white."""
    if dtype.kind == "b":
        return 1
    return np.iinfo(dtype).max if dtype.kind in "iu" and dtype.itemsize <= 2 else None


def check_real(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        content = "Python objects" if dtype.kind == "O" else f"values of type {dtype}"
        raise InputError(f"holds {content}, not real numbers", "make it an array of integers or floats")


def _frame_of(samples: Samples, axes: _Axes, frame: int) -> Samples:
    return samples.reshape(axes.frames + axes.of_frame)[np.unravel_index(frame, axes.frames)]


def _frames(axes: _Axes, samples_of: Callable[[int], Samples]) -> Frames:
    def read(frame: int) -> StoredImage:
        samples = samples_of(frame).reshape(*axes.cells, -1)
        mask = getattr(samples, "mask", np.False_)
        hidden = np.asarray(mask.any(axis=-1)) if mask.any() else None
        colour, alpha = split_alpha(np.asarray(samples))
        return StoredImage(colour, white_of(samples.dtype), alpha, hidden, is_array=True, doubt=doubt)

    doubt = None
    if axes.channels > (MOST_COLOURS,) and axes.channels[0] >= min(axes.cells):
        cause = f"was taken to have its channels last, {axes.channels[0]} of them"
        doubt = Message("channels last", cause, "--frame N picks along the first axis instead")

    return Frames(
        math.prod(axes.frames), read, axes=tuple((f"axis{k}", n) for k, n in enumerate(axes.frames))
    )


def _checked_axes(shape: Shape, dtype: np.dtype, options: ReadOptions, is_field: bool = False) -> _Axes:
    """Refuse what is no image."""
    options = replace(options, field=None) if is_field else options
    check_real(dtype)
    axes = _as_volumes(shape) if options.volume and len(shape) > 2 else _as_pictures(shape, options)
    if axes is None:
        raise _no_image(shape, is_field)
    check_shape(axes.cells, options)
    return axes


def _no_image(shape: Shape, is_field: bool) -> InputError:
    cause = f"has shape {shape}, not (rows, columns) or (rows, columns, 1 to {MOST_COLOURS})"
    if len(shape) < 2:
        return InputError(
            cause, "reshape it", option="--axes 0 reads it as points on a line" if shape else ""
        )
    long_axes = [length for length in shape if length != 1]
    option = "pick from a stack with --frame, or read a volume with --volume"
    if long_axes[-3] <= MOST_COLOURS:
        option = f"move the channels last, {option}"
    elif len(long_axes) == 3:
        channel = "save one channel alone" if is_field else "pick a channel of the last axis with --field N"
        option = f"{channel}, {option}"
    return InputError(cause, option=option)


def _as_volumes(shape: Shape) -> _Axes:
    return _Axes(shape[:-3], shape[-3:])


def _as_pictures(shape: Shape, options: ReadOptions) -> _Axes | None:
    def is_picture(axes: Shape) -> bool:
        return len(axes) == 2 or (len(axes) == 3 and 1 <= axes[2] <= MOST_COLOURS)

    def split_at(start: int, axes: Shape) -> _Axes:
        return _Axes(axes[:start], axes[start:][:2], axes[start:][2:])

    if len(shape) < 2:
        return _Axes((), (*shape, 1)) if shape and options.axes == ("0",) else None
    long_axes = tuple(length for length in shape if length != 1)
    # The first axis may as well be colour, so a stack is taken for one only on request.
    for axes in (shape, (1,) * (2 - len(long_axes)) + long_axes):
        if is_picture(axes):
            return split_at(0, axes)
        if options.frame is not None and is_picture(axes[1:]):
            return split_at(1, axes)
    # More channels make no picture, so they are read only if --field picks one.
    is_position = position_in(options.field) is not None
    is_last_shortest = len(long_axes) > 2 and long_axes[-1] < min(long_axes[-3:-1])
    if options.frame is None:
        may_pick = options.field is not None and (is_position or is_last_shortest)
        is_one_picture = len(long_axes) == 3 and long_axes[0] > MOST_COLOURS
        return split_at(0, long_axes) if may_pick and is_one_picture else None
    is_channels_last = is_position and is_last_shortest and len(long_axes) > 3
    return split_at(-3 if is_channels_last or is_picture(long_axes[-3:]) else -2, long_axes)
