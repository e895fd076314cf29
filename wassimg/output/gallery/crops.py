"""The pictures of `diff --report`: both pages in colour with their boxes, and crops of the worst regions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from wassimg.differences.appearance import WHITE, Appearance
from wassimg.output.gallery.svg_paths import rectangles_path
from wassimg.output.gallery.thumbnails import FLAT_SHARE, Picture, data_address
from wassimg.results import Region

MOST_PIXELS, MOST_SIDE = 700_000, 4096  # of a whole page
MOST_CROPS, MOST_BOXES = 4, 2000  # for each page
MARGIN = 20  # pixels around a region
LEAST_CROP, MOST_CROP = (140, 70), (420, 240)  # width and height; the largest still reads on a phone
BOX_GAP = 2  # pixels between a region and its box, which must not hide it

Window = tuple[int, int, int, int]  # left, top, right and bottom
Sides = Sequence[Appearance | None]  # old and new, if they have that page


@dataclass(frozen=True)
class Crop:
    region: Region
    old: Picture | None  # neither is given if they would only repeat the whole page
    new: Picture | None
    is_part: bool  # the region is larger


@dataclass(frozen=True)
class PagePictures:
    old: Picture | None
    new: Picture | None
    sizes: tuple[tuple[int, int] | None, ...]  # the width and height of each
    frame: int | None
    crops: tuple[Crop, ...]


@dataclass(frozen=True)
class DiffPictures:
    pages: tuple[PagePictures, ...] = ()
    remark: str = ""  # what is not shown


def page_pictures(sides: Sides, regions: Sequence[Region], ignore: Sequence[Sequence[int]]) -> PagePictures:
    """Both pictures of a pair show the same window, and are clear where their page ends."""
    height, width = np.max([side.shape for side in sides if side], axis=0).tolist()
    factor = math.ceil(max(math.sqrt(width * height / MOST_PIXELS), max(width, height) / MOST_SIDE))

    def on_page(rectangles: Iterable[Sequence[int]], gap: int) -> list[Window]:
        return [
            (
                min(max(x - gap, 0), width),
                min(max(y - gap, 0), height),
                min(x + across + gap, width),
                min(y + down + gap, height),
            )
            for x, y, across, down in rectangles
        ]

    def pictures(window: Window, factor: int, boxed: Sequence[Region]) -> list[Picture | None]:
        boxes = on_page(((one.x, one.y, one.width, one.height) for one in boxed), BOX_GAP * factor)
        return [_picture(side, window, factor, boxes, on_page(ignore, 0)) if side else None for side in sides]

    crops = []
    for region in regions[:MOST_CROPS]:
        left, top, right, bottom = window = _window(sides, region, (width, height))
        is_whole_page = window == (0, 0, width, height)
        old, new = (None, None) if is_whole_page else pictures(window, 1, [region])
        crops.append(Crop(region, old, new, region.width > right - left or region.height > bottom - top))
    old, new = pictures((0, 0, width, height), factor, regions[:MOST_BOXES])
    sizes = tuple((side.shape[1], side.shape[0]) if side else None for side in sides)
    return PagePictures(old, new, sizes, regions[0].frame if regions else None, tuple(crops))


def _window(sides: Sides, region: Region, page: tuple[int, int]) -> Window:
    """Around the region, or around the part of a large one that has changed most."""
    corner, extent = np.array([region.x, region.y]), np.array([region.width, region.height])
    size = np.minimum(np.clip(extent + 2 * MARGIN, LEAST_CROP, MOST_CROP), page)
    start = corner + (extent - size) // 2
    if (extent > size).any():
        offset = _busiest(sides, region, size // 3) - size // 3
        start = np.where(extent > size, corner + np.clip(offset, -MARGIN, extent - size + MARGIN), start)
    left, top = np.clip(start, 0, page - size).tolist()
    return left, top, left + int(size[0]), top + int(size[1])


def _busiest(sides: Sides, region: Region, size: np.ndarray) -> np.ndarray:
    """The offset in a region of the window of that size in which the pages differ most, as samples show."""
    step = math.isqrt(region.width * region.height // 100_000) + 1
    index = np.s_[region.y : region.y + region.height : step, region.x : region.x + region.width : step]
    samples = [side.shown(index).astype(int) for side in sides if side and side.colour[index].size]
    if len(samples) < 2 or samples[0].shape != samples[1].shape:
        return np.zeros(2, int)
    sums = np.pad(abs(samples[0] - samples[1]).sum(axis=0), ((1, 0), (1, 0))).cumsum(0).cumsum(1)
    across, down = np.minimum(size // step + 1, np.subtract(sums.shape[::-1], 1))
    within = sums[down:, across:] - sums[:-down, across:] - sums[down:, :-across] + sums[:-down, :-across]
    return step * np.array(np.unravel_index(within.argmax(), within.shape)[::-1])


def _picture(
    page: Appearance, window: Window, factor: int, boxes: Sequence[Window], ignored: Sequence[Window]
) -> Picture:
    left, top, right, bottom = window
    canvas = right - left, bottom - top
    image = Image.new("RGBA", (-(-canvas[0] // factor), -(-canvas[1] // factor)))
    rows = factor * max(256 // factor, 1)
    for start in range(top, min(bottom, page.shape[0]) if left < page.shape[1] else top, rows):
        planes = page.shown(np.s_[start : min(start + rows, bottom), left:right]) // (WHITE // 255)
        band = Image.merge("RGBA", [Image.fromarray(plane.astype(np.uint8)) for plane in planes])
        image.paste(band.reduce(factor), (0, (start - top) // factor))
    pixels = np.asarray(image)
    is_small = math.prod(canvas) <= math.prod(MOST_CROP)
    is_opaque = pixels[..., 3].min() == 255
    is_exact = not is_opaque or is_small or np.mean(pixels[:, 1:, 1] == pixels[:, :-1, 1]) > FLAT_SHARE
    boxes_path, ignored_path = (
        rectangles_path(np.reshape(corners, (-1, 2, 2)) - (left, top), canvas, BOX_GAP)
        for corners in (boxes, ignored)
    )
    address = data_address(image.convert("RGB") if is_opaque else image, "png" if is_exact else "jpeg")
    return Picture(address, canvas, max(canvas) <= LEAST_CROP[1], boxes_path, ignored=ignored_path)
