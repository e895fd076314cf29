"""The task that draws the pictures of a pair for the report of `diff`."""

from typing import cast

from wassimg.batch.diffing import options_for
from wassimg.batch.parcels import Parcel
from wassimg.differences.options import DiffOptions
from wassimg.differences.pages import changes_by_frame, sides_of
from wassimg.output.gallery.crops import DiffPictures, page_pictures
from wassimg.output.gallery.thumbnails import TOO_LARGE, PairPictures
from wassimg.reading import NamedBytes
from wassimg.results import Difference

MOST_PAGES = 3  # of one pair


def draw_changes(
    old: Parcel | None, new: Parcel | None, options: DiffOptions, found: Difference | None
) -> PairPictures | DiffPictures:
    """Draw the pages of `diff` that have the worst changes, or what can be read of the first page."""
    files = [cast("NamedBytes", parcel.content) if parcel else None for parcel in (old, new)]
    ignore = options_for(old, new, options).ignore if old and new else ()
    frames, pages = changes_by_frame(found), []
    try:
        for frame, changes in frames[:MOST_PAGES]:
            if any(sides := sides_of(files, frame)):
                pages.append(page_pictures(sides, changes, ignore))
    except MemoryError:
        return TOO_LARGE
    more = len(frames) - MOST_PAGES
    return DiffPictures(
        tuple(pages), f"Further frames with changes, which are not shown: {more:,}." * (more > 0)
    )
