"""What is left of the differences when moves are undone.

Each pixel is scored against its partner. One without a partner lies in space that a move has opened or
closed, and is scored against the background that would fill this space.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wassimg.differences.appearance import Appearance, bands
from wassimg.differences.matching import NEW, OLD, SIDES, UNMATCHED, Excerpt, Matching
from wassimg.differences.rectangles import Rect
from wassimg.differences.regions import Findings, uncovered, worst_first
from wassimg.differences.scoring import Scorer
from wassimg.kernels.types import Bytes, Flags
from wassimg.reading.stored import Samples
from wassimg.results import Region
from wassimg.transport.problems.grouping import Integers, Runs

GROUND_PIXELS = 31  # beyond the end of a gap, which tell its background
GROUND_SHARE = 0.1  # of the pixels have a tone if it is that of a ground
VISIBLE = 12  # levels by which cropped content stands out from its background


class Remainder(NamedTuple):
    """The differences that a matching leaves."""

    matching: Matching
    found: tuple[Findings, Findings]  # what only the old page has; and all the rest, in the new page
    cropped: tuple[tuple[Rect, tuple[int, int]], ...] = ()  # the box of each, and its dy and dx


class Converted(Appearance):
    """A page whose samples are those that are shown, so that they can be mixed with another page's."""

    @classmethod
    def of(cls, page: Appearance) -> "Converted":
        planes = np.empty((4, *page.shape), np.int32)
        for band in bands(*page.shape):
            planes[:, band] = page.shown(band)
        return cls(np.moveaxis(planes[:3], 0, 2), planes[3])

    def shown(self, index: Any) -> Samples:
        return np.array([*np.moveaxis(self.colour[index], -1, 0), _alpha_of(self)[index]])


def remainder_of(excerpt: Excerpt, matching: Matching, scorer: Scorer, spare_lines: int) -> Remainder:
    """Score what a matching leaves. Up to `spare_lines` blank lines at the end of a page are no change."""
    pages = excerpt.pages
    is_encoded_alike = pages[OLD].encoding == pages[NEW].encoding
    if not is_encoded_alike:
        pages = Converted.of(pages[OLD]), Converted.of(pages[NEW])
    found, cropped = [], []
    for side in SIDES:
        page, tones = pages[side], excerpt.tones[side]
        expected = _copy(page, with_alpha=any(one.alpha is not None for one in pages))
        is_gap = matching.labels[side] == UNMATCHED
        for move in matching.moves:
            for strip in (strip for crop_side, strip in move.crops if crop_side == side):
                if content := _content_of(tones, is_gap, strip):
                    cropped.append((content, (move.dy, move.dx)))
                is_gap[strip.slices] = False
        growth = _growth(excerpt, side, is_gap, spare_lines)
        for region in growth:
            is_gap[Rect.of_region(region).slices] = False
        _fill_gaps(expected, page, tones, is_gap)
        if side == NEW:
            _copy_partners(expected, pages[OLD], matching, excerpt.ignored)
        score, regions, is_finished = scorer.findings(
            scorer.unequal(expected, page, excerpt.ignored, is_rounded=not is_encoded_alike)
        )
        found.append(Findings(1.0 if growth else score, worst_first([*growth, *regions]), is_finished))
    return Remainder(matching, (found[OLD], found[NEW]), tuple(cropped))


def _copy(page: Appearance, *, with_alpha: bool) -> Appearance:
    alpha = np.array(_alpha_of(page)) if with_alpha else None
    return replace(page, colour=page.colour.copy(), alpha=alpha)


def _alpha_of(page: Appearance) -> Samples:
    if page.alpha is not None:
        return page.alpha
    return np.broadcast_to(page.colour.dtype.type(np.iinfo(page.colour.dtype).max), page.shape)


def _planes(target: Appearance, source: Appearance) -> Iterator[tuple[Samples, Samples]]:
    yield target.colour, source.colour
    if target.alpha is not None:
        yield target.alpha[..., None], _alpha_of(source)[..., None]


def _copy_partners(
    expected: Appearance, old: Appearance, matching: Matching, ignored: tuple[Rect, ...]
) -> None:
    for move, rect, is_matched in matching.parts(NEW, Rect.of_shape(expected.shape)):
        source = rect.shifted(-move.dy, -move.dx)
        for one in ignored:  # what was ignored stays so where it has moved to
            is_matched[one.shifted(-source.top, -source.left).slices] = False
        for target, samples in _planes(expected, old):
            for channel in range(target.shape[2]):
                np.copyto(
                    target[..., channel][rect.slices], samples[..., channel][source.slices], where=is_matched
                )


