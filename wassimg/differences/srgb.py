"""Colour profiles, and the conversion of colours to sRGB."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from wassimg.measures import Floats
from wassimg.reading.stored import Samples

# x and y of white, red, green and blue, by the codes of ITU-T H.273.
_SRGB_PRIMARIES = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
_PRIMARIES = {
    1: _SRGB_PRIMARIES,
    9: (0.3127, 0.329, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),
    12: (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),
}
_GAMMAS = {4: 1 / 2.2, 5: 1 / 2.8, 8: 1.0} | dict.fromkeys((1, 6, 13, 14, 15))
_ICC_SPACES = {b"GRAY": ("gray", 1), b"RGB ": ("rgb", 3), b"CMYK": ("cmyk", 4)}


class Calibration(NamedTuple):
    """A sample is linear light to the power of `gamma`. None stands for the curve of sRGB."""

    gamma: float | None
    primaries: tuple[float, ...]


Profile = bytes | Calibration | None  # an ICC profile, a PNG's simpler statement, or sRGB


def profile_in_info(info: Mapping[Any, Any]) -> Profile:
    """Return the profile that a decoder's `colour_info` gives, in the order of precedence of PNG."""
    primaries, transfer = info.get("cicp", (0, 0))
    if primaries in _PRIMARIES and transfer in _GAMMAS:
        return _calibration(_GAMMAS[transfer], _PRIMARIES[primaries])
    if info.get("icc_profile"):
        return bytes(info["icc_profile"])
    if "srgb" in info:
        return None
    return _calibration(info.get("gamma") or None, tuple(info.get("chromaticity", _SRGB_PRIMARIES)))


def is_usable(profile: Profile, channels: int) -> bool:
    """Whether a viewer would apply the profile, which it does not if it is damaged or for other channels."""
    with suppress(KeyError, ValueError, RuntimeError, np.linalg.LinAlgError):
        return to_srgb(np.zeros((1, 1, channels), np.uint8), profile).shape == (1, 1, 3)
    return False


def to_srgb(colour: Samples, profile: Profile) -> Samples:
    """Convert rows of gray, RGB or CMYK pixels, of 8 or 16 bits, to red, green and blue of the same depth."""
    white, channels = np.iinfo(colour.dtype).max, colour.shape[-1]
    if isinstance(profile, bytes):
        import imagecodecs

        space, wanted = _ICC_SPACES[profile[16:20]]
        samples = np.array(np.broadcast_to(colour, (*colour.shape[:2], wanted)), order="C")
        return imagecodecs.cms_transform(
            samples[..., 0] if wanted == 1 else samples,
            profile,
            imagecodecs.cms_profile("srgb"),
            colorspace=space,
            outcolorspace="rgb",
        )
    if channels == 4:
        paper = white - colour.astype(np.float32)
        return np.rint(paper[..., :3] * paper[..., 3:] / white).astype(colour.dtype)
    colour = np.broadcast_to(colour, (*colour.shape[:2], 3))
    if profile is None:
        return colour
    levels = np.arange(white + 1) / white
    curve = _linear(levels) if profile.gamma is None else levels ** (1 / profile.gamma)
    mixing = np.linalg.solve(_to_xyz(_SRGB_PRIMARIES), _to_xyz(profile.primaries))
    light = (curve[colour] @ mixing.T).clip(0, 1)
    shown = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(white * shown).astype(colour.dtype)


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
    if len(primaries) != 8 or np.allclose(primaries, _SRGB_PRIMARIES, atol=0.002):
        primaries = _SRGB_PRIMARIES
    return None if (gamma, primaries) == (None, _SRGB_PRIMARIES) else Calibration(gamma, primaries)
