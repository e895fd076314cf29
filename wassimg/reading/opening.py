"""Finding the decoder for a file or an object, and opening its frames.

A decoder is a module with a context manager `open_frames(stream, options)`, which gives `Frames`. It reads
the headers once, and the pixels of a frame when they are asked for.
"""

import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import BinaryIO, TypeAlias

from numpy.typing import ArrayLike
from PIL import Image

from wassimg.errors import Message
from wassimg.options import ReadOptions
from wassimg.reading.decoding import decoding
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.pictures import pillow
from wassimg.reading.sources import NamedBytes, open_source
from wassimg.reading.stored import Frames, StoredImage
from wassimg.system.imports import importing

ImageLike: TypeAlias = str | os.PathLike | NamedBytes | Image.Image | ArrayLike

_READ_AGAIN = ("PNG", "TIFF", "PPM", "AVIF")  # Pillow would cut some to 8 bits, or miss their colour codes


@contextmanager
def open_frames(image: ImageLike, options: ReadOptions) -> Iterator[Frames]:
    if options.volume and isinstance(image, str | os.PathLike) and os.path.isdir(image):
        with importing():
            from wassimg.reading.scientific import dicom_folders

        yield _with_axes(dicom_folders.frames_in(image, options), options)
    elif isinstance(image, str | os.PathLike | NamedBytes):
        with open_source(image) as stream, _open_stream(stream, options) as frames:
            yield frames
    elif isinstance(image, Image.Image):
        with _open_pil_image(image, options) as frames:
            yield frames
    elif _is_a(image, "pandas", "DataFrame"):
        with importing():
            from wassimg.reading.tables import data_frames

        with data_frames.open_frames(image, options) as frames:
            yield frames
    else:
        yield _with_axes(_array_frames(image, options), options)


@contextmanager
def _open_stream(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    format_name, module = identify(stream.read(HEAD_BYTES))
    stream.seek(0)
    with importing():
        decoder = importlib.import_module(f"wassimg.reading.{module}")
    if format_name == "gzip":
        opening = decoder.open_with(_open_stream, stream, options)
    else:
        opening = decoder.open_frames(stream, options)
    with opening if format_name == "text" else _guarded(format_name, opening) as frames:
        yield frames if format_name in ("text", "gzip") else _with_axes(frames, options)


@contextmanager
def _guarded(format_name: str, opening: AbstractContextManager[Frames]) -> Iterator[Frames]:
    """A library's failures become refusals, but not those of whoever has the file open."""

    def read(frame: int) -> StoredImage:
        with decoding(format_name):
            return frames.read(frame)

    with ExitStack() as opened:
        with decoding(format_name):
            frames = opened.enter_context(opening)
        yield frames._replace(read=read)


def _with_axes(frames: Frames, options: ReadOptions) -> Frames:
    """Apply --axes to what is no text: an array becomes points, and anything else gets a note."""
    if options.axes is None:
        return frames
    with importing():
        from wassimg.reading.point_arrays import as_points

    def read(frame: int) -> StoredImage:
        stored = frames.read(frame)
        idle = Message("idle axes", "is no table with such columns, so --axes was passed over")
        return as_points(stored, options) or stored.noting(idle)

    return frames._replace(read=read)


def _is_a(image: object, library: str, *classes: str) -> bool:
    module = sys.modules.get(library)  # whoever passes one of its objects has imported it
    return module is not None and isinstance(image, tuple(getattr(module, name) for name in classes))


def _array_frames(values: ArrayLike, options: ReadOptions) -> Frames:
    if _is_a(values, "xarray", "DataArray", "Dataset"):
        with importing():
            from wassimg.reading.scientific import data_arrays

        return data_arrays.frames_of(values, options)
    with importing():
        from wassimg.reading import arrays

    return arrays.frames_of(values, options)


@contextmanager
def _open_pil_image(image: Image.Image, options: ReadOptions) -> Iterator[Frames]:
    stream = getattr(image, "fp", None)
    undecoded = getattr(image, "tile", None) and stream is not None and not getattr(stream, "closed", False)
    if stream is not None and undecoded and image.format in _READ_AGAIN and image.tell() == 0:
        # The file behind the image is still at hand.
        position = stream.tell()
        try:
            stream.seek(0)
            with _open_stream(stream, options) as frames:
                yield frames
        finally:
            stream.seek(position)
    else:
        with _guarded("PIL image", pillow.borrowed(image, options)) as frames:
            yield _with_axes(frames, options)
