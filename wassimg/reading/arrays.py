"""NumPy arrays, in memory or as .npy files."""

import math
from typing import IO, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.stored import StoredImage, check_size, chosen_frame, split_alpha

Shape = tuple[int, ...]


class _Stack(NamedTuple):
    frames: Shape  # the axes that count frames
    picture: Shape  # rows, columns and perhaps channels


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    check_layout(*read_header(stream), options)
    stream.seek(0)
    return to_stored(npy.read_array(stream, allow_pickle=False), options)


def read_header(stream: IO[bytes]) -> tuple[Shape, np.dtype]:
    read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read(stream)
    return shape, dtype


def to_stored(values: ArrayLike, options: ReadOptions) -> StoredImage:
    if isinstance(values, bytes | bytearray) or hasattr(values, "read"):
        raise InputError("is raw bytes or an open file; pass a path, or NamedBytes(name, data)")
    try:
        samples = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError("cannot be made a NumPy array; pass rows of numbers of equal length") from error
    stack = check_layout(samples.shape, samples.dtype, options)
    frame = np.unravel_index(chosen_frame(math.prod(stack.frames), options), stack.frames)
    colour, alpha = split_alpha(samples.reshape(stack.frames + stack.picture)[frame])
    hidden = None
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        mask = np.asarray(values.mask).reshape(stack.frames + stack.picture)[frame]
        hidden = np.asarray(np.atleast_3d(mask).any(axis=2))
    return StoredImage(colour, white_of(samples.dtype), alpha, hidden)


def white_of(dtype: np.dtype) -> int | None:
    """Wide integers hold counts, or came from a Python list: their type says nothing about white."""
    if dtype.kind == "b":
        return 1
    return np.iinfo(dtype).max if dtype.kind in "iu" and dtype.itemsize <= 2 else None


def check_real(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        content = "Python objects" if dtype.kind == "O" else f"values of type {dtype}"
        raise InputError(f"holds {content}, not real numbers; make it an array of integers or floats")


def check_layout(shape: Shape, dtype: np.dtype, options: ReadOptions) -> _Stack:
    """Refuse what is no image."""
    check_real(dtype)
    stack = _as_stack(shape, options)
    if stack is None:
        remedy = "move the channels last, or pick from a stack with --frame"
        raise InputError(
            f"has shape {shape}, not (rows, columns) or (rows, columns, 1 to 4); "
            + (remedy if len(shape) > 2 else "reshape it")
        )
    check_size(stack.picture[0], stack.picture[1], options)
    return stack


def _as_stack(shape: Shape, options: ReadOptions) -> _Stack | None:
    def is_picture(axes: Shape) -> bool:
        return len(axes) == 2 or (len(axes) == 3 and 1 <= axes[2] <= 4)

    if len(shape) < 2:
        return None
    long_axes = tuple(length for length in shape if length != 1)
    # The first axis may as well be colour, so a stack is taken for one only on request.
    for axes in (shape, (1,) * (2 - len(long_axes)) + long_axes):
        if is_picture(axes):
            return _Stack((), axes)
        if options.frame is not None and is_picture(axes[1:]):
            return _Stack(axes[:1], axes[1:])
    if options.frame is None:
        return None
    start = -3 if is_picture(long_axes[-3:]) else -2
    return _Stack(long_axes[:start], long_axes[start:])
