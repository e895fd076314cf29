"""Stored samples to mass: brightness as a viewer shows it, scaled to sum to 1."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from wassimg.errors import InputError, Message
from wassimg.measures import Floats, Measure, Response, Turn
from wassimg.options import ReadOptions
from wassimg.reading.negative_values import check_not_logarithms, unusable_error
from wassimg.reading.stored import Samples, StoredImage, cells_word, has_value
from wassimg.reading.unseen import unseen_in

RED_LUMA, BLUE_LUMA = 0.299, 0.114  # Rec. 601; green has the rest
BAND_PIXELS = 1 << 16  # a band's floating-point channels stay in the processor's cache
PACKING_ERROR = 2e-7  # relative; scale and offset are often kept in single precision


def to_measure(stored: StoredImage, options: ReadOptions, name: str) -> Measure:
    depth = _depth(stored)
    stored = upright(_values(stored, options))
    unclipped = stored
    stored, missing = _hide_unusable(stored, options)
    inverted, opaque = stored.min_is_white != options.invert, _opaque(stored)
    white, exponent, brightest = float(stored.white or 0), 0, None
    if stored.white is None:
        # Working in units of a power of two near the largest value is exact, and keeps sums in range.
        is_ink = stored.colour.shape[-1] == 4
        peak = 1.0 if is_ink else max(_channels(stored, band, opaque).max() for band in _bands(stored))
        mantissa, power = np.frexp(peak)
        white, exponent = float(mantissa), int(power)
        brightest = _cells_at(peak, stored, opaque) if inverted and not is_ink else None

    mass = np.empty(stored.shape)
    counts = np.ones(stored.shape, bool) if stored.hidden is None else ~stored.hidden
    for band in _bands(stored):
        channels = _channels(stored, band, opaque)
        value = _luma(np.ldexp(channels, -exponent) if exponent else channels, white)
        if inverted:
            counts[band] &= value <= white
            value = np.maximum(white - value, 0)
        if stored.alpha is not None:
            value *= stored.alpha[band] / opaque
        mass[band] = value
    if stored.hidden is not None:
        mass[stored.hidden] = 0

    has_mass = mass.any()
    weight = _weight(stored, counts, opaque)
    if not (has_mass or options.may_be_empty):
        check_not_logarithms(_with_data(unclipped))
        raise _no_mass(stored, options, has_opposite=white > 0 and bool(np.any(weight)))
    total = float(np.ldexp(mass.sum(), exponent))
    stored_alpha = weight if stored.premultiplied and isinstance(weight, np.ndarray) else None
    return Measure(
        normalise(mass) if has_mass else mass + 0.0, total + 0.0, name,
        tuple(note.about(name) for note in stored.notes), stored.coordinates, depth, stored.turn,
        Response(weight, inverted, brightest, stored_alpha), missing, stored.frames, stored.has_fields,
        stored.why_unplaced, unseen=unseen_in(stored, float(np.ldexp(white, exponent)), float(opaque)),
        is_described=stored.is_described,
    )  # fmt: skip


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
    masks += [np.asarray(has_value(samples, marker).all(axis=-1)) for marker in options.nodata or ()]
    if options.raw and stored.indices is not None:
        masks += [] if stored.alpha is None else [stored.alpha == 0]
        stored = replace(stored, colour=samples, white=None, alpha=None, premultiplied=False)
    if (stored.scale, stored.offset) != (1, 0):
        # Where 0 is white, brightness counts down from the full scale, and an offset cancels.
        white = (
            stored.white * stored.scale if stored.white and stored.min_is_white and stored.scale > 0 else None
        )
        if white and not options.invert:
            stored = replace(stored, offset=0.0)
        values = stored.colour * np.float64(stored.scale) + stored.offset
        # Packing leaves a zero a rounding error from 0, on either side.
        values[abs(values) <= min(PACKING_ERROR * abs(stored.offset), abs(stored.scale) / 2)] = 0
        stored = replace(stored, colour=values, white=white and white + stored.offset)
    return replace(stored, hidden=reduce(np.logical_or, masks) if masks else None)


def upright(stored: StoredImage) -> StoredImage:
    if stored.orientation == 1:
        return stored
    *slices, rows, columns = range(len(stored.shape))
    order = (columns, rows) if stored.orientation in (5, 6, 7, 8) else (rows, columns)
    reversing = ((rows, (3, 4, 7, 8)), (columns, (2, 3, 6, 7)))
    turn = Turn((*slices, *order), tuple(axis for axis, codes in reversing if stored.orientation in codes))
    return replace(stored.turned(turn), orientation=1)


def _hide_unusable(stored: StoredImage, options: ReadOptions) -> tuple[StoredImage, Samples | None]:
    """Hide all that weighs nothing, and tell which cells have no data. Bad values need `clip`."""
    if stored.colour.dtype.kind in "bu":
        return stored, _if_any(stored.hidden)
    planes = list(np.moveaxis(stored.colour, -1, 0))
    missing = np.zeros(stored.shape, bool) if stored.hidden is None else stored.hidden
    hidden = missing
    if stored.alpha is not None:
        planes.append(stored.alpha)
        hidden = hidden | (stored.alpha == 0)
    not_finite = reduce(np.logical_or, (~np.isfinite(plane) for plane in planes)) & ~hidden
    unusable = reduce(np.logical_or, (plane < 0 for plane in planes), not_finite) & ~hidden
    if count := np.count_nonzero(unusable):
        cells = cells_word(stored.shape)
        if not options.clip:
            index = np.unravel_index(unusable.argmax(), unusable.shape)
            value = next(plane[index] for plane in planes if not 0 <= plane[index] < np.inf)
            axes = ("slice", "row", "column")[-len(index) :]
            place = ", ".join(f"{axis} {k}" for axis, k in zip(axes, index, strict=True))
            cause = f"has negative, NaN or infinite {cells} ({count:,} in all; the first is {value!s} at "
            raise unusable_error(f"{cause}{place}, from 0)", _with_data(stored), options)
        stored = stored.noting(
            Message(
                "clipped",
                f"--clip emptied {count:,} of its {unusable.size:,} {cells}, which were negative, NaN or "
                "infinite",
            )
        )
    return replace(stored, hidden=_if_any(hidden | unusable)), _if_any(missing | not_finite)


def _with_data(stored: StoredImage) -> Samples:
    return stored.colour if stored.hidden is None else stored.colour[~stored.hidden]


def _if_any(mask: Samples | None) -> Samples | None:
    return mask if mask is not None and mask.any() else None


def _cells_at(peak: float, stored: StoredImage, opaque: np.float64) -> Samples | None:
    found = np.concatenate([_channels(stored, band, opaque).max(axis=0) == peak for band in _bands(stored)])
    return _if_any(found if stored.hidden is None else found & ~stored.hidden)


def _weight(stored: StoredImage, counts: Samples, opaque: np.float64) -> Samples | float:
    """Each cell's mass for a unit of brightness. It is one number where that will do, to spare memory."""
    if stored.alpha is not None and (stored.alpha != opaque).any():
        return np.where(counts, stored.alpha / opaque, 0.0)
    return 1.0 if counts.all() else counts


