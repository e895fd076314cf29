"""Letters that a matching has torn from their word, and has given a partner in another line.

Rows of a table have signs and digits in common, so one that was lost can find its like in a new row.
"""

import numpy as np

from wassimg.differences.fitting import CLEAR_INK, LEAST_SIDE, Fitter
from wassimg.differences.matching import SIDES, UNMATCHED
from wassimg.differences.rectangles import Rect
from wassimg.kernels.types import Flags
from wassimg.transport.problems.grouping import Integers, groups_of

LETTER_REACH = 1, 2  # rows and columns within which ink is of one word; a space is wider
LEAST_LINE = 8  # pixels from one line of text to the next


def unmatch_torn_letters(fitter: Fitter) -> None:
    """Unmatch each torn letter that is missing at the offset which suits the rest of its word."""
    for side in SIDES:
        for move in fitter.matching.moves[1:]:
            area = move.area_in(side)
            for edge in area.span(1):
                window = area.spanning(1, edge, edge).grown(LEAST_SIDE, 2 * LEAST_SIDE)
                _check_words(fitter, side, window & fitter.excerpt.frames[side])


def _check_words(fitter: Fitter, side: int, window: Rect) -> None:
    """Do so for the words in a window whose pixels have moved to different lines."""
    moves, labels = fitter.matching.moves, fitter.matching.labels[side]
    is_ink = (np.abs(fitter.ink[side][window.slices]) >= CLEAR_INK) & (labels[window.slices] != UNMATCHED)
    pixels = np.array(np.nonzero(is_ink)) + np.array(window[:2])[:, None]
    owners = labels[tuple(pixels)] - 1
    dy = np.array([move.dy for move in moves])[owners]
    if not len(dy) or np.ptp(dy) < LEAST_LINE:
        return
    words = groups_of(pixels, LETTER_REACH)
    first_dy = dy[np.unique(words, return_index=True)[1]]
    for word in np.unique(words[dy != first_dy[words]]):
        own, own_dy = pixels[:, words == word], dy[words == word]
        rivals = [moves[owner] for owner in np.unique(owners[words == word])]
        losses = [_is_lost(fitter, side, own, move.offset_from(side)) for move in rivals]
        best = int(np.argmin(np.sum(losses, axis=1)))
        is_torn = np.abs(own_dy - rivals[best].dy) >= LEAST_LINE
        # Taller things are frames that the word touches.
        if is_torn.any() and np.ptp(own[0, is_torn]) < LEAST_SIDE:
            labels[tuple(own[:, is_torn & losses[best]])] = UNMATCHED


def _is_lost(fitter: Fitter, side: int, pixels: Integers, offset: tuple[int, int]) -> Flags:
    """Tell which of these pixels have other ink at that offset, as far as that can be seen."""
    there = pixels + np.array(offset)[:, None]
    is_lost = fitter.excerpt.frames[1 - side].holds(there)
    for rect in fitter.excerpt.ignored:
        is_lost &= ~rect.holds(there)
    own, other = fitter.ink[side][tuple(pixels[:, is_lost])], fitter.ink[1 - side][tuple(there[:, is_lost])]
    is_lost[is_lost] = np.abs(own - other) > np.abs(own) // 2
    return is_lost
