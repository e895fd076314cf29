"""What a user can ask of `diff`. Each option is declared here once, for the command and the library."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from numbers import Integral, Real
from typing import Any, NamedTuple

from wassimg.options import declaring as takes
from wassimg.options.declaring import ACCURACY, MEASURING, RESULT, Options, Values, option, refusal

DEFAULT_THRESHOLD = 0.05
BACKGROUNDS = ("white", "black")
EVERY_FILE = "*"

Rectangles = tuple[tuple[int, ...], ...]  # x, y, width and height of each


class FileRule(NamedTuple):
    """A value of `--threshold` or `--ignore`, for the files whose relative path matches a pattern."""

    glob: str
    value: Any


def rules_of(texts: tuple[str, ...], value_of: Callable[[str], Any]) -> tuple[FileRule, ...]:
    """Parse texts of the form VALUE or GLOB:VALUE. The first kind is for every file."""
    parts = (text.rpartition(":") for text in texts)
    return tuple(FileRule(glob if colon else EVERY_FILE, value_of(value)) for glob, colon, value in parts)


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
    parse=lambda texts: rules_of(texts, lambda text: tuple(map(int, text.split(",")))))  # fmt: skip


# ruff: noqa: RUF009  # `option` returns a dataclass field
# fmt: off
@dataclass(frozen=True)
class DiffOptions(Options):
    threshold: float = option(
        RESULT, SHARE, "A pair has changed if its score is above T. With 0, any visible change counts.",
        DEFAULT_THRESHOLD, metavar="T")
    ignore: Rectangles = option(
        MEASURING, RECTANGLES, "Leave out this rectangle, in pixels from the top left. It may be repeated. "
        "With GLOB, it is only for the files whose relative path matches.", (), metavar="[GLOB:]X,Y,W,H")
    max_shift: int | None = option(
        MEASURING, takes.whole_number(0), "Forgive content that has moved by at most N pixels along each "
        "axis, what that crops, and up to N blank rows or columns at the end of the page.", metavar="N")
    background: str | None = option(
        MEASURING, takes.choice(*BACKGROUNDS),
        "What is behind transparent pixels. By default both are tried, and the larger score counts.")
    time_limit: float | None = option(
        ACCURACY, takes.POSITIVE, "Stop solving a pair after S seconds.", metavar="S")
# fmt: on


@dataclass(frozen=True)
class RunOptions(DiffOptions):
    """The options of a run of the command, in which each pair may have its own threshold and rectangles."""

    thresholds: tuple[FileRule, ...] = (
        FileRule(EVERY_FILE, DEFAULT_THRESHOLD),
    )  # the first is for every file
    rectangles: tuple[FileRule, ...] = ()
    folders: tuple[str, str] = (".", ".")  # to which the old and the new paths are relative

    def __post_init__(self) -> None:
        super().__post_init__()
        for rule in self.thresholds:
            DiffOptions(threshold=rule.value)
        _rectangles([rule.value for rule in self.rectangles])

    def relative(self, old: str, new: str) -> list[str]:
        pairs = zip((old, new), self.folders, strict=True)
        return [os.path.relpath(path or folder, folder).replace(os.sep, "/") for path, folder in pairs]

    def applies(self, rule: FileRule, old: str, new: str) -> bool:
        """Whether the relative path of either file matches. A star matches slashes too."""
        return rule.glob == EVERY_FILE or any(
            fnmatchcase(path, rule.glob) for path in self.relative(old, new)
        )

    def for_pair(self, old: str, new: str) -> DiffOptions:
        thresholds = [rule.value for rule in self.thresholds if self.applies(rule, old, new)]
        ignore = tuple(rule.value for rule in self.rectangles if self.applies(rule, old, new))
        return replace(self, threshold=thresholds[-1], ignore=ignore)
