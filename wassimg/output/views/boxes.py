"""Boxes for the pictures of two masses: the regions that `diff` finds, if they are few and small."""

import math

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.output.grids import Placed, full_level
from wassimg.results import Region

Box = tuple[Floats, Floats]  # the top left corner, and the bottom right one

MOST_PIXELS = 1 << 20  # larger images are reduced
HEADROOM = 2.0  # hot pixels share the highest level
TILES_A_SIDE, GRAY_LEVELS = 8, 64
LEAST_SPREAD = 5  # rows or columns of tiles; a gray level in fewer belongs to a single object
CONTRAST = 3  # a local change is this many times what nine tenths of the image stay under
FAINTEST = 0.04  # and at least this share of the image's brightness
SHARES = 0.1, 0.2, 0.4  # of the strongest change; weaker ones are passed over until few regions are left
THRESHOLD = 0.03  # of the score; below that of `diff`, since a reduced image has lost contrast
MOST_BOXES, MOST_COVERED = 8, 0.15  # beyond that many, or that share of the area, a change is not local
MOST_CHANGED = 0.3  # nor is it if its gains and losses add up to this share of the mass
PADDING = 0.01  # of the side, were the image square


def boxes_between(source: Placed, target: Placed) -> tuple[list[Box], list[Box]]:
    """The same boxes on each image, which are taken pixel on pixel from the top left corner.

    Scaling to equal mass changes the brightness everywhere, so a change of tone is taken out first.
    """
    from wassimg.differences.regions import uncovered

    rows, columns = map(min, source.values.shape, target.values.shape)
    factor = min(math.ceil(math.sqrt(rows * columns / MOST_PIXELS)), rows, columns)
    before, after = (_reduced(image.values[:rows, :columns], factor) for image in (source, target))
    padding = PADDING * math.sqrt(rows * columns)
    corners = [
        *map(_corners, uncovered(source.values.shape, target.values.shape)),
        *(_corners(one) * factor + [[-padding], [padding]] for one in _local_regions(before, after)),
    ]
    on_source, on_target = (
        [
            (low, high)
            for low, high in np.reshape(corners, (-1, 2, 2)) * image.geometry.pixel + image.geometry.origin
        ]
        for image in (source, target)
    )
    return on_source, on_target


def _local_regions(before: Floats, after: Floats) -> list[Region]:
    from wassimg.differences.regions import find_regions

    bright = min(filter(None, (full_level(image, HEADROOM) for image in (before, after))), default=1)
    before, change = before / bright, (after - before) / bright
    change -= tone_change(before, change)
    strength = abs(change)
    if strength.sum() > MOST_CHANGED * before.sum():
        return []
    least, shape = max(FAINTEST, CONTRAST * np.quantile(strength, 0.9)), (before.shape[0], before.shape[1])
    for share in SHARES:
        pixels = np.array(np.nonzero(strength > max(least, share * min(strength.max(), 1))))
        with Workers() as workers:
            regions = find_regions(
                shape, pixels, [change[tuple(pixels)].clip(-1, 1)], THRESHOLD, workers
            ).regions
        covered = sum(region.width * region.height for region in regions)
        if len(regions) <= MOST_BOXES and covered <= MOST_COVERED * before.size:
            return regions
    return []


def _corners(region: Region) -> Floats:
    return np.array([[region.x, region.y], [region.x + region.width, region.y + region.height]], float)


def _reduced(image: Floats, factor: int) -> Floats:
    rows, columns = (length // factor for length in image.shape)
    return image[: rows * factor, : columns * factor].reshape(rows, factor, columns, factor).sum(axis=(1, 3))


def tone_change(before: Floats, change: Floats) -> Floats:
    """How each gray level changes in most tiles that have it: by an offset, a gain or any tone curve."""
    row, column = (np.arange(count) * TILES_A_SIDE // count for count in before.shape)
    levels = (np.clip(before / (full_level(before, HEADROOM) or 1), 0, 1) * (GRAY_LEVELS - 1) + 0.5).astype(
        np.intp
    )
    bins = (levels * TILES_A_SIDE**2 + (row[:, None] * TILES_A_SIDE + column)).ravel()
    counts, grays, changes = (
        np.bincount(bins, weights, GRAY_LEVELS * TILES_A_SIDE**2).reshape(GRAY_LEVELS, -1)
        for weights in (None, before.ravel(), change.ravel())
    )
    tiles = counts.reshape(GRAY_LEVELS, TILES_A_SIDE, TILES_A_SIDE)
    common = np.flatnonzero(np.maximum(*(tiles.any(axis).sum(axis=1) for axis in (1, 2))) >= LEAST_SPREAD)
    if not len(common):
        return np.zeros(change.shape)
    usual = [
        np.median(changes[level, counts[level] > 0] / counts[level, counts[level] > 0]) for level in common
    ]
    return np.interp(before, grays[common].sum(axis=1) / counts[common].sum(axis=1), usual)
