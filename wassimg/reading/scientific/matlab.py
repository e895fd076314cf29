"""MATLAB's .mat files up to version 7, through SciPy, and MATLAB's order of axes."""

import math
from dataclasses import replace
from typing import BinaryIO

from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.fields import choose
from wassimg.reading.scientific.variables import is_plane
from wassimg.reading.stored import Samples, StoredImage, check_bulk, check_size, chosen_frame

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_CLASS_TYPES = {"logical": "bool", "sparse": "double"}  # NumPy knows the others by their names

Entry = tuple[str, tuple[int, ...], str]  # a variable's name, shape and class


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    from scipy import sparse
    from scipy.io import loadmat, whosmat

    entries = whosmat(stream)
    name = pick(entries, options)
    stream.seek(0)
    values = loadmat(stream, variable_names=[name])[name]
    kind = next(kind for other, _, kind in entries if other == name)
    if sparse.issparse(values):
        values.check_format(full_check=True)  # damaged indices would be followed blindly
        values = values.toarray()
    return to_stored(values, kind, options)


def pick(entries: list[Entry], options: ReadOptions) -> str:
    """The name of the variable to read, which is within the limit."""
    numeric = {name: shape for name, shape, kind in entries if kind.startswith(_NUMERIC) and len(shape) >= 2}
    names = [name for name, shape in numeric.items() if is_plane(shape) or name == options.field] or [
        *numeric
    ]
    name = names[choose(names, options.field, "variable")]
    rows, columns, *_ = _without_unit_axes(numeric[name])
    check_size(rows, columns, options)
    check_bulk(math.prod(numeric[name]), options)
    return name


def to_stored(values: Samples, kind: str, options: ReadOptions) -> StoredImage:
    """A third axis of length 3 is colour, unless a frame is asked for; any other counts frames."""
    arrays.check_real(values.dtype)
    # MATLAB stores whole numbers in the smallest type that holds them, whatever their class.
    values = values.astype(_CLASS_TYPES.get(kind, kind))
    values = values.reshape(_without_unit_axes(values.shape))
    is_colour = values.shape[2:3] == (3,) and (values.ndim > 3 or options.frame is None)
    stack = values.reshape(*values.shape[: 2 + is_colour], -1, order="F")
    picture = stack[..., chosen_frame(stack.shape[-1], options)]
    return replace(
        arrays.frames_of(picture, replace(options, frame=None)).read(0),
        frames=stack.shape[-1],
        has_fields=True,
    )


def _without_unit_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    long_axes = tuple(length for length in shape if length != 1)
    return shape if len(shape) == 2 else (1,) * (2 - len(long_axes)) + long_axes
