"""What a user can ask of `diff`. Each option is declared here once, for the command and the library."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from wassimg.options import declaring as takes
from wassimg.options.declaring import ACCURACY, MEASURING, RESULT, Options, Values, option, refusal

DEFAULT_THRESHOLD = 0.05
BACKGROUNDS = ("white", "black")

Rectangles = tuple[tuple[int, ...], ...]  # x, y, width and height of each


def _rectangles(given: Any) -> Rectangles:
    """Return the checked rectangles. One may stand for a list of them."""
    try:
        listed = [] if given is None else list(given)
        rectangles = [tuple(one) for one in ([listed] if listed and isinstance(listed[0], Real) else listed)]
    except TypeError:
        rectangles = [(given,)]
    for one in rectangles:
        are_whole = len(one) == 4 and all(isinstance(number, Integral) for number in one)
        if not (are_whole and min(one[:2]) >= 0 and min(one[2:]) > 0):
            remedy = "give X,Y,W,H as four whole numbers of pixels, with X and Y from 0, and W and H from 1"
            raise refusal("ignore", f"has {one!r}", remedy)
    return tuple(tuple(map(int, one)) for one in rectangles)


SHARE = Values(float, lambda one: takes.is_a(Real, one) and 0 <= one <= 1, "give a number from 0 to 1", float)
RECTANGLES = Values(str, normal=_rectangles, syntax="give four whole numbers of pixels, as in 680,10,90,40",
    parse=lambda texts: tuple(tuple(map(int, text.split(","))) for text in texts))  # fmt: skip


# ruff: noqa: RUF009  # `option` returns a dataclass field
# fmt: off
@dataclass(frozen=True)
class DiffOptions(Options):
    threshold: float = option(
        RESULT, SHARE, "A pair has changed if its score is above T. With 0, any visible change counts.",
        DEFAULT_THRESHOLD, metavar="T")
    ignore: Rectangles = option(
        MEASURING, RECTANGLES, "Leave out this rectangle, in pixels from the top left. It may be repeated.",
        (), metavar="X,Y,W,H")
    background: str | None = option(
        MEASURING, takes.choice(*BACKGROUNDS),
        "What is behind transparent pixels. By default both are tried, and the larger score counts.")
    time_limit: float | None = option(
        ACCURACY, takes.POSITIVE, "Stop solving a pair after S seconds.", metavar="S")
