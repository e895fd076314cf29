"""NumPy arrays, in memory or as .npy files."""

from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.stored import StoredImage, check_size, chosen_frame, split_alpha


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    _check_layout(shape, dtype, options)
    stream.seek(0)
    return to_stored(npy.read_array(stream, allow_pickle=False), options)


def to_stored(values: ArrayLike, options: ReadOptions) -> StoredImage:
    if isinstance(values, bytes | bytearray) or hasattr(values, "read"):
        raise InputError("is raw bytes or an open file; pass a path, or NamedBytes(name, data)")
    try:
        samples = np.asarray(values)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError("cannot be made a NumPy array; pass rows of numbers of equal length") from error
    is_stack = _check_layout(samples.shape, samples.dtype, options)
    frame = chosen_frame(len(samples) if is_stack else 1, options)
    picture = frame if is_stack else ...
    colour, alpha = split_alpha(samples[picture])
    hidden = None
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        hidden = np.asarray(np.atleast_3d(np.asarray(values.mask)[picture]).any(axis=2))
    return StoredImage(colour, _white(samples.dtype), alpha, hidden)


def _white(dtype: np.dtype) -> int | None:
    """Wide integers hold counts, or came from a Python list: their type says nothing about white."""
    if dtype.kind == "b":
        return 1
    return np.iinfo(dtype).max if dtype.kind in "iu" and dtype.itemsize <= 2 else None


def _check_layout(shape: tuple[int, ...], dtype: np.dtype, options: ReadOptions) -> bool:
    """Refuse what is no image, and tell whether the first axis counts frames."""
    if dtype.kind not in "biuf":
        content = "Python objects" if dtype.kind == "O" else f"values of type {dtype}"
        raise InputError(f"holds {content}, not real numbers; make it an array of integers or floats")

    def is_picture(axes: tuple[int, ...]) -> bool:
        return len(axes) == 2 or (len(axes) == 3 and 1 <= axes[2] <= 4)

    is_stack = not is_picture(shape)
    # The first axis may as well be colour, so a stack is taken for one only on request.
    if is_stack and (options.frame is None or not is_picture(shape[1:])):
        remedy = (
            "move the channels last, or pick from a stack with --frame" if len(shape) > 2 else "reshape it"
        )
        raise InputError(f"has shape {shape}, not (rows, columns) or (rows, columns, 1 to 4); {remedy}")
    rows, columns = shape[1:3] if is_stack else shape[:2]
    check_size(rows, columns, options)
    return is_stack
