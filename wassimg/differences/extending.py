"""From the content of a move to its whole area, and to the strips that it takes across an edge."""

from typing import NamedTuple

import numpy as np

from wassimg.differences.matching import NEW, OLD, SIDES, Excerpt, Move
from wassimg.differences.rectangles import Rect
from wassimg.kernels.types import Bytes, Flags

FAINT_STEP = 12  # levels; the default threshold passes a ground that differs by so many
BLANK_WITHIN = 18  # lines after the content, in which the blank space at its seam must start
CUT_STEP = 3  # levels between neighbouring lines that show content rather than a plain ground


def extended(excerpt: Excerpt, mismatch: list[Bytes], move: Move) -> Move:
    """Return a move with the further rows and columns that belong to it, and with what it crops.

    `mismatch` tells for both pages how far each tone is from that of its present partner.
    """
    old, new = (excerpt.tones[side][move.area_in(side).slices][::3, ::3] for side in SIDES)
    apart = distance(old, new)
    slack = min(max(2 * int(np.quantile(apart, 0.6)), int(apart.any())), FAINT_STEP)
    reach, limits = Reach(excerpt.tones, mismatch, slack), excerpt.overlap(move.dy, move.dx)
    across = int(abs(move.dy) >= abs(move.dx))
    for axis in (across, 1 - across) * 2:
        (first, last), (start, end) = limits.span(axis), move.area.span(axis)
        start -= reach.lines(move._replace(area=move.area.spanning(axis, first, start)), axis, -1)
        end += reach.lines(move._replace(area=move.area.spanning(axis, end, last)), axis, 1)
        move = move._replace(area=move.area.spanning(axis, start, end))
    return move._replace(crops=_crops(excerpt, move))


def distance(first: Bytes, second: Bytes) -> Bytes:
    return np.maximum(first, second) - np.minimum(first, second)


class Reach(NamedTuple):
    """Tells how far a move goes on."""

    tones: list[Bytes]
    mismatch: list[Bytes]
    slack: int  # levels by which even its ground differs, on a gradient, on stripes or under noise

    def lines(self, beyond: Move, axis: int, step: int) -> int:
        """Count the lines to take from an area beside the move, going outwards by `step`.

        They fit no worse than they do now, and end in the blank space after the last one that needs the move.
        """

        def outwards(planes: list[Bytes]) -> list[Bytes]:
            return [planes[side][beyond.area_in(side).slices].swapaxes(0, axis)[::step] for side in SIDES]

        (old, new), mismatch = outwards(self.tones), outwards(self.mismatch)
        offset, count = (beyond.dy, beyond.dx), 0
        is_along = abs(offset[axis]) >= abs(offset[1 - axis])
        while count < len(new):
            lines = slice(count, count + min(count, 256) + 16)
            now = [_above(side[lines], FAINT_STEP) for side in mismatch]
            # Across the move, text that was drawn anew may spill into a line that was blank.
            allowed = np.minimum(*now).sum(axis=1) if is_along else np.sum(now, axis=(0, 2)) // 2
            fits = _above(distance(old[lines], new[lines]), self.slack).sum(axis=1) <= allowed
            count += _leading(fits)
            if not fits.all():
                break
        ahead, reaches_edge = step * offset[axis], count == len(new)
        if ahead > 0 and reaches_edge:  # it pushes the rest over that edge
            return count
        # Among repeated rows, the side that runs ahead would otherwise take the partners of settled pixels.
        sides = SIDES if not (ahead and is_along) else [NEW] if ahead > 0 else [OLD]
        needy = np.flatnonzero(np.any([mismatch[side][:count].any(axis=1) for side in sides], axis=0))
        needed = int(needy[-1]) + 1 if len(needy) else 0
        return needed + self._seam(new[needed:count], reaches_edge=reaches_edge)

    def _seam(self, lines: Bytes, *, reaches_edge: bool) -> int:
        """Return the end of the longest stretch of equal lines among those that start near the first.

        A seam right beside other content would cut through the ink of that, so it stays two lines away.
        """
        changes = np.flatnonzero(distance(lines[1:], lines[:-1]).max(axis=1) > self.slack) + 1
        starts, ends = np.append(0, changes), np.append(changes, len(lines))
        longest = (ends - starts)[starts < BLANK_WITHIN].argmax()
        start, end = int(starts[longest]), int(ends[longest])
        return end if reaches_edge and end == len(lines) else max(end - 2, start)


def _crops(excerpt: Excerpt, move: Move) -> tuple[tuple[int, Rect], ...]:
    """Return the strips beside a move whose partners would lie beyond an edge of the other page."""
    crops = []
    for side, axis in np.ndindex(2, 2):
        offset, other = move.offset_from(side), move.area_in(1 - side)
        band = move.area_in(side).grown(abs(move.dy), abs(move.dx)) & excerpt.overlap(0, 0)
        (start, end), (first, last) = move.area_in(side).span(axis), band.span(axis)
        page = excerpt.whole[1 - side].span(axis)
        if offset[axis] > 0 and other.span(axis)[1] == page[1]:
            crops.append((side, band.spanning(axis, end, last)))
        elif offset[axis] < 0 and other.span(axis)[0] == page[0] and _is_cut(excerpt, band, axis):
            crops.append((side, band.spanning(axis, first, start)))
    return tuple((side, strip) for side, strip in crops if strip)


def _is_cut(excerpt: Excerpt, band: Rect, axis: int) -> bool:
    """Whether the top or left edge runs through content. If not, what comes before a move is inserted."""
    edges = (tones[band.spanning(axis, 0, 3).slices].swapaxes(0, axis) for tones in excerpt.tones)
    return any((distance(lines[1:], lines[:-1]) > CUT_STEP).any(axis=1).all() for lines in edges)


def _above(levels: Bytes, least: int) -> Bytes:
    return levels * (levels > least)


def _leading(flags: Flags) -> int:
    """Count the true values before the first false one."""
    return int(np.append(flags, False).argmin())
