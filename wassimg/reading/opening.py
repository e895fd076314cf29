"""Finding the decoder for a file or an object, and opening its frames.

A decoder is a module with one of two functions. `open_frames(stream, options)` is a context manager that
gives `Frames`: it reads the headers once, and a frame's pixels when they are asked for. A format that seldom
has several frames may have `decode(stream, options)` instead, which returns the frame that the options name.
"""

import importlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from typing import BinaryIO, TypeAlias

from numpy.typing import ArrayLike
from PIL import Image

from wassimg.options import ReadOptions
from wassimg.reading.decoding import decoding
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.pictures import pillow
from wassimg.reading.sources import NamedBytes, open_source
from wassimg.reading.stored import Frames, StoredImage

ImageLike: TypeAlias = str | os.PathLike | NamedBytes | Image.Image | ArrayLike


@contextmanager
def open_frames(image: ImageLike, options: ReadOptions) -> Iterator[Frames]:
    if options.volume and isinstance(image, str | os.PathLike) and os.path.isdir(image):
        from wassimg.reading.scientific import dicom_folders

        yield _without_columns(dicom_folders.frames_in(image, options), options)
    elif isinstance(image, str | os.PathLike | NamedBytes):
        with open_source(image) as stream, _open_stream(stream, options) as frames:
            yield frames
    elif isinstance(image, Image.Image):
        with _open_pil_image(image, options) as frames:
            yield frames
    else:
        yield _without_columns(_array_frames(image, options), options)


@contextmanager
def _open_stream(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    format_name, module = identify(stream.read(HEAD_BYTES))
    stream.seek(0)
    decoder = importlib.import_module(f"wassimg.reading.{module}")

    def guarded() -> AbstractContextManager[None]:
        return nullcontext() if format_name == "text" else decoding(format_name)

    def decode(options: ReadOptions) -> StoredImage:
        stream.seek(0)
        return decoder.decode(stream, options)

    def read(frame: int) -> StoredImage:
        with guarded():
            return frames.read(frame)

    with ExitStack() as opened:
        with guarded():
            if format_name == "gzip":
                frames = opened.enter_context(decoder.open_with(_open_stream, stream, options))
            elif hasattr(decoder, "open_frames"):
                frames = opened.enter_context(decoder.open_frames(stream, options))
            else:
                frames = _decoded_anew(decode, options)
        result = frames._replace(read=read)
        yield result if format_name in ("text", "gzip") else _without_columns(result, options)


def _decoded_anew(decode: Callable[[ReadOptions], StoredImage], options: ReadOptions) -> Frames:
    first = decode(options)

    def read(frame: int) -> StoredImage:
        return first if frame == (options.frame or 0) else decode(replace(options, frame=frame))

    return Frames(first.frames, read)


def _without_columns(frames: Frames, options: ReadOptions) -> Frames:
    if options.axes is None:
        return frames
    return frames._replace(read=lambda k: frames.read(k).noting("is no table, so --axes was passed over"))


def _array_frames(values: ArrayLike, options: ReadOptions) -> Frames:
    xarray = sys.modules.get("xarray")  # whoever passes one of its objects has imported it
    if xarray and isinstance(values, xarray.DataArray | xarray.Dataset):
        from wassimg.reading.scientific import data_arrays

        return data_arrays.frames_of(values, options)
    from wassimg.reading import arrays

    return arrays.frames_of(values, options)


@contextmanager
def _open_pil_image(image: Image.Image, options: ReadOptions) -> Iterator[Frames]:
    def borrow(options: ReadOptions) -> StoredImage:
        with decoding("PIL image"):
            return pillow.borrow(image, options)

    stream = getattr(image, "fp", None)
    undecoded = getattr(image, "tile", None) and stream is not None and not getattr(stream, "closed", False)
    if stream is not None and undecoded and image.format in ("PNG", "TIFF", "PPM") and image.tell() == 0:
        # Pillow would cut some of these to 8 bits, and the file behind the image is still at hand.
        position = stream.tell()
        try:
            stream.seek(0)
            with _open_stream(stream, options) as frames:
                yield frames
        finally:
            stream.seek(position)
    else:
        yield _without_columns(_decoded_anew(borrow, options), options)
