"""For a proposed offset, find the rectangle that has moved by it, and judge whether that is a move.

The judge is ink, by which we mean the slope of the tones. It ignores the ground that content stands on, so
text is recognised on another stripe of a table, or further down on a gradient. All pixels are scored against
their partners afterwards, so a wrong move hides an edit only by finding an equal partner for it elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.differences.appearance import bands
from wassimg.differences.extending import FAINT_STEP, distance, extended
from wassimg.differences.matching import NEW, OLD, SIDES, UNMATCHED, Excerpt, Matching, Move
from wassimg.differences.rectangles import Rect
from wassimg.kernels.types import Bytes

Ink = NDArray[np.int8]

FULL_INK = 63  # of a step from black to white; the difference of two such values fits into a byte
LOOKOUT = 64  # pixels beyond a rectangle in which more of its move is sought
CLEAR_INK = 5  # a step of 20 levels
LEAST_SIDE = 18  # pixels, of the longer side of moved content; a digit of ordinary text is smaller
LARGEST_LETTER = 100  # pixels
MOST_LEFT = 0.6  # of a move's ink may stay unexplained, as it does in text that is half a pixel aside
SHORT_MOVE = 32  # pixels; a match within them is no chance
TRIFLE = 0.01  # of the unexplained ink
NEIGHBOUR = 0.15  # of a letter's ink; more than that close beside it is the next letter


class Fit(NamedTuple):
    gain: int  # the ink that the move explains
    dy: int
    dx: int
    content: Rect  # in the new page


class Fitter:
    """A matching that grows move by move, with what it leaves unexplained in each page."""

    def __init__(self, excerpt: Excerpt) -> None:
        self.excerpt, self.matching = excerpt, Matching(excerpt)
        self.ink = [_ink_of(tones) for tones in excerpt.tones]
        for ink in self.ink:
            for rect in excerpt.ignored:
                ink[rect.slices] = 0
        self.unexplained = [np.abs(ink) for ink in self.ink]
        # How far each tone is from its partner's. Without a partner, its ink stands in for that.
        self._mismatch = [_mismatch_alone(amount) for amount in self.unexplained]
        self._account_for(self.matching.moves[0])
        self._accepted: set[Fit] = set()
        self.work = 0  # pixels that have been looked at

    def gains(self, old: Any, new: Any) -> Ink:
        """Return by how much the unexplained ink would fall if the pixels at these indices were partners.

        The side that gains less counts, so a copy gains nothing.
        """
        inks = self.ink[OLD][old], self.ink[NEW][new]
        apart = np.abs(inks[OLD] - inks[NEW])
        before = self.unexplained[OLD][old], self.unexplained[NEW][new]
        return np.minimum(*(before[side] - np.minimum(apart, np.abs(inks[side])) for side in SIDES))

    def fit(self, dy: int, dx: int, seed: Rect) -> Fit | None:
        """Return the rectangle near a seed in the new page that gains most, if that is a move."""
        limits = self.excerpt.overlap(dy, dx)
        content, window, gain = seed & limits, Rect(0, 0, 0, 0), 0
        while content and (wanted := content.grown(LOOKOUT, LOOKOUT) & limits) != wanted & window:
            window = wanted.grown(content.height, content.width) & limits
            self.work += window.size
            gains = self._gains_in(window, dy, dx)
            found, more = _heaviest_rectangle(gains, content.shifted(-window.top, -window.left))
            if more <= gain:
                break
            content, gain = found.shifted(window.top, window.left), more
        fit = Fit(gain, dy, dx, content)
        if not gain or min(content.height, content.width) < 3 or fit in self._accepted:  # a seam, or a cycle
            return None
        is_move = self._is_intact(fit) and (
            self._adjoins(fit) or (self._is_word(fit) and not self._is_chance(fit))
        )
        return fit if is_move and self._spoilt_by(fit) < gain else None

    def accept(self, fit: Fit) -> None:
        """Add its move to the matching."""
        self._accepted.add(fit)
        area = fit.content.grown(-1, -1)  # ink reaches one pixel beyond its cause
        move = extended(self.excerpt, self._mismatch, Move(area, fit.dy, fit.dx, area))
        if gained := Rect.round_mask(self._gains_in(move.area, fit.dy, fit.dx) > 0):
            move = move._replace(content=gained.shifted(move.area.top, move.area.left))
        for side, rect, is_orphan in self.matching.add(move):
            amount = np.abs(self.ink[side][rect.slices])
            np.copyto(self.unexplained[side][rect.slices], amount, where=is_orphan)
            np.copyto(self._mismatch[side][rect.slices], _mismatch_alone(amount), where=is_orphan)
        self._account_for(move)
        for side, strip in move.crops:
            self.unexplained[side][strip.slices] *= self.matching.labels[side][strip.slices] != UNMATCHED

    def _gains_in(self, rect: Rect, dy: int, dx: int) -> Ink:
        gains = np.empty((rect.height, rect.width), np.int8)
        for band in bands(*gains.shape):
            part = rect.spanning(0, rect.top + band.start, rect.top + band.stop)
            gains[band] = self.gains(part.shifted(-dy, -dx).slices, part.slices)
        return gains

    def _account_for(self, move: Move) -> None:
        for band in bands(move.area.height, move.area.width):
            part = move.area.spanning(0, move.area.top + band.start, move.area.top + band.stop)
            old, new = places = part.shifted(-move.dy, -move.dx).slices, part.slices
            apart = np.abs(self.ink[OLD][old] - self.ink[NEW][new])
            mismatch = distance(self.excerpt.tones[OLD][old], self.excerpt.tones[NEW][new])
            for side, place in enumerate(places):
                np.minimum(apart, np.abs(self.ink[side][place]), out=self.unexplained[side][place])
                self._mismatch[side][place] = mismatch

    def _is_intact(self, fit: Fit) -> bool:
        old = self.ink[OLD][fit.content.shifted(-fit.dy, -fit.dx).slices]
        new = self.ink[NEW][fit.content.slices]
        amount = np.maximum(np.abs(old), np.abs(new))
        left = np.minimum(np.abs(old - new), amount).sum()
        return bool(left <= MOST_LEFT * amount.sum() and left <= 2 * fit.gain)

    def _spoilt_by(self, fit: Fit) -> int:
        """Return the ink that earlier moves explain, and that would lose its partners."""
        move, spoilt = Move(fit.content, fit.dy, fit.dx, fit.content), 0
        for side in SIDES:
            for earlier, rect, is_taken in self.matching.parts(side, move.area_in(side)):
                if earlier is not self.matching.moves[0]:
                    partners = rect.shifted(*earlier.offset_from(side))
                    is_taken[move.area_in(1 - side).shifted(-partners.top, -partners.left).slices] = False
                    ink, left = (planes[1 - side][partners.slices] for planes in (self.ink, self.unexplained))
                    spoilt += int((np.abs(ink) - left).sum(where=is_taken))
        return spoilt

    def _is_word(self, fit: Fit) -> bool:
        """Whether it is more than a letter or two of a word, which could change places to another meaning."""
        box = fit.content
        if max(box.height, box.width) < LEAST_SIDE:
            return False
        if box.width >= 2 * box.height or box.height > LARGEST_LETTER:
            return True
        for ink, rect in zip(self.ink, (box.shifted(-fit.dy, -fit.dx), box), strict=True):
            around = np.abs(ink[rect.grown(0, box.height // 3).slices])
            if around.sum() > (1 + NEIGHBOUR) * np.abs(ink[rect.slices]).sum():
                return False
        return True

    def _is_chance(self, fit: Fit) -> bool:
        """Whether it is a trifle from afar. Unrelated texts have many syllables in common."""
        if not fit.dx or max(abs(fit.dy), abs(fit.dx)) <= SHORT_MOVE:
            return False
        return bool(fit.gain < TRIFLE * 5 * self.unexplained[NEW][::5].sum())

    def _adjoins(self, fit: Fit) -> bool:
        """Whether it continues a move that has been found."""
        near = fit.content.grown(LEAST_SIDE, LEAST_SIDE)
        return any(
            (move.dy, move.dx) == (fit.dy, fit.dx) and move.area & near for move in self.matching.moves
        )


def _ink_of(tones: Bytes) -> Ink:
    """Return the sum of the central differences along both axes, scaled to `FULL_INK`."""
    padded, ink = np.pad(tones, 1, "edge"), np.empty(tones.shape, np.int8)
    for band in bands(*tones.shape):
        part = padded[band.start : band.stop + 2].astype(np.int16)
        slope = part[2:, 1:-1] - part[:-2, 1:-1] + part[1:-1, 2:] - part[1:-1, :-2]
        ink[band] = ((slope + 2) >> 2).clip(-FULL_INK, FULL_INK)
        ink[band] *= np.abs(ink[band]) > FAINT_STEP // 4  # the edge of a faint stripe is no content
    return ink


def _mismatch_alone(amount: Ink) -> Bytes:
    return (2 * amount + 1).view(np.uint8)


def _heaviest_rectangle(gains: Ink, seed: Rect) -> tuple[Rect, int]:
    """Return a rectangle whose sum no other rows and no other columns would raise, and that sum."""
    best, total = seed, 0
    while True:
        top, bottom, _ = _heaviest_run(gains[:, best.left : best.right].sum(axis=1, dtype=np.int32))
        left, right, more = _heaviest_run(gains[top:bottom].sum(axis=0, dtype=np.int32))
        if more <= total:
            return best, total
        is_settled = (left, right) == best.span(1)
        best, total = Rect(top, left, bottom, right), more
        if is_settled:
            return best, total


def _heaviest_run(values: NDArray[np.int32]) -> tuple[int, int, int]:
    """Return the start, the end and the sum of the shortest run with the largest sum."""
    sums = np.append(0, values).cumsum()
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    start = end - int(sums[end::-1].argmin())
    return start, end, int(sums[end] - sums[start])
