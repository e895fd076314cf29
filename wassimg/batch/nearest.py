"""The targets that are nearest to each source, found by solving only those that a bound does not rule out."""

import bisect
import math
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wassimg.batch.outcomes import BatchImage, Outcome, Pair
from wassimg.measures import Floats

SEARCHES_AT_ONCE = 32  # they share the decoding of each target, and fit into a worker's cache
SEARCHES_FOR_A_PAIR = 4  # in a block of solves; larger blocks would start many that turn out to be needless

Finished = tuple[Pair, Outcome]


class Query(NamedTuple):
    source: BatchImage
    targets: Sequence[BatchImage]
    group: str | None = None

    def pair(self, place: int) -> Pair:
        return Pair(self.source, self.targets[place], group=self.group)


class NearestSearch:
    """The search for one source. A target is known by its place in the query."""

    def __init__(self, query: Query, count: int) -> None:
        self.query, self._count, self._solves = query, count, 0
        self._bounds = array("d")  # infinite for a pair that cannot be compared
        self._nearest: list[tuple[float, int, Finished]] = []  # by distance
        self._failed: list[tuple[int, Finished]] = []

    def add_bound(self, pair: Pair, bound: Outcome[float]) -> None:
        """Take the outcome of `worker.bound_pair` for the next target."""
        if bound.result is None:
            self._failed.append((len(self._bounds), (pair, bound)))
        self._bounds.append(math.inf if bound.result is None else bound.result)

    def candidates(self) -> Iterator[int]:
        """Yield places by their bounds, for as long as those are below the distances found so far."""
        for place in map(int, np.argsort(self._bounds, kind="stable")):
            if not self.needs(place):
                return
            yield place

    def needs(self, place: int) -> bool:
        return self._bounds[place] < self._limit()

    def solves_left(self) -> int:
        """Return how many more targets may need a solve."""
        return max(int(self._rising_bounds.searchsorted(self._limit())) - self._solves, 0)

    def add_distance(self, place: int, finished: Finished) -> None:
        self._solves += 1
        if found := finished[1].result:
            bisect.insort(self._nearest, (found.distance, place, finished))
            del self._nearest[self._count :]
        else:
            self._failed.append((place, finished))

    def results(self) -> Sequence[Finished]:
        """The nearest, nearest first, and then the pairs without a distance."""
        return [entry[2] for entry in self._nearest] + [entry[1] for entry in sorted(self._failed)]

    @cached_property
    def _rising_bounds(self) -> Floats:
        return np.sort(self._bounds)

    def _limit(self) -> float:
        return self._nearest[-1][0] if len(self._nearest) == self._count else math.inf


def find_bounds(
    searches: Sequence[NearestSearch], run: Callable[[Iterable[Pair]], Iterable[Finished]]
) -> Iterator[Finished]:
    """Yield each pair with its bound, once its search has it. All pairs of a target follow each other."""

    def turns() -> Iterator[tuple[NearestSearch, int]]:
        for place in range(max(len(search.query.targets) for search in searches)):
            yield from ((search, place) for search in searches if place < len(search.query.targets))

    bounded = run(search.query.pair(place) for search, place in turns())
    for finished, (search, _) in zip(bounded, turns(), strict=True):
        search.add_bound(*finished)
        yield finished


def solve_candidates(
    searches: Sequence[NearestSearch], run: Callable[[Iterable[Pair], int], Iterable[Finished]]
) -> Iterator[tuple[Outcome, int]]:
    """Let the searches take turns. Yield each outcome that was needed, and how many more may be.

    A pool starts pairs ahead of their turn. Those that turn out to be ruled out are dropped, so that the
    result does not depend on the pool.
    """
    started = deque[tuple[NearestSearch, int]]()
    left = {search: search.solves_left() for search in searches}

    def pairs() -> Iterator[Pair]:
        unfinished = deque((search, search.candidates()) for search in searches)
        while unfinished:
            search, places = turn = unfinished.popleft()
            if (place := next(places, None)) is not None:
                unfinished.append(turn)
                started.append((search, place))
                yield search.query.pair(place)

    for finished in run(pairs(), max(len(searches) // SEARCHES_FOR_A_PAIR, 1)):
        search, place = started.popleft()
        if search.needs(place):
            search.add_distance(place, finished)
            left[search] = search.solves_left()
            yield finished[1], sum(left.values())
