"""An image, and where its mass moved, as small picture files."""

import io
import math
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image

from wassimg.measures import Floats
from wassimg.output.gallery.arrows import arrow_path
from wassimg.output.grids import Placed, full_level

MOST_PIXELS, MOST_SIDE = 512 * 512, 2048  # of an image on the page
BLOCKY_SIDE = 128  # up to here pixels are shown as squares
FLAT_SHARE = 0.7  # with so many pixels equal to their neighbours, PNG is as small as JPEG, and sharp
CANVAS = 1000  # along the longer side; the arrows' coordinates are whole numbers
THINNEST = 8  # a thinner strip is stretched to this ratio

IMAGE_HEADROOM, CHANGE_HEADROOM = 8.0, 1.5
SPOTTY_SHARE, SPOT_LEVEL = 0.004, 0.1  # a grid is a few spots if less than this share reaches that level
SPOT_RADIUS = 0.012  # of the side, were the grid square
LONE_REACH, LONE_CELLS = 5, 4  # a lone pixel lights no more cells than this, even when it is reduced
WASH = 0.1  # gains below this share of the losses stay pale, and losses likewise

LEAVES, ARRIVES = "#f08a47", "#529fdc"  # those of the figures; they suit a light and a dark page
LEVELS = 15  # of each


@dataclass(frozen=True)
class Picture:
    address: str  # a data: URL
    canvas: tuple[int, int]  # the proportions in which it is shown
    is_blocky: bool
    arrows: str = ""  # an SVG path on the canvas


@dataclass(frozen=True)
class PairPictures:
    source: Picture | None = None
    target: Picture | None = None
    movement: Picture | None = None
    remark: str = ""  # why some are lacking, where the row does not tell


def image_picture(image: Placed, *, dark_is_mass: bool = False) -> Picture:
    return pictures_on_one_scale([image], dark_is_mass=dark_is_mass)[0]


def pictures_on_one_scale(images: Sequence[Placed], *, dark_is_mass: bool = False) -> list[Picture]:
    peak = max(image.values.max() for image in images) or 1
    grids = [_reduced(image.values, peak) for image in images]
    full = max(full_level(grid, IMAGE_HEADROOM) for grid in grids) or 1
    return [
        _gray_picture(image, _spots_grown(np.minimum(grid / full, 1), only_lone=True), dark_is_mass)
        for image, grid in zip(images, grids, strict=True)
    ]


def _reduced(mass: Floats, peak: float) -> Floats:
    shades = np.divide(mass, peak, out=np.empty(mass.shape, np.float32))
    scale = min(math.sqrt(MOST_PIXELS / mass.size), MOST_SIDE / max(mass.shape))
    if scale >= 1:
        return shades
    columns, rows = (max(round(length * scale), 1) for length in mass.shape[::-1])
    return np.asarray(Image.fromarray(shades).resize((columns, rows), Image.Resampling.BILINEAR))


def _gray_picture(image: Placed, shades: Floats, dark_is_mass: bool) -> Picture:
    gray = np.rint(255 * (1 - shades if dark_is_mass else shades)).astype(np.uint8)
    is_blocky = max(gray.shape) <= BLOCKY_SIDE or min(gray.shape) == 1
    is_exact = is_blocky or np.mean(gray[:, 1:] == gray[:, :-1]) > FLAT_SHARE
    return Picture(_address(Image.fromarray(gray), "png" if is_exact else "jpeg"), _canvas(image), is_blocky)


def movement_picture(change: Placed, flow: Placed) -> Picture:
    """Losses and gains as colours on a clear ground, under the arrows of the flow."""
    parts = [np.maximum(sign * change.values, 0) for sign in (1, -1)]
    # Each has its own scale: where a spot spreads out, one scale would show only the spot.
    levels = [full_level(part, CHANGE_HEADROOM) for part in parts]
    gain, loss = (
        _spots_grown(np.minimum(part / (max(level, WASH * max(levels)) or 1), 1))
        for part, level in zip(parts, levels, strict=True)
    )
    steps = np.ceil(LEVELS * np.maximum(gain, loss) - 0.1) * np.where(gain > loss, 1, -1)
    picture = Image.fromarray((LEVELS + steps).astype(np.uint8))
    picture.putpalette(
        b"".join(
            bytes.fromhex((ARRIVES if step > 0 else LEAVES)[1:]) + bytes([255 * abs(step) // LEVELS])
            for step in range(-LEVELS, LEVELS + 1)
        ),
        "RGBA",
    )
    canvas = _canvas(change)
    is_blocky = max(steps.shape) <= BLOCKY_SIDE
    return Picture(_address(picture, "png"), canvas, is_blocky, arrow_path(flow, change, canvas))


def _spots_grown(shades: Floats, *, only_lone: bool = False) -> Floats:
    """A few pixels would be lost on a phone. `only_lone` spares lines and text."""
    radius = round(SPOT_RADIUS * math.sqrt(shades.size))
    is_spot = shades >= SPOT_LEVEL
    if radius == 0 or is_spot.mean() >= SPOTTY_SHARE:
        return shades
    spots, margin = np.argwhere(is_spot), max(radius, LONE_REACH)
    padded = np.pad(shades, margin)

    def discs(reach: int) -> tuple[np.ndarray, ...]:
        steps = np.argwhere(np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= reach + 0.5)
        return tuple(spots.T[:, :, None] + steps.T[:, None] + margin - reach)

    if only_lone:
        spots = spots[(padded[discs(LONE_REACH)] >= SPOT_LEVEL).sum(axis=1) <= LONE_CELLS]
    # Reducing can split a pixel among neighbouring cells, and their sum restores its brightness.
    brightness = np.minimum(padded[discs(1)].sum(axis=1, keepdims=True), 1)
    np.maximum.at(padded, discs(radius), brightness)
    return padded[margin:-margin, margin:-margin]


def _canvas(grid: Placed) -> tuple[int, int]:
    width, height = (round(CANVAS * max(share, 1 / THINNEST)) for share in grid.size / grid.size.max())
    return width, height


def _address(picture: Image.Image, kind: str) -> str:
    file = io.BytesIO()
    picture.save(file, kind, **({"compress_level": 3} if kind == "png" else {"quality": 80}))
    return f"data:image/{kind};base64,{b64encode(file.getvalue()).decode()}"
