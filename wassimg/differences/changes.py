"""Two pages to the regions in which they differ."""

from collections.abc import Iterator

import numpy as np

from wassimg.differences.appearance import WHITE, Appearance, bands
from wassimg.differences.options import BACKGROUNDS, DiffOptions, Rectangles
from wassimg.differences.regions import Findings, find_regions, uncovered, worst_first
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


def changes_between(old: Appearance, new: Appearance, options: DiffOptions, workers: Workers) -> Findings:
    """Return the score and the regions of two pages that are aligned at the top left."""
    shape = min(old.shape[0], new.shape[0]), min(old.shape[1], new.shape[1])
    grounds = [options.background] if options.background else list(BACKGROUNDS)
    if old.alpha is None and new.alpha is None:
        grounds = grounds[:1]
    levels = [WHITE * (ground == "white") for ground in grounds]

    def compared(band: slice) -> tuple[Integers, Samples]:
        return _differences(old, new, np.s_[band, : shape[1]], levels, options.ignore)

    pixels, differences = (
        np.concatenate(parts, axis=1) for parts in zip(*map(compared, bands(*shape)), strict=True)
    )
    found = find_regions(
        shape, pixels, _distinct(differences), options.threshold, workers, options.time_limit
    )
    strips = uncovered(old.shape, new.shape, options.ignore)
    regions = worst_first([*strips, *found.regions]) if options.threshold < 1 else []
    return Findings(1.0 if strips else found.score, regions, found.is_finished)


def _differences(
    old: Appearance, new: Appearance, band: tuple[slice, slice], levels: list[int], ignore: Rectangles
) -> tuple[Integers, Samples]:
    """Return the pixels of a band that look different, and old minus new by channel and background."""
    is_encoded_alike, top = old.encoding == new.encoding, band[0].start
    may_differ = _unequal_samples(old, new, band) if is_encoded_alike else _unequal_colours(old, new, band)
    for x, y, width, height in ignore:
        may_differ[max(y - top, 0) : max(y + height - top, 0), x : x + width] = False
    rows, columns = np.divmod(np.flatnonzero(may_differ), may_differ.shape[1])
    if not len(rows):
        return np.empty((2, 0), np.intp), np.empty((3 * len(levels), 0), np.int32)
    before, after = (_over(page.shown((rows + top, columns)), levels) for page in (old, new))
    differences = before - after
    if not is_encoded_alike:  # then neither could have come closer to the other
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
    colour, cover = planes[:3].astype(np.int32), planes[3] / WHITE
    if (cover == 1).all():
        return np.tile(colour, (len(levels), 1))
    return np.vstack([level + np.rint((colour - level) * cover).astype(np.int32) for level in levels])


def _distinct(differences: Samples) -> Iterator[Floats]:
    """Yield each distinct channel as shares of white, so that a gray change is solved only once."""
    for count, channel in enumerate(differences):
        if not any(np.array_equal(channel, earlier) for earlier in differences[:count]):
            yield channel / WHITE
