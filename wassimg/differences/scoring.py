"""The pixels in which two pages differ, and the score and the regions of these."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from wassimg.differences.appearance import WHITE, Appearance, bands
from wassimg.differences.detail import MOST_DETAIL, detail_scores, least_difference
from wassimg.differences.options import BACKGROUNDS, DiffOptions
from wassimg.differences.rectangles import Rect
from wassimg.differences.regions import Findings, find_regions
from wassimg.kernels.types import Singles
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.reading.stored import Samples
from wassimg.transport.problems.grouping import Integers

HALF_A_STEP = WHITE // 510  # of 8 bits


def at_one_scale(old: Appearance, new: Appearance) -> tuple[Appearance, Appearance]:
    """Reduce a page that is the same whole multiple of the other in both directions."""
    for large, small in ((old, new), (new, old)):
        factor = large.shape[0] // small.shape[0]
        if factor > 1 and large.shape == (factor * small.shape[0], factor * small.shape[1]):
            return (old.reduced(factor), new) if large is old else (old, new.reduced(factor))
    return old, new


class Unequal(NamedTuple):
    """The pixels that look different, among those that two pages have in common."""

    pages: tuple[Appearance, Appearance]
    shape: tuple[int, int]
    levels: list[int]  # of the backgrounds
    pixels: Integers  # in reading order
    differences: Samples  # old minus new, by channel and background

    @property
    def box(self) -> Rect:
        return Rect.round_pixels(self.pixels) if self.pixels.size else Rect(0, 0, 0, 0)

    def details(self, least: float) -> Singles:
        """Return the detail score of each pixel, or 0 where it cannot be above `least`."""

        def both_at(index: Any) -> tuple[Samples, Samples]:
            old, new = (_over(page.shown(index), self.levels) for page in self.pages)
            return old, new

        scores = np.zeros(self.pixels.shape[1], np.float32)
        if least < MOST_DETAIL:
            is_large = np.abs(self.differences).max(axis=0) >= least_difference(least)
            scores[is_large] = detail_scores(self.shape, self.pixels[:, is_large], both_at)
        return scores


class Scorer(NamedTuple):
    """Compares pages that are aligned at the top left, pixel by pixel."""

    options: DiffOptions
    workers: Workers

    def unequal(
        self, old: Appearance, new: Appearance, ignored: Sequence[Rect], *, is_rounded: bool = False
    ) -> Unequal:
        """`is_rounded` says that the pages were converted from different encodings."""
        shape = min(old.shape[0], new.shape[0]), min(old.shape[1], new.shape[1])
        grounds = [self.options.background] if self.options.background else list(BACKGROUNDS)
        if old.alpha is None and new.alpha is None:
            grounds = grounds[:1]
        levels = [WHITE * (ground == "white") for ground in grounds]
        parts = (
            _differences(old, new, np.s_[band, : shape[1]], levels, ignored, is_rounded)
            for band in bands(*shape)
        )
        pixels, differences = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
        return Unequal((old, new), shape, levels, pixels, differences)

    def findings(self, unequal: Unequal) -> Findings:
        """Return the larger of the transport score and the detail score, and where either is too high."""
        channels, options = _distinct(unequal.differences), self.options
        return find_regions(
            unequal.shape,
            unequal.pixels,
            channels,
            options.threshold,
            self.workers,
            options.time_limit,
            unequal.details,
        )


def _differences(
    old: Appearance,
    new: Appearance,
    band: tuple[slice, slice],
    levels: list[int],
    ignored: Sequence[Rect],
    is_rounded: bool,
) -> tuple[Integers, Samples]:
    """Return the pixels of a band that look different, and old minus new by channel and background."""
    is_encoded_alike, top = old.encoding == new.encoding, band[0].start
    may_differ = _unequal_samples(old, new, band) if is_encoded_alike else _unequal_colours(old, new, band)
    for rect in ignored:
        may_differ[rect.shifted(-top, 0).slices] = False
    rows, columns = np.divmod(np.flatnonzero(may_differ), may_differ.shape[1])
    if not len(rows):
        return np.empty((2, 0), np.intp), np.empty((3 * len(levels), 0), np.int32)
    before, after = (_over(page.shown((rows + top, columns)), levels) for page in (old, new))
    differences = (before - after).clip(-WHITE, WHITE)  # colours outside sRGB may lie further apart
    if is_rounded or not is_encoded_alike:  # then neither could have come closer to the other
        differences[abs(differences) <= HALF_A_STEP] = 0
    differs = differences.any(axis=0)
    return np.array([rows[differs] + top, columns[differs]]), differences[:, differs]


def _unequal_samples(old: Appearance, new: Appearance, band: tuple[slice, slice]) -> Samples:
    first, second = old.colour[band], new.colour[band]
    unequal = np.zeros(first.shape[:2], bool)
    if not (first.flags.c_contiguous and np.array_equal(first, second)):  # which is quick for those
        for channel in range(first.shape[2]):
            unequal |= first[..., channel] != second[..., channel]
    opaque = np.iinfo(first.dtype).max
    alphas = [opaque if page.alpha is None else page.alpha[band] for page in (old, new)]
    return unequal | (alphas[0] != alphas[1])


def _unequal_colours(old: Appearance, new: Appearance, band: tuple[slice, slice]) -> Samples:
    return np.asarray((old.shown(band) != new.shown(band)).any(axis=0))


def _over(planes: Samples, levels: list[int]) -> Samples:
    """Blend red, green and blue over each gray background. Like a browser, it blends the values of sRGB."""
    colour = planes[:3].astype(np.int32)
    if (planes[3] == WHITE).all():
        return np.vstack([colour] * len(levels))
    cover = planes[3] / WHITE
    return np.vstack([level + np.rint((colour - level) * cover).astype(np.int32) for level in levels])


def _distinct(differences: Samples) -> Iterator[Floats]:
    """Yield each distinct channel as shares of white, so that a gray change is solved only once."""
    for count, channel in enumerate(differences):
        if not any(np.array_equal(channel, earlier) for earlier in differences[:count]):
            yield channel / WHITE
