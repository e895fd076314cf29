"""Compare two files page by page, and gather the score, the regions, the changes and the notes."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import TypeVar, cast

from wassimg.differences.appearance import Appearance, Pages
from wassimg.differences.changes import changes_between
from wassimg.differences.options import DiffOptions, Rectangles
from wassimg.differences.regions import Findings, worst_first
from wassimg.differences.scoring import at_one_scale
from wassimg.errors import InputError, Message
from wassimg.kernels.clock import Clock, current_clock
from wassimg.kernels.workers import Workers
from wassimg.reading import ImageLike, NamedBytes
from wassimg.reading.sources import source_name
from wassimg.results import SHORTFALL, Answer, Difference, PageChange, Region

Item = TypeVar("Item")
Read = TypeVar("Read")
Sides = Sequence[Appearance | None]  # old and new, if they have that page


def difference_of(old: ImageLike, new: ImageLike, options: DiffOptions, threads: int) -> Answer[Difference]:
    """Return the differences of all pages. A page that only one file has is one region of score 1."""
    score, regions, notes, is_finished = 0.0, list[Region](), list[Message](), True
    changes, unused = list[PageChange](), options.ignore
    files = source_name(old, "old"), source_name(new, "new")
    names = " and ".join(files)
    with Workers(threads) as workers, closing(_frames(old, new, workers)) as frames:
        try:
            for frame, (first, second) in frames:
                notes += (note for page in (first, second) if page for note in page.notes)
                if first and second:
                    scaled = at_one_scale(first, second)
                    notes += _reduction_notes(files, (first, second), scaled)
                    unused = _outside(unused, scaled)
                    found, listed = changes_between(*scaled, options, workers)
                else:
                    rows, columns = cast("Appearance", first or second).shape
                    whole = [(0, 0, columns, rows)] if options.threshold < 1 else []
                    found = Findings(1.0, [Region(*box, 1.0) for box in whole], True)
                    listed = [PageChange("removed" if first else "added", *box, 0, 0, 1.0) for box in whole]
                score, is_finished = max(score, found.score), is_finished and found.is_finished
                regions += (replace(one, frame=frame) for one in found.regions)
                changes += (replace(one, frame=frame) for one in listed)
        except MemoryError:
            raise InputError(
                "too large to compare in this memory", "scale down or free some", names
            ) from None
    for one in unused:
        cause = f"the ignored rectangle {','.join(map(str, one))} lies outside both"
        notes.append(Message("idle rectangle", cause, "X and Y count pixels from the top left", names))
    on_input, on_solve = tuple(dict.fromkeys(notes)), []
    if not is_finished:
        cause = f"the time limit of {options.time_limit:g} s was reached, so the score may be too high"
        on_solve.append(Message(SHORTFALL, cause, subject=names))
    result = Difference(
        score=score,
        changed=score > options.threshold,
        regions=tuple(worst_first(regions)),
        changes=tuple(sorted(changes, key=lambda one: -one.score if one.is_edit else 1)),
        converged=is_finished,
        notes=tuple(map(str, (*on_input, *on_solve))),
    )
    return Answer(result, on_input, tuple(on_solve))


def sides_of(images: Sequence[ImageLike | None], frame: int) -> Sides:
    """Return a page of the old and of the new picture as it was compared, as far as each can be read."""

    def read(image: ImageLike) -> Appearance | None:
        with suppress(InputError), Pages(image) as pages:
            return pages.read(frame) if frame < len(pages) else None
        return None

    old, new = (None if image is None else read(image) for image in images)
    return at_one_scale(old, new) if old and new else (old, new)


def changes_by_frame(result: Difference | None) -> list[tuple[int, list[PageChange]]]:
    """Return each page that has changed with its changes, the worst first, or else the first page."""
    frames: dict[int, list[PageChange]] = {}
    for change in result.changes if result else ():
        frames.setdefault(change.frame or 0, []).append(change)
    return list(frames.items()) or [(0, [])]


def _frames(
    old: ImageLike, new: ImageLike, workers: Workers
) -> Generator[tuple[int | None, Sides], None, None]:
    """Yield the number of each page, or None if there is only one, with that page of both pictures."""
    done = 0
    if isinstance(old, NamedBytes) and isinstance(new, NamedBytes) and old.data == new.data:
        # One file serves for both, until an error or a note has to name each.
        with suppress(InputError), Pages(old) as file:
            while not (page := file.read(done)).notes:
                yield done if len(file) > 1 else None, (page, page)
                if (done := done + 1) == len(file):
                    return
    are_files = all(isinstance(image, str | os.PathLike | NamedBytes) for image in (old, new))

    def read(frame: int) -> Sides:
        return _both(lambda file: file.read(frame) if frame < len(file) else None, files, workers, are_files)

    with ExitStack() as stack:
        sides = (old, "old"), (new, "new")
        files = _both(lambda side: stack.enter_context(Pages(*side)), sides, workers, are_files)
        last = max(map(len, files)) - 1
        for frame in range(done, last):
            yield frame, read(frame)
        pages = read(last)
    files.clear()  # a decoder keeps a copy of its last page
    yield last or None, pages


def _both(read: Callable[[Item], Read], items: Sequence[Item], workers: Workers, at_once: bool) -> list[Read]:
    """Read each item, or raise one error that has the faults of all, in their order.

    Decoding takes most of the time for a small change, and does not count against a time limit.
    """

    def attempt(item: Item) -> Read | InputError:
        try:
            return read(item)
        except InputError as error:
            return error

    with (current_clock.get() or Clock()).stopped():
        results = workers.map(attempt, items) if at_once else list(map(attempt, items))
    if errors := [result for result in results if isinstance(result, InputError)]:
        texts = dict.fromkeys(map(str, errors))
        raise (InputError("; ".join(texts)) if len(texts) > 1 else errors[0]) from errors[0].__cause__
    return cast("list[Read]", results)


def _outside(rectangles: Rectangles, pages: Sequence[Appearance]) -> Rectangles:
    return tuple(
        one for one in rectangles if all(one[0] >= page.shape[1] or one[1] >= page.shape[0] for page in pages)
    )


def _reduction_notes(
    files: Sequence[str], pages: Sequence[Appearance], scaled: Sequence[Appearance]
) -> Iterator[Message]:
    for file, other, page, small in zip(files, files[::-1], pages, scaled, strict=True):
        if small is not page:
            factor, size = page.shape[0] // small.shape[0], f"{small.shape[1]}x{small.shape[0]}"
            cause = f"{{0}} is {factor} times as large as {{1}}, and was reduced to {size}"
            yield Message("reduced", f"{cause}; boxes count those pixels", names=(file, other))
