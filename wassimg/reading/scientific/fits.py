"""FITS images, through astropy. Their first row is the bottom one."""

import io
import math
import re
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.lengths import DEGREES_IN
from wassimg.measures import Floats
from wassimg.options import ReadOptions
from wassimg.reading.arrays import white_of
from wassimg.reading.axes import flipped, from_vectors, header_slack, without_coordinates
from wassimg.reading.axis_names import unit_named
from wassimg.reading.decoding import optional_library
from wassimg.reading.fields import choose
from wassimg.reading.scientific.variables import is_plane
from wassimg.reading.stored import Samples, StoredImage, check_bulk, check_size, chosen_frame, no_data_note

_LONGITUDE, _LATITUDE = re.compile(r"RA--|.LON|..LN"), re.compile(r"DEC-|.LAT|..LT")


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    fits = optional_library("astropy.io.fits", "FITS")
    first = fits.Header.fromfile(stream)
    if options.field is None and first.get("NAXIS", 0) >= 2 and first["NAXIS1"]:  # before gzip unpacks it
        check_size(first["NAXIS2"], first["NAXIS1"], options)
    stream.seek(0)
    with fits.open(_Lent(stream), memmap=False, do_not_scale_image_data=True, uint=False) as file:
        images = [hdu for hdu in file if hdu.is_image and len(hdu.shape) >= 2]
        images = [hdu for hdu in images if is_plane(hdu.shape)] or images
        names = [hdu.name + (f",{hdu.ver}" if hdu.ver != 1 else "") for hdu in images]
        hdu = images[choose(names, options.field, "image HDU")]
        header, shape = hdu.header.copy(), hdu.shape
        long_axes = [axis for axis, length in enumerate(shape) if length != 1]
        y, x = long_axes[-2:] if is_plane(shape) else (len(shape) - 2, len(shape) - 1)
        check_size(shape[y], shape[x], options)
        check_bulk(math.prod(map(int, getattr(hdu, "tile_shape", ()))), options)
        counts = [1 if axis in (y, x) else length for axis, length in enumerate(shape)]
        frame = np.unravel_index(chosen_frame(math.prod(counts), options), counts)
        index = tuple(slice(None) if axis in (y, x) else int(place) for axis, place in enumerate(frame))
        stored = _values(np.asarray(hdu.section[index]).reshape(shape[y], shape[x]), header)
    stored = _located(replace(stored, frames=math.prod(counts)), header, len(shape) - x, len(shape) - y)
    return flipped(stored, columns=False, rows=True)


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


def _located(stored: StoredImage, header: Any, i: int, j: int) -> StoredImage:
    """`i` and `j` are the header's numbers of the two axes. A sky map lies in the plane of its projection."""
    matrix = _matrix(header, i, j)
    if matrix is None:
        return stored
    rows = len(stored.colour)
    kinds = [str(header.get(f"CTYPE{k}", "")) for k in (i, j)]
    units = [unit_named(str(header.get(f"CUNIT{k}", ""))) for k in (i, j)]
    reference = np.array([header.get(f"CRVAL{k}", 0) for k in (i, j)], np.float64)
    # Pixel centres count from 1.
    corner = matrix @ (np.array([0.5, rows + 0.5]) - [header.get(f"CRPIX{k}", 0) for k in (i, j)])
    on_sky = bool(_LONGITUDE.match(kinds[0]) and _LATITUDE.match(kinds[1]))
    if units[0] != units[1] or (not on_sky and any(_LONGITUDE.match(k) or _LATITUDE.match(k) for k in kinds)):
        return without_coordinates(stored, "its axes are of different kinds")
    found = from_vectors(corner + (0 if on_sky else reference), matrix[:, 0], -matrix[:, 1])
    if found is None or found.corner is None:
        return without_coordinates(stored, "its axes are sheared or have no size")
    found = replace(found, unit=units[0], slack=header_slack(found.corner, found.step, stored.colour.shape))
    if on_sky:
        longitude, latitude = (reference * DEGREES_IN.get(units[0], 1)).tolist()
        system = f"sky:{kinds[0]} {kinds[1]}" + (" FK4" if header.get("EQUINOX") == 1950 else "")
        unit = units[0] if units[0] in DEGREES_IN else "deg"
        found = replace(found, unit=unit, system=system, tangent=(longitude, latitude))
    return replace(stored, coordinates=found)


def _matrix(header: Any, i: int, j: int) -> Floats | None:
    """From pixels to the world, in any of the standard's three spellings."""
    keys = [[f"{row}_{column}" for column in (i, j)] for row in (i, j)]
    if any(f"CD{key}" in header for row in keys for key in row):
        return np.array([[header.get(f"CD{key}", 0) for key in row] for row in keys], np.float64)
    has_pc = any(f"PC{key}" in header for row in keys for key in row)
    if not has_pc and f"CDELT{i}" not in header:
        return None
    steps = np.array([header.get(f"CDELT{k}", 1) for k in (i, j)], np.float64)
    if has_pc:
        identity = f"{i}_{i}", f"{j}_{j}"
        return steps[:, None] * [[header.get(f"PC{key}", key in identity) for key in row] for row in keys]
    angle = math.radians(header.get(f"CROTA{j}", 0))
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]) * steps
