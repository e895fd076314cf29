"""The pictures of `diff --report`: a crop of each edit, and both pages at full resolution."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wassimg.differences.appearance import Appearance
from wassimg.differences.pages import Sides
from wassimg.differences.rectangles import Rect
from wassimg.output.diff_pictures import PageMark, image_of, marks_on, places_of
from wassimg.output.gallery.thumbnails import FLAT_SHARE, data_address
from wassimg.results import PageChange

MOST_BYTES = 2_500_000  # of one picture in the report; a larger one is reduced
MOST_JPEG_SIDE = 65_500
MOST_CROPS, MOST_MOVES, MOST_BOXES = 50, 20, 500  # for each page
MARGIN = 20  # pixels around an edit
LEAST_CROP, MOST_CROP = (70, 140), (240, 1100)  # rows and columns


@dataclass(frozen=True)
class Shot:
    """A window of one page."""

    address: str  # a data: URL
    size: tuple[int, int]  # width and height, in the page's pixels
    marks: tuple[PageMark, ...]  # from the window's corner
    factor: int  # by which it is reduced


@dataclass(frozen=True)
class Crop:
    edit: PageChange
    shots: tuple[Shot | None, ...]  # old and new; none if they would only repeat the whole page
    is_part: bool  # the edit is larger


@dataclass(frozen=True)
class PagePictures:
    shots: tuple[Shot | None, ...]  # old and new
    frame: int | None
    crops: tuple[Crop, ...]
    moves: tuple[PageChange, ...]
    unlisted: int  # further changes


@dataclass(frozen=True)
class DiffPictures:
    pages: tuple[PagePictures, ...] = ()
    remark: str = ""  # what is not shown


def page_pictures(
    sides: Sides, changes: Sequence[PageChange], ignore: Sequence[Sequence[int]]
) -> PagePictures:
    """`changes` are those of this page, with the edits first."""
    shots = tuple(
        _shot(page, Rect.of_shape(page.shape), marks_on(side, sides, changes[:MOST_BOXES], ignore))
        if page
        else None
        for side, page in enumerate(sides)
    )
    crops = tuple(_crop(sides, edit, ignore) for edit in changes[:MOST_CROPS] if edit.is_edit)
    moves = tuple(change for change in changes if not change.is_edit)[:MOST_MOVES]
    frame = changes[0].frame if changes else None
    return PagePictures(shots, frame, crops, moves, len(changes) - len(crops) - len(moves))


def _crop(sides: Sides, edit: PageChange, ignore: Sequence[Sequence[int]]) -> Crop:
    """Both windows show the same content, wherever that has moved to."""
    places, own = places_of(edit, sides), int(edit.kind != "removed")
    whole = Rect.round_all(Rect.of_shape(page.shape) for page in sides if page)
    window = _window(sides, places, own, whole)
    if window == whole:
        return Crop(edit, (), False)
    windows = (window.shifted(place.top - places[own].top, place.left - places[own].left) for place in places)
    shots = tuple(
        _shot(page, shown, marks_on(side, sides, [edit], ignore)) if page else None
        for side, (page, shown) in enumerate(zip(sides, windows, strict=True))
    )
    return Crop(edit, shots, places[own] & window != places[own])


def _window(sides: Sides, places: Sequence[Rect], own: int, whole: Rect) -> Rect:
    """Return a window round an edit, or round the part of a large one that has changed most."""
    corner, extent = np.array(places[own][:2]), np.array([places[own].height, places[own].width])
    size = np.minimum(np.clip(extent + 2 * MARGIN, LEAST_CROP, MOST_CROP), whole[2:])
    start = corner + (extent - size) // 2
    if (extent > size).any():
        offset = _busiest(sides, places, size // 3) - size // 3
        start = np.where(extent > size, corner + np.clip(offset, -MARGIN, extent - size + MARGIN), start)
    start = np.clip(start, 0, whole[2:] - size)
    return Rect(*start.tolist(), *(start + size).tolist())


def _busiest(sides: Sides, places: Sequence[Rect], size: np.ndarray) -> np.ndarray:
    """Return the offset in an edit of the window of that size in which the pages differ most."""
    step = math.isqrt(places[0].size // 100_000) + 1
    samples = [
        page.shown(np.s_[place.top : place.bottom : step, place.left : place.right : step]).astype(int)
        for page, place in zip(sides, places, strict=True)
        if page and place & Rect.of_shape(page.shape) == place
    ]
    if len(samples) < 2:
        return np.zeros(2, int)
    sums = np.pad(abs(samples[0] - samples[1]).sum(axis=0), ((1, 0), (1, 0))).cumsum(0).cumsum(1)
    down, across = np.minimum(size // step + 1, np.subtract(sums.shape, 1))
    within = sums[down:, across:] - sums[:-down, across:] - sums[down:, :-across] + sums[:-down, :-across]
    return step * np.array(np.unravel_index(within.argmax(), within.shape))


def _shot(page: Appearance, window: Rect, marks: Iterable[PageMark]) -> Shot:
    image = image_of(page, window)
    green = np.asarray(image.getchannel("G"))
    is_flat = window.size <= math.prod(MOST_CROP) or np.mean(green[:, 1:] == green[:, :-1]) > FLAT_SHARE
    is_opaque = image.getchannel("A").getextrema() == (255, 255)
    kind = "jpeg" if is_opaque and not is_flat and max(image.size) <= MOST_JPEG_SIDE else "png"
    image, factor = image.convert("RGB") if is_opaque else image, 1
    while len(address := data_address(image.reduce(factor), kind)) > MOST_BYTES:
        factor = math.ceil(factor * math.sqrt(len(address) / MOST_BYTES))
    inside = (mark._replace(rect=(mark.rect & window).shifted(-window.top, -window.left)) for mark in marks)
    return Shot(address, image.size, tuple(mark for mark in inside if mark.rect), factor)
