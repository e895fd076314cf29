"""What goes into a batch, and what comes out."""

from dataclasses import dataclass
from typing import Any, Self

from wassimg.measures import Measure
from wassimg.reading import ImageLike


@dataclass(frozen=True, eq=False)
class StackFrame:
    """One frame of a file or an array. It is read when its turn comes."""

    stack: ImageLike
    index: int
    name: str

    @classmethod
    def of_file(cls, path: str, index: int) -> Self:
        return cls(path, index, f"{path}[{index}]")


BatchImage = str | StackFrame | Measure  # a path, a frame, or an image that is loaded already


def name_of(image: BatchImage) -> str:
    return image if isinstance(image, str) else image.name


@dataclass(frozen=True, eq=False)
class Pair:
    source: BatchImage
    target: BatchImage
    refusal: str | None = None  # why it cannot be compared, if that is known beforehand
    wants_mirror: bool = False  # whether the distance the other way is needed too

    @property
    def names(self) -> tuple[str, str]:
        return name_of(self.source), name_of(self.target)


@dataclass(frozen=True)
class Outcome:
    """A pair's result, or the reasons why it has none."""

    record: dict[str, Any] | None = None  # as `--json` gives it, without names and seconds
    notes: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    missing: bool = False
    resumed: bool = False
    digests: tuple[str | None, ...] = ()  # of both parcels; None for a file not to be opened again
    mirror: float | None = None  # the distance from target to source over this one, where that follows

    def status(self, fail_above: float | None = None) -> str:
        if self.record is None:
            return "missing" if self.missing else "error"
        if (
            fail_above is not None
            and self.record["score" if "score" in self.record else "distance"] > fail_above
        ):
            return "above"
        return "ok" if self.record["converged"] else "unconverged"
