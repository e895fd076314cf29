"""What goes into a batch, and what comes out."""

from dataclasses import dataclass
from typing import Any

from wassimg.measures import Density


@dataclass(frozen=True, eq=False)
class Pair:
    """Two paths, or images that are loaded already."""

    source: str | Density
    target: str | Density

    @property
    def names(self) -> tuple[str, str]:
        source, target = (
            image if isinstance(image, str) else image.name for image in (self.source, self.target)
        )
        return source, target


@dataclass(frozen=True)
class Outcome:
    """A pair's result, or the reasons why it has none."""

    record: dict[str, Any] | None = None  # as `compare --json` gives it, without names and seconds
    notes: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    missing: bool = False
    resumed: bool = False
    digests: tuple[str | None, ...] = ()  # of both parcels; None for a file not to be opened again
    mirror: float | None = None  # the distance from target to source over this one, where that follows

    def status(self, fail_above: float | None = None) -> str:
        if self.record is None:
            return "missing" if self.missing else "error"
        if fail_above is not None and self.record["distance"] > fail_above:
            return "above"
        return "ok" if self.record["converged"] else "unconverged"
