"""The pages of `diff` as images, the places of the changes on them, and the picture of `--plot`."""

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from wassimg.differences.appearance import WHITE, Appearance
from wassimg.differences.matching import NEW, OLD, SIDES
from wassimg.differences.pages import Sides, changes_by_frame, sides_of
from wassimg.differences.rectangles import Rect
from wassimg.output.palette import ARRIVES, FAINT, INK, LOCAL_CHANGE, MUTED
from wassimg.reading import ImageLike
from wassimg.results import Difference, PageChange

BOX_GAP = 3  # pixels between a change and the outside of its box, which must not hide it
MARGIN, HEADING, FONT_SIZE = 12, 34, 15  # pixels, in the plot
LEAST_PANEL = 150  # pixels of width, for its heading


class PageMark(NamedTuple):
    """A box on one of the two pages."""

    role: str  # "edit", "move" or "ignored"
    rect: Rect
    number: int = 0  # the change's place in its list, from 1


def places_of(change: PageChange, sides: Sides) -> tuple[Rect, Rect]:
    """Return where a change lies, or would lie, in the old and in the new page."""
    box = Rect.of_region(change)
    if change.kind == "removed" or _has_left(change, sides[NEW]):
        return box, box.shifted(change.dy, change.dx)
    return box.shifted(-change.dy, -change.dx), box


def marks_on(
    side: int, sides: Sides, changes: Sequence[PageChange], ignore: Iterable[Sequence[int]]
) -> Iterator[PageMark]:
    """Yield the boxes that a page shows, in the order of drawing."""
    frame = Rect.of_shape(page.shape if (page := sides[side]) else (0, 0))
    marks = [PageMark("ignored", Rect.at(*one)) for one in ignore]
    for number, change in reversed(list(enumerate(changes, 1))):
        if change.kind != ("added" if side == OLD else "removed"):
            marks.append(
                PageMark("edit" if change.is_edit else "move", places_of(change, sides)[side], number)
            )
    return (mark._replace(rect=mark.rect & frame) for mark in marks if mark.rect & frame)


def image_of(page: Appearance, window: Rect) -> Image.Image:
    """Return a window of a page in RGBA. It is clear beyond the page."""
    image = Image.new("RGBA", (window.width, window.height))
    inside, rows = window & Rect.of_shape(page.shape), 256
    for top in range(inside.top, inside.bottom, rows) if inside else ():
        shown = page.shown((inside & inside.spanning(0, top, top + rows)).slices)
        planes = (shown.clip(0, WHITE) // (WHITE // 255)).astype(np.uint8)
        band = Image.merge("RGBA", [Image.fromarray(plane) for plane in planes])
        image.paste(band, (inside.left - window.left, top - window.top))
    return image


def side_by_side(
    images: Sequence[ImageLike | None], result: Difference | None, ignore: Sequence[Sequence[int]]
) -> bytes:
    """Return a PNG file of the worst page at full size. Edits have thick boxes, and moves thin ones."""
    number, changes = changes_by_frame(result)[0]
    sides = sides_of(images, number)
    frames = [Rect.of_shape(page.shape if page else (0, 0)) for page in sides]
    widths = [max(frame.width, LEAST_PANEL) + MARGIN for frame in frames]
    size = MARGIN + sum(widths), HEADING + max(frame.height for frame in frames) + MARGIN
    sheet = Image.new("RGB", size, "white")
    draw, font = ImageDraw.Draw(sheet, "RGBA"), ImageFont.load_default(FONT_SIZE)
    edits = sum(change.is_edit for change in changes)
    for side in SIDES:
        left, page = MARGIN + side * widths[OLD], sides[side]
        heading = "Old" if side == OLD else f"New: {edits:,} edit{'s' * (edits != 1)}" if changes else "New"
        draw.text((left, 8), heading if page else f"{heading}: no picture", INK, font)
        if not page:
            continue
        draw.rectangle(_corners(frames[side].shifted(HEADING, left).grown(1, 1)), FAINT)
        image = image_of(page, frames[side])
        sheet.paste(image, (left, HEADING), image)
        for role, rect, _ in marks_on(side, sides, changes, ignore):
            placed = rect.shifted(HEADING, left)
            if role == "ignored":
                draw.rectangle(_corners(placed), f"{MUTED}8c")
            else:
                colour, width = (LOCAL_CHANGE, 2) if role == "edit" else (ARRIVES, 1)
                draw.rectangle(_corners(placed.grown(BOX_GAP, BOX_GAP)), outline=colour, width=width)
    file = io.BytesIO()
    sheet.save(file, "png")
    return file.getvalue()


def _has_left(change: PageChange, new: Appearance | None) -> bool:
    """Whether it is content that was pushed over the edge, rather than pulled in."""
    pushed = Rect.of_region(change).shifted(change.dy, change.dx)
    return change.kind == "cropped" and not (new and pushed & Rect.of_shape(new.shape))


def _corners(rect: Rect) -> tuple[int, int, int, int]:
    return rect.left, rect.top, rect.right - 1, rect.bottom - 1
