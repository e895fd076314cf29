"""`wassimg.diff`: where two pictures differ, page by page."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from operator import methodcaller
from typing import TypeVar, cast

from wassimg.differences.appearance import Appearance, Pages
from wassimg.differences.changes import at_one_scale, changes_between
from wassimg.differences.options import DEFAULT_THRESHOLD, DiffOptions, Rectangles
from wassimg.differences.regions import Findings, uncovered, worst_first
from wassimg.errors import AccuracyWarning, InputError
from wassimg.kernels.clock import Clock, current_clock
from wassimg.kernels.workers import Workers
from wassimg.reading import ImageLike, NamedBytes
from wassimg.results import Difference, Region
from wassimg.system.cores import usable_cores

Item = TypeVar("Item")
Read = TypeVar("Read")


def diff(
    old: ImageLike,
    new: ImageLike,
    *,
    threshold: float = DEFAULT_THRESHOLD,
    ignore: Iterable[Sequence[int]] = (),
    background: str | None = None,
    time_limit: float | None = None,
) -> Difference:
    """Find the regions in which two pictures differ, and score the worst from 0 to 1.

    The score is the local cost of transport. For each of red, green and blue, a plan turns one picture into
    the other, and may destroy or create brightness at the cost of a move of 3 pixels. Each pixel's share of
    the cost, over 3, is smoothed with a Gaussian of 6 pixels, and the score is the largest value. It comes
    from one good plan, and has no proven bounds.

    Parameters
    ----------
    old, new : path, array or Pillow image
        They are aligned at the top left, and all their pages count. An array has rows, columns and perhaps
        up to four channels, of uint8, of uint16, or of floats from 0 to 1.
    threshold : float
        The pictures have changed if the score is above this. With 0, any visible change counts.
    ignore : list of (x, y, width, height)
        Rectangles that are left out, in pixels from the top left.
    background : {"white", "black"}, optional
        What is behind transparent pixels. By default both are tried, and the larger score counts.
    time_limit : float, optional
        Seconds of solving. What has not been moved by then counts as lost and gained, with a warning.

    Returns
    -------
    Difference
        Its `score`, whether it is `changed`, the `regions` above the threshold, worst first, and `notes`.

    Raises
    ------
    InputError
        If a picture cannot be read, or an option is invalid.

    Warns
    -----
    AccuracyWarning
        If the time limit was reached, so that the score may be too high.

    Examples
    --------
    >>> import numpy as np, wassimg
    >>> old = np.zeros((200, 300), np.uint8)
    >>> new = old.copy()
    >>> new[50:150, 20:120] = 255
    >>> wassimg.diff(old, new).regions
    (Region(x=20, y=50, width=100, height=100, score=1.0, frame=None),)
    """
    options = DiffOptions(threshold, ignore, background, time_limit)  # type: ignore[arg-type]
    result = difference_of(old, new, options, usable_cores())
    if not result.converged:
        warnings.warn(result.notes[-1], AccuracyWarning, stacklevel=2)
    return result


def difference_of(old: ImageLike, new: ImageLike, options: DiffOptions, threads: int) -> Difference:
    """A page that only one file has is one region of score 1."""
    score, regions, notes, is_finished = 0.0, list[Region](), list[str](), True
    unused = options.ignore
    are_files = all(isinstance(image, str | os.PathLike | NamedBytes) for image in (old, new))
    with Workers(threads) as workers, ExitStack() as stack:
        sides = (old, "old"), (new, "new")
        files = _both(lambda side: stack.enter_context(Pages(*side)), sides, workers, are_files)
        names, count = f"{files[0].name} and {files[1].name}", max(map(len, files))
        try:
            for frame in range(count):
                present = [file for file in files if frame < len(file)]
                pages = _both(methodcaller("read", frame), present, workers, are_files)
                notes += (note for page in pages for note in page.notes)
                if len(pages) == 2:
                    scaled = at_one_scale(*pages)
                    notes += _reduction_notes(files, pages, scaled)
                    unused = _outside(unused, scaled)
                    found = changes_between(*scaled, options, workers)
                else:
                    whole = uncovered(pages[0].shape, (0, 0))
                    found = Findings(1.0, whole if options.threshold < 1 else [], True)
                score, is_finished = max(score, found.score), is_finished and found.is_finished
                regions += (replace(one, frame=frame) if count > 1 else one for one in found.regions)
        except MemoryError:
            raise InputError(
                f"{names}: too large to compare in this memory; scale down or free some"
            ) from None
    notes += (
        f"{names}: the ignored rectangle {','.join(map(str, one))} lies outside both; "
        "X and Y count pixels from the top left"
        for one in unused
    )
    if not is_finished:
        notes.append(
            f"{names}: the time limit of {options.time_limit:g} s was reached, so the score may be too high"
        )
    return Difference(
        score=score,
        changed=score > options.threshold,
        regions=tuple(worst_first(regions)),
        converged=is_finished,
        notes=tuple(dict.fromkeys(notes)),
    )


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
        raise InputError("; ".join(dict.fromkeys(map(str, errors)))) from errors[0].__cause__
    return cast("list[Read]", results)


def _outside(rectangles: Rectangles, pages: Sequence[Appearance]) -> Rectangles:
    return tuple(
        one for one in rectangles if all(one[0] >= page.shape[1] or one[1] >= page.shape[0] for page in pages)
    )


def _reduction_notes(
    files: Sequence[Pages], pages: Sequence[Appearance], scaled: Sequence[Appearance]
) -> Iterator[str]:
    for file, other, page, small in zip(files, files[::-1], pages, scaled, strict=True):
        if small is not page:
            yield (
                f"{file.name} is {page.shape[0] // small.shape[0]} times as large as {other.name}, and was "
                f"reduced to {small.shape[1]}x{small.shape[0]}; boxes count those pixels"
            )
