"""wassimg.diff"""

import os
from collections.abc import Iterable, Sequence

from wassimg.differences.options import DEFAULT_THRESHOLD, DiffOptions
from wassimg.differences.pages import difference_of
from wassimg.library import delivered
from wassimg.options import record_of
from wassimg.output.files import check_outputs, write_atomically
from wassimg.reading import ImageLike
from wassimg.results import Difference
from wassimg.system.cores import usable_cores
from wassimg.system.imports import importing


def diff(
    old: ImageLike,
    new: ImageLike,
    *,
    threshold: float = DEFAULT_THRESHOLD,
    ignore: Iterable[Sequence[int]] = (),
    max_shift: int | None = None,
    background: str | None = None,
    time_limit: float | None = None,
    plot: str | os.PathLike[str] | None = None,
) -> Difference:
    """Find where two pictures differ, score the worst place from 0 to 1, and tell edits from moves.

    The score is the local cost of transport. For each of red, green and blue, a plan turns one picture into
    the other, and may destroy or create brightness at the cost of a move of 3 pixels. Each pixel's share of
    the cost, over 3, is smoothed with a Gaussian of 6 pixels, and the largest value counts. It comes
    from one good plan, and has no proven bounds. Where ink has appeared or vanished with none like it within
    a pixel, as in a wrong digit, a detail score of up to 0.09 counts if it is larger.

    Parameters
    ----------
    old, new : path, array or Pillow image
        They are aligned at the top left, and all their pages count. An array has rows, columns and perhaps
        up to four channels, of uint8, of uint16, or of floats from 0 to 1.
    threshold : float
        The pictures have changed if the score is above this. With 0, any visible change counts.
    ignore : list of (x, y, width, height)
        Rectangles that are left out, in pixels from the top left.
    max_shift : int, optional
        Forgives content that has moved by at most so many pixels along each axis, what that crops, and as
        many blank rows or columns at the end of the page. The score and the regions are those of the rest.
    background : {"white", "black"}, optional
        What is behind transparent pixels. By default both are tried, and the larger score counts.
    time_limit : float, optional
        Seconds of solving. What has not been moved by then counts as lost and gained, with a warning.
    plot : path, optional
        Writes a PNG file of both pictures side by side, with boxes round the changes.

    Returns
    -------
    Difference
        Its `score`, whether it is `changed`, the `regions` above the threshold, the `changes`, and `notes`.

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
    options = record_of(DiffOptions, locals())
    path = None if plot is None else os.fsdecode(plot)
    check_outputs(
        [(path, (".png",))], (os.fsdecode(one) for one in (old, new) if isinstance(one, str | os.PathLike))
    )
    answer = difference_of(old, new, options, usable_cores())
    if path:
        with importing():
            from wassimg.output.diff_pictures import side_by_side

        write_atomically(path, side_by_side((old, new), answer.result, options.ignore))
    return delivered(answer)
