"""A summary of what brightness leaves out of a picture: its colours, its transparency and its profile."""

import hashlib
from collections.abc import Mapping
from typing import Any

from wassimg.measures import Unseen, block_means
from wassimg.reading.stored import StoredImage

_PROFILE_HEADER = 128  # bytes, with the date and the maker
_SRGB = (b"sRGB", "sRGB".encode("utf-16-be"))


def unseen_in(stored: StoredImage, white: float, opaque: float) -> Unseen:
    if len(stored.shape) != 2 or not white > 0:
        return Unseen()
    alpha = stored.alpha if stored.alpha is not None and (stored.alpha != opaque).any() else None
    colour = None
    if stored.colour.shape[-1] > 1:
        weights = None if stored.premultiplied else alpha
        means = block_means(stored.colour, weights)[..., :3] / (white * (1 if weights is None else opaque))
        colour = (means[..., ::2] - means[..., 1:2]) * (-1 if stored.colour.shape[-1] == 4 else 1)
    return Unseen(
        colour, None if alpha is None else block_means(alpha) / opaque, white, _digest(stored.colour_info)
    )


def _digest(info: Mapping[Any, Any]) -> str:
    """Return a text that tells colour profiles apart, and is empty for sRGB."""
    profile, gamma = info.get("icc_profile"), info.get("gamma")
    if not (isinstance(profile, bytes) and profile):
        return "" if gamma is None or "srgb" in info or 0.45 <= gamma < 0.46 else f"gamma {gamma}"
    if any(name in profile for name in _SRGB):
        return ""
    return hashlib.sha256(profile[_PROFILE_HEADER:] or profile).hexdigest()
