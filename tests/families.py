"""Seeded pairs of images, of each kind that people compare, nearly identical or far apart."""

import numpy as np
import pictures
from scipy import ndimage


def _dense(shape, seed):
    return 0.2 + pictures.noise(shape, seed)


def _peaked(shape, seed):
    y, x = np.indices(shape)
    places = np.random.default_rng(seed).random((3, 2)) * shape
    return sum(np.exp(-((y - row) ** 2 + (x - column) ** 2) / (max(shape) / 4)) for row, column in places)


def _sparse(shape, seed):
    return pictures.sparse(shape, seed, count=max(np.prod(shape) // 12, 2))


def _lines(shape, seed):
    image, along = np.zeros(shape), np.linspace(0, 1, 4 * max(shape))[:, None]
    for start, end in np.random.default_rng(seed).random((5, 2, 2)) * shape:
        image[tuple((start + along * (end - start)).astype(int).T)] = 1
    return image


def _dithered(shape, seed):
    gray = pictures.smooth(shape, seed)
    return 1.0 * (gray / np.quantile(gray, 0.9) > pictures.noise(shape, seed + 1))


def _vast_range(shape, seed):
    return np.exp(np.random.default_rng(seed).normal(0, 12, shape))


KINDS = {
    "dense": _dense,
    "smooth": pictures.smooth,
    "peaked": _peaked,
    "sparse": _sparse,
    "lines": _lines,
    "dithered": _dithered,
    "long and thin": lambda shape, seed: pictures.smooth((2, np.prod(shape) // 2), seed),
    "vast range": _vast_range,
}


def pair(kind, shape, seed, *, near):
    source = KINDS[kind](shape, seed)
    if not near:
        return source, KINDS[kind](shape, seed + 1000)
    moved = ndimage.shift(source, (0.2, 0.6), order=1, mode="reflect")
    return source, moved * (1 + 0.05 * pictures.noise(source.shape, seed + 2000))


def mirrored(tile, times):
    """Tiling both images by reflection keeps their distance: folding the plane lengthens no move."""
    return np.pad(tile, [(0, (times - 1) * side) for side in tile.shape], "symmetric")
