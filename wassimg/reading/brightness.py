"""Stored samples to mass: brightness as a viewer shows it, scaled to sum to 1."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Density, Floats
from wassimg.options import ReadOptions
from wassimg.reading.raster import Raster, Samples

RED_LUMA, BLUE_LUMA = 0.299, 0.114  # Rec. 601; green has the rest
BAND_PIXELS = 1 << 16  # a band's floating-point channels stay in the processor's cache


def to_density(raster: Raster, options: ReadOptions, name: str) -> Density:
    raster = _hide_unusable(_upright(raster), options.clip)
    opaque = _opaque(raster)
    white, exponent = float(raster.white or 0), 0
    if raster.white is None:
        # Working in units of a power of two near the largest value is exact, and keeps sums in range.
        peak = max(_channels(raster, band, opaque).max() for band in _bands(raster))
        mantissa, power = np.frexp(1.0 if raster.colour.shape[2] == 4 else peak)
        white, exponent = float(mantissa), int(power)

    mass = np.empty(raster.colour.shape[:2])
    for band in _bands(raster):
        channels = _channels(raster, band, opaque)
        value = _luma(np.ldexp(channels, -exponent) if exponent else channels, white)
        if raster.min_is_white != options.invert:
            value = np.maximum(white - value, 0)
        if raster.alpha is not None:
            value *= raster.alpha[band] / opaque
        mass[band] = value
    if raster.hidden is not None:
        mass[raster.hidden] = 0

    if not mass.any():
        raise InputError(_why_no_mass(raster, options))
    total = float(np.ldexp(mass.sum(), exponent))
    return Density(normalise(mass), total, name, raster.notes)


def normalise(mass: Floats) -> Floats:
    """Scale in place to sum 1. Dividing by the peak first gives exact multiples the same bits."""
    mass /= mass.max()
    mass /= mass.sum()
    mass += 0.0  # turns -0 into 0
    return mass


def _upright(raster: Raster) -> Raster:
    def turn(samples: Samples) -> Samples:
        if raster.orientation in (5, 6, 7, 8):
            samples = samples.swapaxes(0, 1)
        if raster.orientation in (2, 3, 6, 7):
            samples = samples[:, ::-1]
        if raster.orientation in (3, 4, 7, 8):
            samples = samples[::-1]
        return samples

    return replace(
        raster,
        colour=turn(raster.colour),
        alpha=None if raster.alpha is None else turn(raster.alpha),
        hidden=None if raster.hidden is None else turn(raster.hidden),
        orientation=1,
    )


def _hide_unusable(raster: Raster, clip: bool) -> Raster:
    """Mark all that weighs nothing as hidden; without `clip`, refuse visible values that are no mass."""
    if raster.colour.dtype.kind in "bu":
        return raster
    planes = list(np.moveaxis(raster.colour, 2, 0))
    hidden = np.zeros(planes[0].shape, bool) if raster.hidden is None else raster.hidden.copy()
    if raster.alpha is not None:
        planes.append(raster.alpha)
        hidden |= raster.alpha == 0
    unusable = np.zeros_like(hidden)
    for plane in planes:
        unusable |= ~np.isfinite(plane) | (plane < 0)
    unusable &= ~hidden
    if unusable.any() and not clip:
        row, column = np.unravel_index(unusable.argmax(), unusable.shape)
        value = next(plane[row, column] for plane in planes if not 0 <= plane[row, column] < np.inf)
        raise InputError(
            f"has negative, NaN or infinite pixels ({unusable.sum():,} in all; the first is {value!s} "
            f"at row {row}, column {column}, from 0); --clip makes them empty"
        )
    hidden |= unusable
    return replace(raster, hidden=hidden if hidden.any() else None)


def _opaque(raster: Raster) -> np.float64:
    """The alpha that hides nothing."""
    if raster.white is not None or raster.alpha is None:
        return np.float64(raster.white or 1)
    return np.float64(raster.alpha.max(initial=1, where=True if raster.hidden is None else ~raster.hidden))


def _bands(raster: Raster) -> Iterator[slice]:
    rows, columns = raster.colour.shape[:2]
    step = max(1, BAND_PIXELS // columns)
    return (slice(start, start + step) for start in range(0, rows, step))


def _channels(raster: Raster, band: slice, opaque: np.float64) -> Floats:
    """A floating-point copy of some rows, channels first, free of alpha, and 0 where hidden."""
    precision = np.promote_types(raster.colour.dtype, np.float64)
    channels = np.moveaxis(raster.colour[band], 2, 0).astype(precision, order="C")
    if raster.premultiplied and raster.alpha is not None:
        cover = raster.alpha[band] / opaque
        np.divide(channels, cover, out=channels, where=cover > 0)
    if raster.hidden is not None:
        channels[:, raster.hidden[band]] = 0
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


def _why_no_mass(raster: Raster, options: ReadOptions) -> str:
    if options.invert:
        return "has no mass: with --invert, every pixel is white or empty; try without --invert"
    if raster.alpha is not None or raster.hidden is not None:
        return "has no mass: every pixel is black, transparent or empty; if dark is the mass, use --invert"
    return "has no mass: every pixel is black; if dark is the mass, use --invert"
