"""What a user can ask of `diff`, checked once for the command and the library alike."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from wassimg.errors import InputError
from wassimg.options import Accuracy

DEFAULT_THRESHOLD = 0.05
BACKGROUNDS = ("white", "black")

Rectangles = tuple[tuple[int, ...], ...]  # x, y, width and height of each


@dataclass(frozen=True)
class DiffOptions:
    threshold: float = DEFAULT_THRESHOLD
    ignore: Rectangles = ()
    background: str | None = None  # None: both
    time_limit: float | None = None

    def __post_init__(self) -> None:
        threshold: Any = self.threshold
        if isinstance(threshold, bool) or not (isinstance(threshold, Real) and 0 <= float(threshold) <= 1):
            raise InputError(f"threshold (--threshold) is {threshold!r}; give a number from 0 to 1")
        if self.background not in (None, *BACKGROUNDS):
            raise InputError(f"background (--background) is {self.background!r}; choose white or black")
        Accuracy(time_limit=self.time_limit)
        object.__setattr__(self, "threshold", float(threshold))
        object.__setattr__(self, "ignore", _checked_rectangles(self.ignore))


def _checked_rectangles(given: Any) -> Rectangles:
    """One rectangle may stand for a list of them."""
    try:
        listed = [] if given is None else list(given)
        rectangles = [tuple(one) for one in ([listed] if listed and isinstance(listed[0], Real) else listed)]
    except TypeError:
        rectangles = [(given,)]
    for one in rectangles:
        are_whole = len(one) == 4 and all(isinstance(number, Integral) for number in one)
        if not (are_whole and min(one[:2]) >= 0 and min(one[2:]) > 0):
            raise InputError(
                f"ignore (--ignore) has {one!r}; give X,Y,W,H as four whole numbers of pixels, "
                "with X and Y from 0, and W and H from 1"
            )
    return tuple(tuple(map(int, one)) for one in rectangles)
