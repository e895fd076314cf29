"""For a proposed offset, find the rectangle that has moved by it, and judge whether that is a move.

The judge is ink, by which we mean the slope of the tones. It ignores the ground that content stands on, so
text is recognised on another stripe of a table, or further down on a gradient. A wrong move can make the list
of changes longer, but hides nothing, since all pixels are scored afterwards.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.differences.appearance import bands
from wassimg.differences.matching import NEW, OLD, SIDES, UNMATCHED, Excerpt, Matching, Move
from wassimg.differences.rectangles import Rect
from wassimg.kernels.types import Bytes

Ink = NDArray[np.int8]

FULL_INK = 63  # of a step from black to white; the difference of two such values fits into a byte
LOOKOUT = 64  # pixels beyond a rectangle in which more of its move is sought
LEAST_SIDE = 18  # pixels, of the longer side of moved content; a digit of ordinary text is smaller
LARGEST_LETTER = 100  # pixels
MOST_LEFT = 0.6  # of a move's ink may stay unexplained, as it does in text that is half a pixel aside
MOST_SLACK = 12  # levels; the default threshold passes a ground that differs by so many
SHORT_MOVE, TRIFLE = 32, 0.01  # pixels; and a share of the unexplained ink
CUT_STEP = 3  # levels between neighbouring lines that show content rather than a plain ground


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
        limits = self._limits(dy, dx)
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
        self._accepted.add(fit)
        area = fit.content.grown(-1, -1)  # ink reaches one pixel beyond its cause
        across = int(abs(fit.dy) >= abs(fit.dx))
        # On a gradient, on stripes or under noise, even the ground differs by some levels.
        old, new = self.excerpt.tones
        apart = _distance(old[area.shifted(-fit.dy, -fit.dx).slices][::3, ::3], new[area.slices][::3, ::3])
        slack = min(max(2 * int(np.quantile(apart, 0.6)), int(apart.any())), MOST_SLACK)
        for axis in (across, 1 - across) * 2:
            area = self._extended(Move(area, fit.dy, fit.dx, area), axis, slack)
        has_gained = self._gains_in(area, fit.dy, fit.dx) > 0
        move = Move(area, fit.dy, fit.dx, Rect.round_mask(has_gained).shifted(area.top, area.left) or area)
        move = move._replace(crops=self._crops(move))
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

    def _limits(self, dy: int, dx: int) -> Rect:
        return self.excerpt.frames[NEW] & self.excerpt.frames[OLD].shifted(dy, dx)

    def _account_for(self, move: Move) -> None:
        for band in bands(move.area.height, move.area.width):
            part = move.area.spanning(0, move.area.top + band.start, move.area.top + band.stop)
            old, new = places = part.shifted(-move.dy, -move.dx).slices, part.slices
            apart = np.abs(self.ink[OLD][old] - self.ink[NEW][new])
            mismatch = _distance(self.excerpt.tones[OLD][old], self.excerpt.tones[NEW][new])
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
            if around.sum() > 1.15 * np.abs(ink[rect.slices]).sum():  # it has a neighbour in its line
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

    def _extended(self, move: Move, axis: int, slack: int) -> Rect:
        """Return the area of a move with the further rows, or columns, that belong to it."""
        (first, last), (start, end) = self._limits(move.dy, move.dx).span(axis), move.area.span(axis)
        start -= self._further_lines(
            move._replace(area=move.area.spanning(axis, first, start)), axis, -1, slack
        )
        end += self._further_lines(move._replace(area=move.area.spanning(axis, end, last)), axis, 1, slack)
        return move.area.spanning(axis, start, end)

    def _further_lines(self, beyond: Move, axis: int, step: int, slack: int) -> int:
        """Count the lines that fit no worse than now, to the end of the blank after the last in need."""

        def outwards(planes: list[Bytes], side: int) -> Bytes:
            return planes[side][beyond.area_in(side).slices].swapaxes(0, axis)[::step]

        old, new = (outwards(self.excerpt.tones, side) for side in SIDES)
        mismatch = [outwards(self._mismatch, side) for side in SIDES]
        offset, count = (beyond.dy, beyond.dx), 0
        is_along = abs(offset[axis]) >= abs(offset[1 - axis])
        while count < len(new):
            lines = slice(count, count + min(count, 256) + 16)
            now = [_above(side[lines], MOST_SLACK) for side in mismatch]
            # Across the move, text that was drawn anew may spill into a line that was blank.
            allowed = np.minimum(*now).sum(axis=1) if is_along else np.sum(now, axis=(0, 2)) // 2
            fits = _above(_distance(old[lines], new[lines]), slack).sum(axis=1) <= allowed
            count += _leading(fits)
            if not fits.all():
                break
        # Among repeated rows, the side that runs ahead would otherwise take the partners of settled pixels.
        ahead = step * offset[axis] * is_along
        if step * offset[axis] > 0 and count == len(new):  # it reaches the edge, and pushes the rest over it
            return count
        sides = [NEW] if ahead > 0 else [OLD] if ahead < 0 else SIDES
        needy = np.flatnonzero(np.any([mismatch[side][:count].any(axis=1) for side in sides], axis=0))
        needed = int(needy[-1]) + 1 if len(needy) else 0
        return needed + _end_of_blank(new[needed:count], slack, reaches_edge=count == len(new))

    def _crops(self, move: Move) -> tuple[tuple[int, Rect], ...]:
        """Return the strips beside a move whose partners would lie beyond an edge of the other page."""
        crops = []
        for side, axis in np.ndindex(2, 2):
            offset, other = move.offset_from(side), move.area_in(1 - side)
            band = move.area_in(side).grown(abs(move.dy), abs(move.dx)) & self.matching.moves[0].area
            (start, end), (first, last) = move.area_in(side).span(axis), band.span(axis)
            page = self.excerpt.whole[1 - side].span(axis)
            if offset[axis] > 0 and other.span(axis)[1] == page[1]:
                crops.append((side, band.spanning(axis, end, last)))
            elif offset[axis] < 0 and other.span(axis)[0] == page[0] and self._is_cut(band, axis):
                crops.append((side, band.spanning(axis, first, start)))
        return tuple((side, strip) for side, strip in crops if strip)

    def _is_cut(self, band: Rect, axis: int) -> bool:
        """Whether the top or left edge runs through content. If not, what comes before a move is inserted."""
        edges = (tones[band.spanning(axis, 0, 3).slices].swapaxes(0, axis) for tones in self.excerpt.tones)
        return any((_distance(lines[1:], lines[:-1]) > CUT_STEP).any(axis=1).all() for lines in edges)


def _ink_of(tones: Bytes) -> Ink:
    """Return the sum of the central differences along both axes, scaled to `FULL_INK`."""
    padded, ink = np.pad(tones, 1, "edge"), np.empty(tones.shape, np.int8)
    for band in bands(*tones.shape):
        part = padded[band.start : band.stop + 2].astype(np.int16)
        slope = part[2:, 1:-1] - part[:-2, 1:-1] + part[1:-1, 2:] - part[1:-1, :-2]
        ink[band] = ((slope + 2) >> 2).clip(-FULL_INK, FULL_INK)
        ink[band] *= np.abs(ink[band]) > MOST_SLACK // 4  # the edge of a faint stripe is no content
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


def _distance(first: Bytes, second: Bytes) -> Bytes:
    return np.maximum(first, second) - np.minimum(first, second)


def _above(levels: Bytes, slack: int) -> Bytes:
    return levels * (levels > slack)


def _end_of_blank(lines: Bytes, slack: int, *, reaches_edge: bool) -> int:
    """Count the lines up to the longest stretch of equal ones that starts within a letter's size, and in it.

    A seam right beside other content would cut through the ink of that, so it ends two lines short.
    """
    changes = np.flatnonzero(_distance(lines[1:], lines[:-1]).max(axis=1) > slack) + 1
    starts, ends = np.append(0, changes), np.append(changes, len(lines))
    longest = (ends - starts)[starts < LEAST_SIDE].argmax()
    return int(max(ends[longest] - 2 * (not reaches_edge or ends[longest] < len(lines)), starts[longest]))


def _leading(flags: NDArray[np.bool_]) -> int:
    """Count the true values before the first false one."""
    return int(np.append(flags, False).argmin())
