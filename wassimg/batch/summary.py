"""Each group's mean distance with proven bounds, and whether those prove the order of the groups."""

import math
import statistics
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from wassimg.batch.outcomes import BatchRow, PairDistance
from wassimg.errors import Message, Messages

_ROUNDING = 2.0**-50  # relative, for dividing the terms of a mean and for their exact sum's one rounding


class GroupSummary(NamedTuple):
    """The numbers are those of the pairs that have a distance, and NaN if none has."""

    name: str
    pairs: int  # with those that failed
    distances: Sequence[float]
    mean: float = math.nan
    lower: float = math.nan  # these two are proven bounds on the true mean
    upper: float = math.nan
    median: float = math.nan
    largest: float = math.nan

    @property
    def failed(self) -> int:
        return self.pairs - len(self.distances)


@dataclass
class _Tally:
    pairs: int = 0
    distances: "array[float]" = field(default_factory=lambda: array("d"))
    lowers: "array[float]" = field(default_factory=lambda: array("d"))
    uppers: "array[float]" = field(default_factory=lambda: array("d"))


class Summary:
    """Takes the rows of a batch. Those without a group form one whose name is empty."""

    def __init__(self) -> None:
        self._tallies = defaultdict[str, _Tally](_Tally)
        self.first_measured: dict[str, BatchRow[PairDistance]] = {}  # of each group
        self.measures: set[tuple[str, str]] = set()  # models and units, which can depend on the files

    def add(self, row: BatchRow[PairDistance]) -> None:
        tally = self._tallies[row.group or ""]
        tally.pairs += 1
        if found := row.result:
            tally.distances.append(found.distance)
            tally.lowers.append(found.lower)
            tally.uppers.append(found.upper)
            self.first_measured.setdefault(row.group or "", row)
            self.measures.add((found.model, found.units))

    def ranked(self) -> list[GroupSummary]:
        """Return the groups, the least mean first, and those without one last."""
        groups = [_summarised(name, tally) for name, tally in self._tallies.items()]
        return sorted(groups, key=lambda group: group.mean if group.distances else math.inf)

    def notes(self) -> Messages:
        """Return what makes the means less comparable than they look."""
        notes = []
        if failed := sum(tally.pairs - len(tally.distances) for tally in self._tallies.values()):
            pairs = "1 pair that has" if failed == 1 else f"{failed:,} pairs that have"
            notes.append(Message("failed pairs", f"the means leave out {pairs} no distance"))
        if len(self.measures) > 1:
            cause = "the means mix distances of different models or units"
            notes.append(Message("mixed measures", cause, "give --model and --units"))
        return tuple(notes)


def unproven_steps(groups: Sequence[GroupSummary]) -> list[tuple[str, str]]:
    """Return the neighbours in a ranking whose bounds leave open which has the smaller mean."""
    measured = (group for group in groups if group.distances)
    return [(better.name, worse.name) for better, worse in pairwise(measured) if better.upper >= worse.lower]


def _summarised(name: str, tally: _Tally) -> GroupSummary:
    distances = tally.distances
    if not distances:
        return GroupSummary(name, tally.pairs, distances)
    lower, upper = _mean(tally.lowers) * (1 - _ROUNDING), _mean(tally.uppers) * (1 + _ROUNDING)
    median = statistics.median(distances)
    return GroupSummary(name, tally.pairs, distances, _mean(distances), lower, upper, median, max(distances))


def _mean(values: Sequence[float]) -> float:
    """Dividing first keeps the sum from overflowing."""
    return math.fsum(value / len(values) for value in values)
