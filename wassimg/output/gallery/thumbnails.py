"""An image, and where its mass moved, as small picture files."""

import io
import math
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from wassimg.measures import Floats, Geometry
from wassimg.options import CompareOptions
from wassimg.output.gallery.svg_paths import arrow_path, box_path
from wassimg.output.grids import Placed, full_level
from wassimg.output.palette import ARRIVES, LEAVES, NO_DATA
from wassimg.output.spots import LONE_CELLS, LONE_REACH, SPOT_LEVEL, SPOTTY_SHARE, dilated, disc, sums_around
from wassimg.output.views import Layer, View
from wassimg.output.views.boxes import Box
from wassimg.output.views.change import IMAGE_HEADROOM, Change, change_between
from wassimg.output.views.charts import dimensions_of

MOST_PIXELS, MOST_SIDE = 512 * 512, 2048  # of an image on the page
BLOCKY_SIDE = 128  # up to here pixels are shown as squares
FLAT_SHARE = 0.7  # with so many pixels equal to their neighbours, PNG is as small as JPEG, and sharp
CANVAS = 1000  # along the longer side; the arrows' coordinates are whole numbers
LEAST_FILLED = 0.25  # of the box around both images; a smaller image is shown without that box
THINNEST = 8  # a thinner strip is stretched to this ratio

SPOT_RADIUS = 0.012  # of the side, were the grid square

LEVELS = 15  # of the colour for gains, and of that for losses


@dataclass(frozen=True)
class Picture:
    address: str  # a data: URL
    canvas: tuple[int, int]  # the proportions in which it is shown
    is_blocky: bool
    boxes: str = ""  # an SVG path on the canvas, around local changes
    arrows: str = ""  # likewise
    boldness: float = 1  # of the arrows
    ignored: str = ""  # a path around what was left out


@dataclass(frozen=True)
class ViewPictures:
    source: Picture | None = None
    target: Picture | None = None
    movement: Picture | None = None
    remark: str = ""  # why there is no picture of the movement
    caption: str = ""  # what the view shows
    width: float = 1  # against the widest view of the pair, so that all have one scale


@dataclass(frozen=True)
class PairPictures:
    views: tuple[ViewPictures, ...] = ()  # one, or three for volumes
    remark: str = ""  # why there are none, where the row does not tell
    unit: str = ""  # of the distance, if the files name it


TOO_LARGE = PairPictures(remark="No pictures: drawing them failed, perhaps for lack of memory.")


def view_pictures(
    view: View, layers: tuple[Layer, Layer], flow: Placed, options: CompareOptions
) -> ViewPictures:
    source, target = masses = [layer.mass for layer in layers]
    invert = options.reading.invert
    if source.geometry == target.geometry and np.array_equal(source.values, target.values):
        both = image_picture(layers[0], dark_is_mass=invert)
        remark = "Nothing moves in this view" if dimensions_of(view.layout) == 3 else "Nothing moves"
        return ViewPictures(both, both, None, remark, view.caption)
    change = change_between(source, target, view.layout.alignment)
    boxes = change.boxes if change else ([], [])
    corner, size = view.box
    is_framed = view.layout.alignment == "map" and all(
        (image.size / size).prod() >= LEAST_FILLED for image in masses
    )
    frame = (corner, corner + size) if is_framed else None
    if options.mass_cost:  # then it counts that one is dimmer
        before, after = _gray_pictures(layers, invert, boxes, frame)
    else:
        [before], [after] = (_gray_pictures([layers[side]], invert, [boxes[side]], frame) for side in (0, 1))
    if not change:
        return ViewPictures(before, after, None, "Nothing moves at this scale", view.caption)
    return ViewPictures(
        before, after, movement_picture(change, flow, masses, view.layout.cell), "", view.caption
    )


def image_picture(image: Layer, *, dark_is_mass: bool = False) -> Picture:
    return _gray_pictures([image], dark_is_mass, [[]])[0]


def _gray_pictures(
    images: Sequence[Layer], dark_is_mass: bool, boxes: Sequence[Sequence[Box]], frame: Box | None = None
) -> list[Picture]:
    """On one gray scale. Each shows the `frame`, or else just its image."""
    peak = max(image.shown.values.max() for image in images) or 1
    grids = [_reduced(image.shown.values, peak) for image in images]
    full = max(full_level(grid, IMAGE_HEADROOM) for grid in grids) or 1
    return [
        _gray_picture(
            image, _spots_grown(np.minimum(grid / full, 1), only_lone=True), dark_is_mass, own, frame
        )
        for image, grid, own in zip(images, grids, boxes, strict=True)
    ]