def _opaque(stored: StoredImage) -> np.float64:
    """The alpha that hides nothing."""
    if stored.white is not None or stored.alpha is None:
        return np.float64(stored.white or 1)
    return np.float64(stored.alpha.max(initial=1, where=True if stored.hidden is None else ~stored.hidden))


def _bands(stored: StoredImage) -> Iterator[slice]:
    step = max(1, BAND_PIXELS // math.prod(stored.shape[1:]))
    return (slice(start, start + step) for start in range(0, stored.shape[0], step))


def _channels(stored: StoredImage, band: slice, opaque: np.float64) -> Floats:
    """A floating-point copy of some rows or slices, channels first, free of alpha, and 0 where hidden."""
    precision = np.promote_types(stored.colour.dtype, np.float64)
    channels = np.moveaxis(stored.colour[band], -1, 0).astype(precision, order="C")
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


def _no_mass(stored: StoredImage, options: ReadOptions, has_opposite: bool) -> InputError:
    """`has_opposite` says whether there would be mass if dark and light were swapped."""
    dark = "black" if stored.alpha is None and stored.hidden is None else "black, transparent or empty"
    cause = "with --invert, every pixel is white or empty" if options.invert else f"every pixel is {dark}"
    if not has_opposite:
        return InputError("has no mass: every pixel is 0, transparent or empty", "check what made it")
    option = "try without --invert" if options.invert else "if dark is the mass, use --invert"
    return InputError(f"has no mass: {cause}", option=option)
