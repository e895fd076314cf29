"""MATLAB's .mat files up to version 7, through SciPy, and MATLAB's order of axes."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from wassimg.measures import Turn
from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.axes import unread_axes
from wassimg.reading.fields import choose
from wassimg.reading.scientific.datasets import Index
from wassimg.reading.scientific.variables import is_plane
from wassimg.reading.stored import Frames, Samples, StoredImage, check_bulk, check_shape, guessed_colour_note
from wassimg.system.imports import importing

_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")
_CLASS_TYPES = {"logical": "bool", "sparse": "double"}  # NumPy knows the others by their names

Entry = tuple[str, tuple[int, ...], str]  # a variable's name, shape and class


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    with importing():
        from scipy import sparse
        from scipy.io import loadmat, whosmat

    entries = whosmat(stream)
    name, shape, kind = pick(entries, options)

    @cache
    def whole() -> Samples:
        check_bulk(math.prod(shape), options)
        stream.seek(0)
        values = loadmat(stream, variable_names=[name])[name]
        if sparse.issparse(values):
            values = values.tocsc()
            values.check_format(full_check=True)  # damaged indices would be followed blindly
            return values.toarray()
        return values

    yield beside(frames_of(shape, kind, lambda index: whole()[index], options), name, entries)


def beside(frames: Frames, name: str, entries: list[Entry]) -> Frames:
    """The frames of one variable, with a note if others look like its axes."""
    others = [other for other, shape, _ in entries if other != name and math.prod(shape) > 1]
    return frames._replace(read=lambda frame: unread_axes(frames.read(frame), others))


def pick(entries: list[Entry], options: ReadOptions) -> Entry:
    numeric = [entry for entry in entries if entry[2].startswith(_NUMERIC) and len(entry[1]) >= 2]
    candidates = [entry for entry in numeric if is_plane(entry[1]) or entry[0] == options.field] or numeric
    name, shape, kind = candidates[choose([entry[0] for entry in candidates], options.field, "variable")]
    return name, tuple(map(int, shape)), kind


def frames_of(
    shape: tuple[int, ...], kind: str, read_values: Callable[[Index], Any], options: ReadOptions
) -> Frames:
    """Rows and columns come first. A third axis counts frames, unless it is a volume's slices or colour."""
    long_axes = [axis for axis, length in enumerate(shape) if length != 1]
    is_volume = options.volume and len(shape) > 2
    lengths = (
        shape
        if len(shape) == 2 or is_volume
        else (1,) * (2 - len(long_axes)) + tuple(shape[k] for k in long_axes)
    )
    is_colour = not is_volume and lengths[2:3] == (3,) and (len(lengths) > 3 or options.frame is None)
    of_frame = lengths[: 2 + (is_volume or is_colour)]
    check_shape((of_frame[2], *of_frame[:2]) if is_volume else of_frame[:2], options)
    kept = range(3) if is_volume else long_axes[: len(of_frame)]
    counts = [1 if axis in kept else length for axis, length in enumerate(shape)]

    def read(frame: int) -> StoredImage:
        places = np.unravel_index(frame, counts, order="F")
        values = np.asarray(
            read_values(tuple(slice(None) if k in kept else int(at) for k, at in enumerate(places)))
        )
        arrays.check_real(values.dtype)
        # MATLAB stores whole numbers in the smallest type that holds them, whatever their class.
        values = values.astype(_CLASS_TYPES.get(kind, kind)).reshape(of_frame)
        stored = StoredImage(
            values if is_colour else values[..., None],
            arrays.white_of(values.dtype),
            has_fields=True,
            is_array=True,
        )
        if is_colour:
            remedy = (
                "--frame N reads one layer" if len(lengths) == 3 else "save one layer alone to compare it"
            )
            return stored.noting(guessed_colour_note(3, remedy))
        return stored.turned(Turn((2, 0, 1))) if is_volume else stored

    further = tuple(
        (f"axis{axis + 1}", counts[axis]) for axis in reversed(range(len(shape))) if axis not in kept
    )
    return Frames(math.prod(counts), read, not (is_volume or is_colour), further)
