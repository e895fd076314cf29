"""Pairs of images to measure on: generated, photographed, or from a DOTmark folder."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import color, data, transform

from wassimg.measures import Floats

Pair = tuple[Floats, Floats]
Shape = tuple[int, int]


def photograph(name: str, shape: Shape) -> Floats:
    """Enlarged ones get a sensor's grain, so that they have detail at every size."""
    picture = getattr(data, name)()
    gray = color.rgb2gray(picture) if picture.ndim == 3 else picture / 255
    resized = transform.resize(gray, shape, order=1)
    return resized + _noise(shape, len(name)) * 0.03 if shape[0] > len(gray) else resized


def clouds(shape: Shape, seed: int, grain: float = 0.06) -> Floats:
    """The same picture at every size."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(256, 256)), 256 * grain)
    return transform.resize(np.exp(field / field.std()), shape, order=1)


def _noise(shape: Shape, seed: int) -> Floats:
    return np.random.default_rng(seed).random(shape)


def photographs(shape: Shape) -> Pair:
    return photograph("camera", shape), photograph("astronaut", shape)


def distant_pairs(side: int) -> Iterator[Pair]:
    shape = side, side
    yield photographs(shape)
    yield photograph("moon", shape), photograph("coins", shape)
    yield clouds(shape, 1), clouds(shape, 2)
    yield clouds(shape, 3, grain=0.015), clouds(shape, 4, grain=0.015)
    yield (clouds(shape, 5) > 1.5).astype(np.float64), (clouds(shape, 6) > 1.5).astype(np.float64)


def similar_pairs(side: int) -> Iterator[Pair]:
    camera, cloud = photograph("camera", (side, side)), clouds((side, side), 1)
    yield camera, camera + 0.02 * _noise(camera.shape, 0) * camera
    yield camera, ndimage.gaussian_filter(camera, 1.5)
    yield cloud, ndimage.shift(cloud, (0, 1), order=0, mode="nearest")


def screenshots() -> tuple[Floats, Floats, float]:
    """A button that moves by (30, 40) on a plain part of a window, and the exact discrete distance."""
    window = np.full((512, 512), 240.0)
    window[:40], window[40:, :100], window[60:380:12, 120:480] = 60, 200, 30
    before, after = window.copy(), window.copy()
    before[400:424, 200:264] = after[430:454, 240:304] = 90
    return before, after, 50 * 24 * 64 * (240 - 90) / before.sum()


def dotmark_pair(folder: Path, side: int) -> Pair:
    source, target = (
        np.loadtxt(folder / f"data{side}_{number}.csv", delimiter=",") for number in (1002, 1001)
    )
    return source, target


def standard_pairs(dotmark: Path | None, side: int) -> list[Pair]:
    """One pair of each DOTmark class, or else the distant pairs and white noise, which is the hardest."""
    if dotmark:
        return [dotmark_pair(file.parent, side) for file in sorted(dotmark.glob(f"*/data{side}_1001.csv"))]
    return [*distant_pairs(side), (_noise((side, side), 1), _noise((side, side), 2))]
