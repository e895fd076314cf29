"""Images that Pillow decodes: JPEG, BMP, GIF, WebP, most PNG, and the caller's own PIL images."""

import importlib
import re
import struct
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from PIL import ExifTags, Image

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.stored import Frames, StoredImage, check_size, split_alpha
from wassimg.system.imports import importing

_PLUGINS = {"PNG": "Png", "JPEG": "Jpeg", "BMP": "Bmp", "GIF": "Gif", "WebP": "WebP", "AVIF": "Avif"}
_CONVERSIONS = {"1": "L", "P": "RGBA", "PA": "RGBA", "RGBX": "RGB", "YCbCr": "RGB", "HSV": "RGB"}
_MP_ENTRIES, _UNTYPED = 0xB002, ("Undefined", "Baseline MP Primary Image")  # of the pictures in a JPEG file
_GAIN_MAP = re.compile(rb"gain-?map|iso:ts:21496", re.IGNORECASE)  # in its XMP, or by the ISO's name
_GIF_SWITCH = threading.Lock()


def open_as(format_name: str, stream: BinaryIO) -> Image.Image:
    """Read the header with one plugin. `Image.open` would impose Pillow's process-wide size limit."""
    with importing():
        importlib.import_module(f"PIL.{_PLUGINS[format_name]}ImagePlugin")
    factory, _ = Image.OPEN[format_name.upper()]
    stream.seek(0)
    try:
        return factory(stream, "")
    except Image.DecompressionBombError:
        cause = f"has more pixels than Pillow decodes as {format_name}"
        raise InputError(cause, "scale it down", option="convert it to PNG and raise --max-pixels") from None


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    format_name, _ = identify(stream.read(HEAD_BYTES))
    yield frames_of(open_as(format_name, stream), options)


def _frame_numbers(image: Image.Image) -> Sequence[int]:
    """Return those of Pillow's frames that viewers show."""
    if image.format == "MPO":
        return [0, *filter(partial(_is_further_view, image), range(1, getattr(image, "n_frames", 1)))]
    return range(bool(getattr(image, "default_image", False)), getattr(image, "n_frames", 1))


def _is_further_view(image: Any, number: int) -> bool:
    """Whether another picture in a JPEG file is a frame, and no preview, gain map or depth map."""
    entry = image.mpinfo[_MP_ENTRIES][number]
    if (kind := entry["Attribute"]["MPType"]) not in _UNTYPED:
        return kind.startswith("Multi-Frame")
    # Pillow gives its frames no type, and nor do phones their maps, which are smaller or marked.
    current, info, size = image.tell(), dict(image.info), image.size
    try:
        image.seek(number)
        return image.size == size and not any(_GAIN_MAP.search(segment) for _, segment in image.applist)
    except (OSError, SyntaxError, ValueError):  # an editor dropped the picture, but kept its entry
        return False
    finally:
        image.seek(current)
        image.info = info


def orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except (SyntaxError, ValueError, TypeError, struct.error):
        return 1  # viewers show a picture with unreadable EXIF as stored


def frames_of(image: Image.Image, options: ReadOptions) -> Frames:
    """The image is left at the frame last read, since the next one is drawn over it."""
    check_size(image.height, image.width, options)
    numbers = _frame_numbers(image)

    def read(frame: int) -> StoredImage:
        with _keeping_indices(options.raw and image.format == "GIF" and frame > 0):
            if numbers[frame] != image.tell():
                image.seek(numbers[frame])
            return replace(_current_frame(image, options), is_described=numbers[frame] != frame)

    return Frames(len(numbers), read)


@contextmanager
def _keeping_indices(needed: bool) -> Iterator[None]:
    """Pillow turns the later frames of a GIF into colours, and has only a global switch against that."""
    if not needed:
        yield
        return
    from PIL import GifImagePlugin as gif

    with _GIF_SWITCH:
        before = gif.LOADING_STRATEGY
        gif.LOADING_STRATEGY = gif.LoadingStrategy.RGB_AFTER_DIFFERENT_PALETTE_ONLY
        try:
            yield
        finally:
            gif.LOADING_STRATEGY = before


@contextmanager
def borrowed(image: Image.Image, options: ReadOptions) -> Iterator[Frames]:
    """The caller's image, at the frame they moved it to unless another is asked for, and left there."""
    current = image.tell()
    if options.frame is None and current > 0:
        yield Frames(1, lambda _: _current_frame(image, options))
        return
    try:
        yield frames_of(image, options)
    finally:
        if image.tell() != current:
            image.seek(current)


def _current_frame(image: Image.Image, options: ReadOptions) -> StoredImage:
    check_size(image.height, image.width, options)
    if image.mode == "LAB":
        raise InputError("is in Lab colour, which is not read", "convert it to RGB or gray")
    image.load()  # before the orientation is read: loading a TIFF applies the tag and removes it
    if options.raw and image.format == "GIF" and image.mode.startswith("RGB"):
        raise InputError(
            "has frames with different palettes, so --raw finds no indices", "save the frame alone"
        )
    shown = image.convert(_CONVERSIONS[image.mode]) if image.mode in _CONVERSIONS else image
    samples = np.asarray(shown)
    colour, alpha = (samples, None) if shown.mode == "CMYK" else split_alpha(samples)
    key = image.info.get("transparency") if alpha is None else None
    white = None if shown.mode in ("I", "F") else np.iinfo(samples.dtype).max
    if key is not None:
        alpha = (colour != np.asarray(key)).any(axis=2) * samples.dtype.type(white or 1)
    deep = samples.dtype.itemsize > 1
    tiff_tags = getattr(image, "tag_v2", {})
    return StoredImage(
        colour,
        white,
        alpha,
        premultiplied=shown.mode in ("La", "RGBa"),
        # Pillow itself inverts min-is-white TIFF only up to 8 bits.
        min_is_white=deep and tiff_tags.get(ExifTags.Base.PhotometricInterpretation) == 0,
        orientation=orientation(image),
        indices=np.asarray(image.getchannel(0)) if image.mode in ("P", "PA") else None,
        colour_info=dict(image.info),
    )
