"""Seeded pairs of each kind of image that people compare, near or far. The tests use them too."""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from wassimg.measures import Floats

Shape = tuple[int, int]


def _dense(shape: Shape, seed: int) -> Floats:
    return 0.2 + np.random.default_rng(seed).random(shape)


def _smooth(shape: Shape, seed: int) -> Floats:
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), max(min(shape) / 20, 3))
    return np.exp(field / field.std())


def _peaked(shape: Shape, seed: int) -> Floats:
    y, x = np.indices(shape)
    places = np.random.default_rng(seed).random((3, 2)) * shape
    return np.sum(
        [np.exp(-((y - row) ** 2 + (x - at) ** 2) / (max(shape) / 4)) for row, at in places], axis=0
    )


def _sparse(shape: Shape, seed: int) -> Floats:
    random, image, count = np.random.default_rng(seed), np.zeros(shape), 3 * max(shape)
    image.flat[random.integers(image.size, size=count)] = random.uniform(0.1, 1, count)
    return image


def _lines(shape: Shape, seed: int) -> Floats:
    image, along = np.zeros(shape), np.linspace(0, 1, 4 * max(shape))[:, None]
    for start, end in np.random.default_rng(seed).random((5, 2, 2)) * shape:
        image[tuple((start + along * (end - start)).astype(int).T)] = 1
    return image


def _dithered(shape: Shape, seed: int) -> Floats:
    gray = _smooth(shape, seed)
    return np.where(gray / np.quantile(gray, 0.9) > np.random.default_rng(seed + 1).random(shape), 1.0, 0.0)


def _long_and_thin(shape: Shape, seed: int) -> Floats:
    rows = max(min(shape) // 32, 2)
    return _smooth((rows, math.prod(shape) // rows), seed)


def _vast_range(shape: Shape, seed: int) -> Floats:
    return np.exp(np.random.default_rng(seed).normal(0, 12, shape))


KINDS: dict[str, Callable[[Shape, int], Floats]] = {
    "dense": _dense,
    "smooth": _smooth,
    "peaked": _peaked,
    "sparse": _sparse,
    "lines": _lines,
    "dithered": _dithered,
    "long and thin": _long_and_thin,
    "vast range": _vast_range,
}


def pair(kind: str, shape: Shape, seed: int, *, near: bool) -> tuple[Floats, Floats]:
    """A near target is the source, moved by under a pixel and with 5 % noise. A far one is drawn anew."""
    source = KINDS[kind](shape, seed)
    if not near:
        return source, KINDS[kind](shape, seed + 1000)
    moved = ndimage.shift(source, (0.2, 0.6), order=1, mode="reflect")
    return source, moved * (1 + 0.05 * np.random.default_rng(seed + 2000).random(source.shape))


def mirrored(tile: Floats, times: int) -> Floats:
    """Tiling both images by reflection keeps their distance: folding the plane lengthens no move."""
    return np.pad(tile, [(0, (times - 1) * side) for side in tile.shape], "symmetric")
