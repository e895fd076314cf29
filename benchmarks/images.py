"""Pairs of images to measure on: generated, photographed, or from a DOTmark folder."""

import io
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import color, data, transform

from benchmarks.families import Shape
from benchmarks.measuring import Pair
from wassimg.measures import Floats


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


def digit_pairs(side: int) -> Iterator[Pair]:
    """Each of the ten digits, slanted at random, against the next."""
    font, random = ImageFont.load_default(3 * side), np.random.default_rng(0)

    def drawn(digit: int) -> Floats:
        page = Image.new("L", (4 * side, 4 * side))
        ImageDraw.Draw(page).text((2 * side, 2 * side), str(digit), 255, font, "mm", stroke_width=side // 8)
        return np.asarray(page.rotate(random.normal(0, 12)).reduce(4), np.float64)

    return pairwise(map(drawn, range(10)))


def as_jpeg(image: Floats) -> Floats:
    Image.fromarray(np.rint(255 * image / image.max()).astype(np.uint8)).save(file := io.BytesIO(), "JPEG")
    return np.asarray(Image.open(file)) * (image.max() / 255)


def dotmark_pairs(folder: Path, side: int) -> Iterator[Pair]:
    """One of each class."""
    for file in sorted(folder.glob(f"*/data{side}_1001.csv")):
        yield (
            np.loadtxt(file.with_name(f"data{side}_1002.csv"), delimiter=","),
            np.loadtxt(file, delimiter=","),
        )
