"""Stored samples to mass: brightness as a viewer shows it, scaled to sum to 1."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Density, Floats, Turn
from wassimg.options import ReadOptions
from wassimg.reading.stored import StoredImage, has_value

RED_LUMA, BLUE_LUMA = 0.299, 0.114  # Rec. 601; green has the rest
BAND_PIXELS = 1 << 16  # a band's floating-point channels stay in the processor's cache
PACKING_ERROR = 2e-7  # relative; scale and offset are often kept in single precision


def to_density(stored: StoredImage, options: ReadOptions, name: str) -> Density:
    depth = _depth(stored)
    turn = Turn(
        stored.orientation in (5, 6, 7, 8),
        stored.orientation in (3, 4, 7, 8),
        stored.orientation in (2, 3, 6, 7),
    )
    stored = _hide_unusable(_upright(_values(stored, options), turn), options.clip)
    turn = replace(turn, swaps_axes=turn.swaps_axes != stored.transposed)
    opaque = _opaque(stored)
    white, exponent = float(stored.white or 0), 0
    if stored.white is None:
        # Working in units of a power of two near the largest value is exact, and keeps sums in range.
        peak = max(_channels(stored, band, opaque).max() for band in _bands(stored))
        mantissa, power = np.frexp(1.0 if stored.colour.shape[2] == 4 else peak)
        white, exponent = float(mantissa), int(power)

    mass = np.empty(stored.colour.shape[:2])
    for band in _bands(stored):
        channels = _channels(stored, band, opaque)
        value = _luma(np.ldexp(channels, -exponent) if exponent else channels, white)
        if stored.min_is_white != options.invert:
            value = np.maximum(white - value, 0)
        if stored.alpha is not None:
            value *= stored.alpha[band] / opaque
        mass[band] = value
    if stored.hidden is not None:
        mass[stored.hidden] = 0

    gain = -1.0 if options.invert else 1.0
    if not mass.any():
        if options.may_be_empty:
            return Density(mass + 0.0, 0.0, name, stored.notes, stored.coordinates, depth, turn, gain)
        raise InputError(_why_no_mass(stored, options))
    total = float(np.ldexp(mass.sum(), exponent))
    return Density(normalise(mass), total, name, stored.notes, stored.coordinates, depth, turn, gain)


def normalise(mass: Floats) -> Floats:
    """Scale in place to sum 1. Dividing by the peak first gives exact multiples the same bits."""
    mass /= mass.max()
    mass /= mass.sum()
    mass += 0.0  # turns -0 into 0
    return mass


def _depth(stored: StoredImage) -> int | None:
    dtype = stored.colour.dtype
    if dtype.kind == "f" or (stored.scale, stored.offset) != (1, 0):
        return None
    return stored.bits or (1 if dtype.kind == "b" else 8 * dtype.itemsize)


def _values(stored: StoredImage, options: ReadOptions) -> StoredImage:
    """Apply the options that speak of stored samples, and then the file's scale and offset."""
    samples = stored.colour if stored.indices is None else stored.indices[..., None]
    masks = [] if stored.hidden is None else [stored.hidden]
    if options.nodata is not None:
        masks.append(np.asarray(has_value(samples, options.nodata).all(axis=2)))
    if options.raw and stored.indices is not None:
        masks += [] if stored.alpha is None else [stored.alpha == 0]
        stored = replace(stored, colour=samples, white=None, alpha=None, premultiplied=False)
    if (stored.scale, stored.offset) != (1, 0):
        values = stored.colour * np.float64(stored.scale) + stored.offset
        # Packing leaves a zero a rounding error from 0, on either side.
        values[abs(values) <= min(PACKING_ERROR * abs(stored.offset), abs(stored.scale) / 2)] = 0
        stored = replace(stored, colour=values, white=None)
    return replace(stored, hidden=reduce(np.logical_or, masks) if masks else None)


def _upright(stored: StoredImage, turn: Turn) -> StoredImage:
    return replace(
        stored,
        colour=turn.done_to(stored.colour),
        alpha=None if stored.alpha is None else turn.done_to(stored.alpha),
        hidden=None if stored.hidden is None else turn.done_to(stored.hidden),
        orientation=1,
    )


def _hide_unusable(stored: StoredImage, clip: bool) -> StoredImage:
    """Mark all that weighs nothing as hidden; without `clip`, refuse visible values that are no mass."""
    if stored.colour.dtype.kind in "bu":
        return stored
    planes = list(np.moveaxis(stored.colour, 2, 0))
    hidden = np.zeros(planes[0].shape, bool) if stored.hidden is None else stored.hidden.copy()
    if stored.alpha is not None:
        planes.append(stored.alpha)
        hidden |= stored.alpha == 0
    unusable = np.zeros_like(hidden)
    for plane in planes:
        unusable |= ~np.isfinite(plane) | (plane < 0)
    unusable &= ~hidden
    if unusable.any() and not clip:
        row, column = np.unravel_index(unusable.argmax(), unusable.shape)
        value = next(plane[row, column] for plane in planes if not 0 <= plane[row, column] < np.inf)
        raise InputError(
            f"has negative, NaN or infinite pixels ({unusable.sum():,} in all; the first is {value!s} "
            f"at row {row}, column {column}, from 0); "
            "--clip makes them empty, and --nodata V those of one value"
        )
    hidden |= unusable
    return replace(stored, hidden=hidden if hidden.any() else None)


def _opaque(stored: StoredImage) -> np.float64:
    """The alpha that hides nothing."""
    if stored.white is not None or stored.alpha is None:
        return np.float64(stored.white or 1)
    return np.float64(stored.alpha.max(initial=1, where=True if stored.hidden is None else ~stored.hidden))


def _bands(stored: StoredImage) -> Iterator[slice]:
    rows, columns = stored.colour.shape[:2]
    step = max(1, BAND_PIXELS // columns)
    return (slice(start, start + step) for start in range(0, rows, step))


def _channels(stored: StoredImage, band: slice, opaque: np.float64) -> Floats:
    """A floating-point copy of some rows, channels first, free of alpha, and 0 where hidden."""
    precision = np.promote_types(stored.colour.dtype, np.float64)
    channels = np.moveaxis(stored.colour[band], 2, 0).astype(precision, order="C")
    if stored.premultiplied and stored.alpha is not None:
        cover = stored.alpha[band] / opaque
        np.divide(channels, cover, out=channels, where=cover > 0)
    if stored.hidden is not None:
        channels[:, stored.hidden[band]] = 0
    return channels


def _luma(channels: Floats, white: float) -> Floats:
    if len(channels) == 1:
        return channels[0]
    if len(channels) == 4:
        paper = np.maximum(white - channels, 0)
        channels = paper[:3] * paper[3] / white
    red, green, blue = channels
    # In this form equal channels give exactly their common value.
    return green + RED_LUMA * (red - green) + BLUE_LUMA * (blue - green)


def _why_no_mass(stored: StoredImage, options: ReadOptions) -> str:
    if options.invert:
        return "has no mass: with --invert, every pixel is white or empty; try without --invert"
    if stored.alpha is not None or stored.hidden is not None:
        return "has no mass: every pixel is black, transparent or empty; if dark is the mass, use --invert"
    return "has no mass: every pixel is black; if dark is the mass, use --invert"