def _content_of(tones: Bytes, is_gap: Flags, strip: Rect) -> Rect:
    """Return the box round what is not background in the unmatched part of a strip."""
    part, counts = tones[strip.slices], is_gap[strip.slices]
    ground = np.bincount(part[counts], minlength=1).argmax()
    stands_out = counts & (np.abs(part.astype(np.int16) - int(ground)) > VISIBLE)
    return Rect.round_mask(stands_out).shifted(strip.top, strip.left)


def _growth(excerpt: Excerpt, side: int, is_gap: Flags, spare_lines: int) -> list[Region]:
    """Return the strips at the end of a page that the other lacks, and into which nothing has moved."""
    reached, other = list(is_gap.shape), excerpt.pages[1 - side].shape
    for axis in (0, 1):
        used = np.flatnonzero(~is_gap.swapaxes(0, axis)[other[axis] :].all(axis=1))
        end = other[axis] + (int(used[-1]) + 1 if len(used) else 0)
        if reached[axis] - end > spare_lines:
            reached[axis] = end
    return uncovered(is_gap.shape, tuple(reached), tuple(rect.xywh for rect in excerpt.ignored))


def _fill_gaps(expected: Appearance, page: Appearance, tones: Bytes, is_gap: Flags) -> None:
    """Continue the background into the gaps, from above, below, left or right, whichever fits best.

    Each run of a row or column takes one colour. So borders and columns of colour go on through a gap, but
    dark text does not pass for part of a dark bar beside it.
    """
    misfit, sample = np.full(tones.shape, 255, np.uint8), tones[::5, ::5]
    is_ground = np.bincount(sample.ravel(), minlength=256) >= GROUND_SHARE * sample.size
    for axis in (0, 1):
        lines = Rect.round_mask(is_gap).span(axis)
        gaps, levels, best = is_gap.swapaxes(0, axis), tones.swapaxes(0, axis), misfit.swapaxes(0, axis)
        for band in bands(lines[1] - lines[0], gaps.shape[1]):
            first = lines[0] + band.start
            rows, starts, stops = Runs.of(gaps[first : lines[0] + band.stop])
            if not len(rows):
                continue
            runs, lengths = Runs(rows + first, starts, stops), stops - starts
            y = runs.rows.repeat(lengths)
            x = np.arange(len(y)) + (stops - lengths.cumsum()).repeat(lengths)
            sources, misfits = (
                values.repeat(lengths) for values in _grounds(levels, runs, levels[y, x], is_ground)
            )
            is_better = misfits < best[y, x]
            y, x, sources = y[is_better], x[is_better], sources[is_better]
            best[y, x] = misfits[is_better]
            for target, samples in _planes(expected, page):
                target.swapaxes(0, axis)[y, x] = samples.swapaxes(0, axis)[y, sources]


def _grounds(tones: Bytes, runs: Runs, inside: Bytes, is_ground: Flags) -> tuple[Integers, Integers]:
    """Return for each run the column of its background, and the mean distance of its tones from that.

    That is the pixel next to it if this has a tone of the page's ground, and else the median of the next
    pixels. So it is never a rule or a stroke, which could then grow unnoticed.
    """
    lengths, outwards = runs.stops - runs.starts, np.arange(GROUND_PIXELS)
    columns, misfits = [], []
    for beyond in (runs.starts[:, None] - 1 - outwards, runs.stops[:, None] + outwards):
        within = beyond.clip(0, tones.shape[1] - 1)
        outside = tones[runs.rows[:, None], within]
        median = outside.argsort(axis=1, kind="stable")[:, GROUND_PIXELS // 2]
        columns.append(within[np.arange(len(median)), np.where(is_ground[outside[:, 0]], 0, median)])
        distances = np.abs(tones[runs.rows, columns[-1]].astype(np.intp).repeat(lengths) - inside)
        mean = -(-np.add.reduceat(distances, lengths.cumsum() - lengths) // lengths)
        misfits.append(np.where(beyond[:, 0] == within[:, 0], mean.clip(max=254), 255))
    return np.where(misfits[0] <= misfits[1], *columns), np.minimum(*misfits)
