"""A summary of what brightness leaves out of a picture: its colours, its transparency and its profile."""

from wassimg.measures import Unseen, block_means
from wassimg.measures.srgb import profile_in_info
from wassimg.reading.stored import StoredImage


def unseen_in(stored: StoredImage, white: float, opaque: float) -> Unseen:
    if len(stored.shape) != 2 or not white > 0:
        return Unseen()
    alpha = stored.alpha if stored.alpha is not None and (stored.alpha != opaque).any() else None
    colour = None
    if stored.colour.shape[-1] > 1:
        weights = None if stored.premultiplied else alpha
        means = block_means(stored.colour, weights)[..., :3] / (white * (1 if weights is None else opaque))
        colour = (means[..., ::2] - means[..., 1:2]) * (-1 if stored.colour.shape[-1] == 4 else 1)
    profile = profile_in_info(stored.colour_info)
    return Unseen(colour, None if alpha is None else block_means(alpha) / opaque, white, profile)
