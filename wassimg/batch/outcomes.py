"""What goes into a batch, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Self

from wassimg.errors import Message, Messages
from wassimg.measures import Measure
from wassimg.reading import ImageLike
from wassimg.results import Difference, Result


@dataclass(frozen=True)
class FileField:
    """One channel or field of a file. It is read when its turn comes."""

    path: str
    position: int  # among those of the file
    name: str


InputFile = str | FileField


@dataclass(frozen=True, eq=False)
class StackFrame:
    """One frame of a file or an array. It is read when its turn comes."""

    stack: ImageLike | FileField
    index: int
    name: str

    @classmethod
    def of_file(cls, file: InputFile, index: int) -> Self:
        return cls(file, index, f"{name_of(file)}[{index}]")


BatchImage = InputFile | StackFrame | Measure  # the last is an image that is loaded already


def name_of(image: BatchImage) -> str:
    return image if isinstance(image, str) else image.name


def path_of(image: BatchImage | ImageLike) -> str | None:
    """Return the file that an image comes from, or None if it was passed in memory."""
    whole = image.stack if isinstance(image, StackFrame) else image
    return whole.path if isinstance(whole, FileField) else whole if isinstance(whole, str) else None


@dataclass(frozen=True, eq=False)
class Pair:
    source: BatchImage
    target: BatchImage
    refusal: Message | None = None  # why it cannot be compared, if that is known beforehand
    wants_mirror: bool = False  # whether the distance the other way is needed too
    group: str | None = None  # such as the method that made the target

    @property
    def names(self) -> tuple[str, str]:
        return name_of(self.source), name_of(self.target)


class PairDistance(NamedTuple):
    """What a batch keeps of a comparison."""

    model: str
    units: str
    distance: float
    lower: float
    upper: float
    converged: bool
    as_json: dict[str, Any]  # these and the other values of `--json`, without names and seconds

    @classmethod
    def of(cls, as_json: dict[str, Any]) -> "PairDistance":
        return cls._make([*(as_json[name] for name in cls._fields[:-1]), as_json])


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """A pair's distance, lower bound or difference, or the reasons why it has none."""

    result: Result | None = None
    notes: Messages = ()
    reasons: Messages = ()
    missing: bool = False
    resumed: bool = False
    digests: tuple[str | None, ...] = ()  # of both parcels; None for a file not to be opened again
    mirror: float | None = None  # the distance from target to source over this one, where that follows
    problem: str = ""  # a digest of the masses and places, for FILE.resume

    def status(self: "Outcome[PairDistance] | Outcome[Difference]", fail_above: float | None = None) -> str:
        if (found := self.result) is None:
            return "missing" if self.missing else "error"
        is_above = (
            found.changed
            if isinstance(found, Difference)
            else fail_above is not None and found.distance > fail_above
        )
        return "above" if is_above else "ok" if found.converged else "unconverged"


class BatchRow(NamedTuple, Generic[Result]):
    """A finished pair, as the tables and the report show it."""

    source: str
    target: str
    status: str
    result: Result | None
    reasons: Messages = ()  # why there is no result
    notes: Messages = ()
    digests: Sequence[str | None] = ()  # of the files as they were compared
    times: Sequence[tuple[str, float] | None] = ()  # in a series, the label and the position of both
    group: str | None = None