def _reduced(mass: Floats, peak: float) -> Floats:
    shades = np.divide(mass, peak, out=np.empty(mass.shape, np.float32))
    scale = min(math.sqrt(MOST_PIXELS / mass.size), MOST_SIDE / max(mass.shape))
    if scale >= 1:
        return shades
    columns, rows = (max(round(length * scale), 1) for length in mass.shape[::-1])
    return np.asarray(Image.fromarray(shades).resize((columns, rows), Image.Resampling.BILINEAR))


def _gray_picture(
    image: Layer, shades: Floats, dark_is_mass: bool, boxes: Sequence[Box], frame: Box | None
) -> Picture:
    gray = np.rint(255 * (1 - shades if dark_is_mass else shades)).astype(np.uint8)
    is_gap = image.gaps(gray.shape) & (shades < SPOT_LEVEL)
    origin, pixel = np.array(image.shown.geometry.origin), image.shown.size / gray.shape[::-1]
    if frame:
        margins = np.rint(np.array([origin - frame[0], frame[1] - origin - image.shown.size]) / pixel)
        widths = margins.T[::-1].astype(int)
        gray, is_gap = np.pad(gray, widths), np.pad(is_gap, widths, constant_values=True)
        origin = origin - margins[0] * pixel
    shown, pixels = Placed(np.empty(gray.shape), Geometry(tuple(pixel), tuple(origin))), gray
    if is_gap.any():
        ground = np.frombuffer(bytes.fromhex(NO_DATA[1:]), np.uint8)
        pixels = np.where(is_gap[..., None], ground, gray[..., None])
    is_blocky = max(gray.shape) <= BLOCKY_SIDE or min(gray.shape) == 1
    is_exact = is_blocky or np.mean(gray[:, 1:] == gray[:, :-1]) > FLAT_SHARE
    address, canvas = data_address(Image.fromarray(pixels), "png" if is_exact else "jpeg"), _canvas(shown)
    return Picture(address, canvas, is_blocky, box_path(boxes, shown, canvas))


def movement_picture(change: Change, flow: Placed, images: Sequence[Placed], cell: float) -> Picture:
    """Losses and gains as colours on a clear ground, under the arrows of the flow between the images."""
    shades = change.shades
    gain, loss = (_spots_grown((sign * shades.values).clip(0)) for sign in (1, -1))
    steps = np.ceil(LEVELS * np.maximum(gain, loss) - 0.2) * np.where(gain > loss, 1, -1)
    picture = Image.fromarray((LEVELS + steps).astype(np.uint8))
    picture.putpalette(
        b"".join(
            bytes.fromhex((ARRIVES if step > 0 else LEAVES)[1:]) + bytes([255 * abs(step) // LEVELS])
            for step in range(-LEVELS, LEVELS + 1)
        ),
        "RGBA",
    )
    canvas, is_blocky = _canvas(shades), max(steps.shape) <= BLOCKY_SIDE
    boxes, arrows = (
        box_path(change.larger_boxes, shades, canvas),
        arrow_path(flow, images, shades.size, cell, canvas),
    )
    return Picture(data_address(picture, "png"), canvas, is_blocky, boxes, *arrows)


def _spots_grown(shades: Floats, *, only_lone: bool = False) -> Floats:
    """Enlarge the spots of a nearly empty picture. With `only_lone`, lines and text stay as they are."""
    radius = round(SPOT_RADIUS * math.sqrt(shades.size))
    is_spot = shades >= SPOT_LEVEL
    if radius == 0 or is_spot.mean() >= SPOTTY_SHARE:
        return shades
    if not only_lone and shades[is_spot].sum() < shades.sum() / 2:  # they are the peaks of a wide change
        return shades
    if only_lone:
        is_spot &= sums_around(is_spot, is_spot, disc(LONE_REACH)) <= LONE_CELLS
    # Reducing can split a pixel among neighbouring cells, and their sum restores its brightness.
    return np.maximum(shades, dilated(np.minimum(sums_around(shades, is_spot, disc(1)), 1), radius))


def _canvas(grid: Placed) -> tuple[int, int]:
    width, height = (round(CANVAS * max(share, 1 / THINNEST)) for share in grid.size / grid.size.max())
    return width, height


def data_address(picture: Image.Image, kind: str) -> str:
    file = io.BytesIO()
    picture.save(file, kind, **({"compress_level": 3} if kind == "png" else {"quality": 80}))
    return f"data:image/{kind};base64,{b64encode(file.getvalue()).decode()}"
