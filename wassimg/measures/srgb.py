"""Colour profiles, and the conversion of colours to sRGB. Colours outside it lie below 0 or above white."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wassimg.measures.coordinates import Floats
from wassimg.system.imports import importing

Colours: TypeAlias = NDArray[Any]  # rows, columns and channels

# x and y of white, red, green and blue, by the codes of ITU-T H.273.
_SRGB_PRIMARIES = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
_UNSPECIFIED = 2
_PRIMARIES = {
    **dict.fromkeys((1, _UNSPECIFIED), _SRGB_PRIMARIES),
    5: (0.3127, 0.329, 0.64, 0.33, 0.29, 0.6, 0.15, 0.06),
    **dict.fromkeys((6, 7), (0.3127, 0.329, 0.63, 0.34, 0.31, 0.595, 0.155, 0.07)),
    9: (0.3127, 0.329, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    12: (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
}
_GAMMAS = {4: 1 / 2.2, 5: 1 / 2.8, 8: 1.0} | dict.fromkeys((1, _UNSPECIFIED, 6, 13, 14, 15))
_ICC_SPACES = {b"GRAY": ("gray", 1), b"RGB ": ("rgb", 3), b"CMYK": ("cmyk", 4)}
_PROBED_LEVELS = (48, 96, 160, 224)  # of 255; nearer to 0, the rounding of a profile is magnified
_ALIKE_LEVELS = 8  # of 255; the curve of sRGB and a gamma of 2.2 are closer than this


class Calibration(NamedTuple):
    """A sample is linear light to the power of `gamma`. None stands for the curve of sRGB."""

    gamma: float | None
    primaries: tuple[float, ...]


class ColourCodes(NamedTuple):
    """Codes of ITU-T H.273 that are not converted, such as those of HDR."""

    primaries: int
    transfer: int


class ExtendedRange(NamedTuple):
    """sRGB whose samples span more than black to white."""

    lowest: int = -1
    highest: int = 2


EXTENDED = ExtendedRange()  # room for all colours that exist
Profile = bytes | Calibration | ColourCodes | ExtendedRange | None  # bytes are an ICC profile; None is sRGB


def profile_in_info(info: Mapping[Any, Any]) -> Profile:
    """Return the profile that a decoder's `colour_info` gives.

    The codes of a PNG file go before its ICC profile, and those of AVIF and HEIC after it.
    """
    codes, icc, nclx = info.get("cicp"), info.get("icc_profile"), info.get("nclx_profile")
    if nclx and not icc:
        codes = nclx["color_primaries"], nclx["transfer_characteristics"]
    if codes and codes[0] in _PRIMARIES and codes[1] in _GAMMAS:
        return _calibration(_GAMMAS[codes[1]], _PRIMARIES[codes[0]])
    if icc and isinstance(icc, bytes):
        return icc
    if codes or "srgb" in info:
        return ColourCodes(*codes) if codes else None
    return _calibration(info.get("gamma") or None, tuple(info.get("chromaticity", _SRGB_PRIMARIES)))


def is_usable(profile: Profile, channels: int) -> bool:
    """Whether a viewer would apply the profile, which it does not if it is damaged or for other channels."""
    return _converted(np.zeros((1, 1, channels), np.uint8), profile) is not None


@lru_cache(maxsize=16)
def look_alike(first: Profile, second: Profile) -> bool:
    """Whether two profiles show the same samples in nearly the same colours, whatever they are called."""
    if first == second:
        return True
    is_gray = any(isinstance(one, bytes) and one[16:20] == b"GRAY" for one in (first, second))
    channels = 1 if is_gray else 3
    probe = np.stack(np.meshgrid(*[np.array(_PROBED_LEVELS, np.uint8)] * channels), axis=-1)
    own, other = (_converted(probe.reshape(1, -1, channels), one) for one in (first, second))
    return own is not None and other is not None and abs(own.astype(int) - other).max() <= _ALIKE_LEVELS


def to_srgb(colour: Colours, profile: Profile) -> Colours:
    """Convert gray, RGB or CMYK pixels, of 8 or 16 bits, to red, green and blue with the same white.

    With a profile, the result is of a wider, signed type, and is not clipped.
    """
    white, channels = np.iinfo(colour.dtype).max, colour.shape[-1]
    if isinstance(profile, bytes):
        return _by_icc_profile(colour, profile)
    if isinstance(profile, ColourCodes):
        raise ValueError("unknown colour codes")
    if channels == 4:
        paper = white - colour.astype(np.float32)
        return np.rint(paper[..., :3] * paper[..., 3:] / white).astype(colour.dtype)
    colour = np.broadcast_to(colour, (*colour.shape[:2], 3))
    if profile is None:
        return colour
    if isinstance(profile, ExtendedRange):
        return colour.astype(np.int32) * (profile.highest - profile.lowest) + profile.lowest * white
    levels = np.arange(white + 1) / white
    curve = _linear(levels) if profile.gamma is None else levels ** (1 / profile.gamma)
    mixing = np.linalg.solve(_to_xyz(_SRGB_PRIMARIES), _to_xyz(profile.primaries))
    return _encoded(curve[colour] @ mixing.T, white)


def _converted(colour: Colours, profile: Profile) -> Colours | None:
    with suppress(KeyError, ValueError, RuntimeError, np.linalg.LinAlgError):
        if (shown := to_srgb(colour, profile)).shape == (*colour.shape[:2], 3):
            return shown
    return None


def _by_icc_profile(colour: Colours, profile: bytes) -> Colours:
    """LittleCMS clips integers, and at 16 bits it is many levels off. Floats are exact, but slow."""
    with importing():
        import imagecodecs

    space, channels = _ICC_SPACES[profile[16:20]]
    samples = np.array(np.broadcast_to(colour, (*colour.shape[:2], channels)), order="C")

    def transformed(pixels: Colours, target: bytes, dtype: type) -> Colours:
        pixels = pixels[..., 0] if channels == 1 else pixels
        return imagecodecs.cms_transform(
            pixels, profile, target, colorspace=space, outcolorspace="rgb", outdtype=dtype
        )

    def exactly(pixels: Colours) -> Colours:
        return _encoded(transformed(pixels, _linear_srgb(), np.float32), np.iinfo(colour.dtype).max)

    if colour.dtype != np.uint8:
        return exactly(samples)
    quick = transformed(samples, imagecodecs.cms_profile("srgb"), np.uint8)
    red, green, blue = np.moveaxis(quick, 2, 0)
    least, most = np.minimum(np.minimum(red, green), blue), np.maximum(np.maximum(red, green), blue)
    shown, may_be_clipped = quick.astype(np.int32), ((least == 0) | (most == 255)) & (least < most)
    if may_be_clipped.any():
        shown[may_be_clipped] = exactly(samples[may_be_clipped][None])[0]
    return shown


@cache
def _linear_srgb() -> bytes:
    import imagecodecs

    white, *colours = ([x, y, 1] for x, y in np.reshape(_SRGB_PRIMARIES, (4, 2)).tolist())
    return imagecodecs.cms_profile("rgb", whitepoint=white, primaries=np.ravel(colours).tolist(), gamma=1.0)


def _encoded(light: Floats, white: int) -> Colours:
    """Apply the curve of sRGB, mirrored for negative light as in CSS."""
    size = abs(light)
    shown = np.copysign(np.where(size <= 0.0031308, 12.92 * size, 1.055 * size ** (1 / 2.4) - 0.055), light)
    return np.rint(white * shown.clip(*EXTENDED)).astype(np.int32)


def _linear(shown: Floats) -> Floats:
    return np.where(shown <= 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4)


def _to_xyz(primaries: tuple[float, ...]) -> Floats:
    """Return the matrix from linear red, green and blue to XYZ, scaled so that white is (1, 1, 1)."""
    x, y = np.reshape(primaries, (4, 2)).T
    white, *colours = np.column_stack([x, y, 1 - x - y])
    if white.min() <= 0:
        raise ValueError("no white")
    matrix = np.transpose(colours)
    return matrix * np.linalg.solve(matrix, white) / white[:, None]


def _calibration(gamma: float | None, primaries: tuple[float, ...]) -> Calibration | None:
    """Return the calibration, or None for sRGB. Viewers take a gamma of 1/2.2 to mean sRGB."""
    gamma = None if gamma is None or abs(gamma * 2.2 - 1) < 0.01 else gamma
    if len(primaries) != 8 or abs(np.subtract(primaries, _SRGB_PRIMARIES)).max() <= 0.002:
        primaries = _SRGB_PRIMARIES
    return None if (gamma, primaries) == (None, _SRGB_PRIMARIES) else Calibration(gamma, primaries)
