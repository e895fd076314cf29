"""What has changed between two images that lie anywhere in one plane, as shades on a small grid."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats
from wassimg.output.grids import Placed, box_around, covering, full_level, rebinned
from wassimg.output.views.boxes import Box, boxes_between, tone_change

FINE_SIDE = 768  # cells, were the grid square; on fewer, the strokes of changed text would cancel
SHOWN_SIDE = 256  # likewise; finer texture would compete with the arrows
MOST_ASPECT = 4  # a grid's longer side has at most this many times those cells
ROUNDING = 1e-6  # a change below this share of the fullest cell is noise, even in single precision

IMAGE_HEADROOM, CHANGE_HEADROOM = 8.0, 1.5
STRONG = 0.3  # of an image's brightness; a change needs this much for the full colour
WASH = 0.2  # of the full colour, for a change of brightness that lies under a local change


class Change(NamedTuple):
    shades: Placed  # from -1, where most mass leaves, to 1
    boxes: tuple[list[Box], list[Box]]  # around the local changes, on the source and on the target
    larger_boxes: list[Box]  # those on the image with more pixels


def on_one_grid(source: Placed, target: Placed) -> tuple[Placed, Placed]:
    """On a grid that just covers both."""
    corner, size = box_around(source, target)
    # Cells finer than the coarser image's pixels would show only their edges as a change.
    pixel = np.maximum(source.geometry.pixel, target.geometry.pixel)
    side = _cell_side(size, FINE_SIDE)
    if source.geometry == target.geometry:
        counts = np.minimum(np.ceil(size / side), np.rint(size / pixel))
    else:
        counts = np.rint(size / np.clip(pixel, side, _cell_side(size, SHOWN_SIDE)))
    counts = np.maximum(counts, 1).astype(int)
    if source.geometry == target.geometry and source.values.shape == target.values.shape == tuple(
        counts[::-1]
    ):
        return source, target
    cells = covering(corner, size, counts)
    return Placed(rebinned(source, cells, counts), cells), Placed(rebinned(target, cells, counts), cells)


def change_between(source: Placed, target: Placed, alignment: str = "map") -> Change | None:
    """The shades are strong only if the change is, against the images' own brightness."""
    images = source, target
    source, target = on_one_grid(source, target)
    levels = [full_level(image.values, IMAGE_HEADROOM) for image in (source, target)]
    # Where a spot spreads out, the dimmer image sets the scale, or only the spot would show.
    bright = min(filter(None, levels), default=1)
    before, change = source.values / bright, (target.values - source.values) / bright
    change[abs(change) <= ROUNDING * before.max()] = 0
    if not change.any():
        return None
    is_grown = alignment in ("side", "pixels") and _is_grown(*images, alignment)
    boxes = boxes_between(*images) if is_grown else boxes_between(source, target)
    if boxes[0] and not is_grown:
        uniform = tone_change(before, change)
        shades = _shades(change - uniform, source.size) + _pooled(uniform, source.size) / max(
            STRONG, abs(uniform).max() / WASH
        )
    else:
        shades = _shades(change, source.size)
    cells = covering(np.array(source.geometry.origin), source.size, np.array(shades.shape[::-1]))
    return Change(
        Placed(shades.clip(-1, 1), cells), boxes, boxes[images[1].values.size > images[0].values.size]
    )


def _is_grown(source: Placed, target: Placed, alignment: str) -> bool:
    """Whether one picture has more rows or columns of the same pixels, even if it was scaled to match."""
    equal_sides = np.count_nonzero(np.equal(source.values.shape, target.values.shape))
    return equal_sides == 1 or (equal_sides == 0 and alignment == "pixels")


def _shades(change: Floats, size: Floats) -> Floats:
    """Gains and losses have a scale each."""
    change = _pooled(change, size)
    gain, loss = (
        np.minimum(part / max(full_level(part, CHANGE_HEADROOM), STRONG), 1)
        for part in (change.clip(0), (-change).clip(0))
    )
    return gain - loss


def _pooled(change: Floats, size: Floats) -> Floats:
    """On fewer cells, each with the root mean square of its parts, so that gains and losses do not cancel."""
    counts = np.minimum(np.ceil(size / _cell_side(size, SHOWN_SIDE)), change.shape[::-1]).astype(int)
    fine, cells = (covering(np.zeros(2), size, np.array(each)) for each in (change.shape[::-1], counts))
    net, squares = (rebinned(Placed(part, fine), cells, counts) for part in (change, change**2))
    return np.copysign(np.sqrt(squares.clip(0) * (squares.size / change.size)), net)


def _cell_side(size: Floats, cells_a_side: int) -> float:
    return max(math.sqrt(size[0]) * math.sqrt(size[1]), size.max() / MOST_ASPECT) / cells_a_side
