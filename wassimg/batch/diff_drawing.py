"""The task that draws the pictures of a pair for the report of `diff`."""

from contextlib import suppress
from typing import cast

from wassimg.batch.parcels import Parcel
from wassimg.differences.appearance import Appearance, Pages
from wassimg.differences.scoring import at_one_scale
from wassimg.differences.options import DiffOptions
from wassimg.errors import InputError
from wassimg.output.gallery.crops import DiffPictures, page_pictures
from wassimg.output.gallery.thumbnails import (
    TOO_LARGE,
    PairPictures,
)
from wassimg.reading import NamedBytes
from wassimg.results import Difference

MOST_PAGES = 3  # of one pair


def draw_changes(
    old: Parcel | None, new: Parcel | None, options: DiffOptions, found: Difference | None
) -> PairPictures | DiffPictures:
    """Draw the pages of `diff` that have the worst regions, or what can be read of the first page."""
    regions = found.regions if found else ()
    frames = list(dict.fromkeys(region.frame for region in regions)) or [None]
    pages = []
    try:
        for frame in frames[:MOST_PAGES]:
            first, second = (_page(parcel, frame or 0) for parcel in (old, new))
            sides = at_one_scale(first, second) if first and second else (first, second)
            if first or second:
                pages.append(
                    page_pictures(sides, [one for one in regions if one.frame == frame], options.ignore)
                )
    except MemoryError:
        return TOO_LARGE
    more = len(frames) - MOST_PAGES
    return DiffPictures(
        tuple(pages), f"Further frames with changes, which are not shown: {more:,}." * (more > 0)
    )


def _page(parcel: Parcel | None, frame: int) -> Appearance | None:
    if not parcel:
        return None
    with suppress(InputError), Pages(cast("NamedBytes", parcel.content)) as pages:
        return pages.read(frame) if frame < len(pages) else None
    return None
