"""The detail score, which is high where ink has appeared or vanished with none like it within a pixel."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wassimg.differences.appearance import WHITE
from wassimg.kernels.types import Singles
from wassimg.reading.stored import Samples
from wassimg.transport.problems.grouping import Integers

MOST_DETAIL = 0.09  # below 0.1, so that thresholds from there on see the cost of transport alone
LEAST_CONTRAST = 0.3  # of white; against less, faint noise on a plain ground would count as ink
CONTRAST_RADIUS = 3  # pixels
BAND_ROWS = 64


def detail_scores(
    shape: tuple[int, int], pixels: Integers, both_at: Callable[[Any], tuple[Samples, Samples]]
) -> Singles:
    """Return `MOST_DETAIL` times excess over contrast at each pixel, which come in reading order.

    The excess is how far a value lies outside the range of the other picture's 3 x 3 neighbours, in the
    channel and the direction for which that is largest. The contrast is the largest range of a channel in
    both pictures within 7 x 7. `both_at` gives the channels of both pictures at an index.
    """
    scores = np.empty(pixels.shape[1], np.float32)
    starts = np.searchsorted(pixels[0], np.arange(0, shape[0] + BAND_ROWS, BAND_ROWS))
    for band in map(slice, starts[:-1], starts[1:]):
        if band.start == band.stop:
            continue
        (rows, y), (columns, x) = map(_lines_near, pixels[:, band], shape)
        old, new = both_at(np.ix_(rows, columns))
        highs = [spread(side, 1, np.maximum) for side in (old, new)]
        lows = [spread(side, 1, np.minimum) for side in (old, new)]
        above, below = np.maximum(new - highs[0], old - highs[1]), np.maximum(lows[0] - new, lows[1] - old)
        excess = np.maximum(above, below).max(axis=0)[y, x].clip(0)
        high = spread(np.maximum(*highs), CONTRAST_RADIUS - 1, np.maximum)
        low = spread(np.minimum(*lows), CONTRAST_RADIUS - 1, np.minimum)
        contrast = np.maximum((high - low).max(axis=0)[y, x], LEAST_CONTRAST * WHITE)
        scores[band] = MOST_DETAIL * excess / contrast
    return scores


def least_difference(score: float) -> float:
    """Return the difference of two values below which their pixel cannot have this detail score."""
    return score / MOST_DETAIL * LEAST_CONTRAST * WHITE


def spread(values: Samples, radius: int, extreme: np.ufunc) -> Samples:
    """Return the maximum or the minimum within a square round each pixel, over the last two axes."""
    for _ in range(2):
        reach = 0
        while step := min(reach + 1, radius - reach):
            wider = values.copy(order="K")
            extreme(values[..., step:], values[..., :-step], out=wider[..., step:])
            extreme(wider[..., :-step], values[..., step:], out=wider[..., :-step])
            values, reach = wider, reach + step
        values = values.swapaxes(-1, -2)
    return values


def _lines_near(lines: Integers, count: int) -> tuple[Integers, Integers]:
    """Return the rows or columns that the score of these depends on, and the place of each among them."""
    is_given = np.zeros((1, count), bool)
    is_given[0, lines] = True
    is_near = spread(is_given, CONTRAST_RADIUS, np.maximum)[0]
    return np.flatnonzero(is_near), np.cumsum(is_near)[lines] - 1
