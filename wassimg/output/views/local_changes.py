"""The few small places where an image has changed, apart from any change of its brightness as a whole."""

import math

import numpy as np
from scipy import ndimage

from wassimg.measures import Floats
from wassimg.output.grids import Placed, full_level

Box = tuple[Floats, Floats]  # the top left corner, and the bottom right one

TILES_A_SIDE, GRAY_LEVELS = 8, 64
HEADROOM = 2.0  # hot pixels share the highest level
LEAST_SPREAD = 5  # rows or columns of tiles; a gray level in fewer belongs to a single object
FAINTEST = 0.04  # of the image's brightness
CONTRAST = 3  # a local change is this many times what nine tenths of the image stay under
SHARES = 0.1, 0.2, 0.4  # of the strongest change; weaker ones are passed over until few places are left
PADDING = 0.015  # of the side, were the image square; changes nearer than twice this share a box
MOST_BOXES, MOST_COVERED = 8, 0.15  # beyond that many, or that share of the area, a change is not local
MOST_CHANGED = 0.3  # nor is it if its gains and losses add up to this share of the mass,
MOST_BOXED = 0.5  # or if its boxes hold this share


def local_changes(before: Placed, change: Floats) -> tuple[Floats, list[Box]]:
    """Return the change less its uniform part, and boxes around what is left, if that is local.

    The values of both are shares of the image's brightness.
    """
    local = change - _uniform_part(before.values, change)
    strength = abs(local)
    if strength.sum() > MOST_CHANGED * before.values.sum():
        return local, []
    least = max(FAINTEST, CONTRAST * np.quantile(strength, 0.9))
    for share in SHARES:
        if boxes := _boxes_around(strength > max(least, share * min(strength.max(), 1)), before):
            return local, boxes
    return local, []


def _boxes_around(is_changed: np.ndarray, grid: Placed) -> list[Box]:
    """None unless they are few and small."""
    pixel, origin = np.array(grid.geometry.pixel), grid.geometry.origin
    padding = np.ceil(PADDING * math.sqrt(grid.size[0]) * math.sqrt(grid.size[1]) / pixel[::-1])
    padded = ndimage.maximum_filter(is_changed, np.minimum(2 * padding + 1, is_changed.shape).astype(int))
    labels, count = ndimage.label(padded)
    regions = ndimage.find_objects(labels) if count <= MOST_BOXES else []
    if sum(labels[region].size for region in regions) > MOST_COVERED * labels.size:
        return []
    if sum(grid.values[region].sum() for region in regions) > MOST_BOXED * grid.values.sum():
        return []
    return [
        (origin + pixel * (across.start, down.start), origin + pixel * (across.stop, down.stop))
        for down, across in regions
    ]


def _uniform_part(before: Floats, change: Floats) -> Floats:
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
