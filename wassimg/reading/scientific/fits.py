"""FITS images, through astropy. Their first row is the bottom one."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.measures.coordinates import Coordinates
from wassimg.options import ReadOptions
from wassimg.reading.arrays import white_of
from wassimg.reading.axes import UnusableCoordinatesError, without_coordinates
from wassimg.reading.decoding import optional_library
from wassimg.reading.fields import choose
from wassimg.reading.scientific.fits_wcs import coordinates_in, has_coordinates
from wassimg.reading.stored import Frames, Samples, StoredImage, check_bulk, check_shape, no_data_note
from wassimg.reading.volumes import in_rising_order

_BLOCK = 2880  # bytes; headers and data are padded to whole blocks
_UPENDED = 4  # the EXIF orientation that reverses the rows


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    fits = optional_library("astropy.io.fits", "FITS")
    _check_headers(fits, stream, options)
    stream.seek(0)
    with fits.open(_Lent(stream), memmap=False, do_not_scale_image_data=True, uint=False) as file:
        images = [hdu for hdu in file if hdu.is_image and len(hdu.shape) >= 2]
        images = [hdu for hdu in images if _is_plane(hdu.shape)] or images
        hdu = images[choose([_name(hdu.header) for hdu in images], options.field, "image HDU")]
        yield _frames_of(hdu, file, options)


def _check_headers(fits: Any, stream: BinaryIO, options: ReadOptions) -> None:
    """Refuse a huge image before gzip unpacks its data on the way to the next header, or to the end."""
    position = 0
    while stream.read(8) in (b"SIMPLE  ", b"XTENSION"):
        stream.seek(-8, io.SEEK_CUR)
        header = fits.Header.fromfile(stream)
        stored = _shape_in(header, "NAXIS")
        is_image = header.get("XTENSION", "IMAGE") == "IMAGE"
        shape = _shape_in(header, "ZNAXIS") if header.get("ZIMAGE") else stored if is_image else ()
        if _is_plane(shape) and min(shape):
            spellings = (str(position), _name(header).casefold())
            if options.field is None or str(options.field).casefold() in spellings:
                check_shape([shape[axis] for axis in _cell_axes(shape, options)], options)
            position += 1
        values = (math.prod(stored) if stored else 0) + header.get("PCOUNT", 0)
        size = values * header.get("GCOUNT", 1) * abs(header["BITPIX"]) // 8
        stream.seek(max(-(-size // _BLOCK), 0) * _BLOCK, io.SEEK_CUR)


def _shape_in(header: Any, key: str) -> tuple[int, ...]:
    return tuple(int(header[f"{key}{axis}"]) for axis in range(header.get(key, 0), 0, -1))


def _name(header: Any) -> str:
    name = str(header.get("EXTNAME", "PRIMARY" if "SIMPLE" in header else "")).upper()
    return name + (f",{version}" if (version := header.get("EXTVER", 1)) != 1 else "")


def _is_plane(shape: tuple[int, ...]) -> bool:
    return sum(length > 1 for length in shape) >= 2


def _cell_axes(shape: tuple[int, ...], options: ReadOptions) -> list[int]:
    """The array's axes of a picture or a volume. Any others count frames."""
    needed = 3 if options.volume else 2
    if len(shape) < needed:
        raise InputError("is a picture and no cube", option="leave out --volume")
    long_axes = [axis for axis, length in enumerate(shape) if length != 1]
    return (long_axes if len(long_axes) >= needed else list(range(len(shape))))[-needed:]


def _frames_of(hdu: Any, file: Any, options: ReadOptions) -> Frames:
    header, shape = hdu.header.copy(), hdu.shape
    axes = _cell_axes(shape, options)
    cells = tuple(shape[axis] for axis in axes)
    check_shape(cells, options)
    check_bulk(math.prod(map(int, getattr(hdu, "tile_shape", ()))), options)
    counts = [1 if axis in axes else length for axis, length in enumerate(shape)]

    @cache
    def coordinates() -> Coordinates | None:
        numbers = [len(shape) - axis for axis in reversed(axes)]
        return coordinates_in(header, file, numbers, cells) if has_coordinates(header) else None

    def read(frame: int) -> StoredImage:
        places = np.unravel_index(frame, counts)
        index = tuple(slice(None) if axis in axes else int(place) for axis, place in enumerate(places))
        stored = _values(np.asarray(hdu.section[index]).reshape(cells), header)
        stored = replace(stored, has_fields=True, orientation=1 if options.volume else _UPENDED)
        try:
            grid = coordinates()
        except UnusableCoordinatesError as error:
            return without_coordinates(stored, str(error))
        if grid is None:
            return stored
        if options.volume:
            return in_rising_order(stored, grid)
        return replace(stored, coordinates=grid.flipped([0]))

    numbers = [len(shape) - axis for axis in range(len(shape)) if axis not in axes]
    further = tuple(
        (str(header.get(f"CTYPE{k}") or f"axis{k}").partition("-")[0], shape[-k]) for k in numbers
    )
    return Frames(math.prod(counts), read, not options.volume, further)


class _Lent(io.RawIOBase):
    """A stream that astropy cannot close, nor open again by its name."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream

    def read(self, size: int = -1) -> bytes:
        return self._stream.read(size)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._stream.seek(offset, whence)


def _values(samples: Samples, header: Any) -> StoredImage:
    hidden = np.isnan(samples) if samples.dtype.kind == "f" else samples == header.get("BLANK", np.nan)
    scale, offset = float(header.get("BSCALE", 1)), float(header.get("BZERO", 0))
    if samples.dtype.kind == "i" and (scale, offset) == (1, 2 ** (8 * samples.itemsize - 1)):
        # This is how FITS stores unsigned integers.
        kind = np.dtype(f"u{samples.itemsize}")
        samples, offset = samples.astype(kind) ^ kind.type(offset), 0.0
    return StoredImage(
        samples[..., None], white_of(samples.dtype), hidden=hidden if hidden.any() else None,
        notes=no_data_note(hidden, "are blank"), scale=scale, offset=offset,
    )  # fmt: skip
