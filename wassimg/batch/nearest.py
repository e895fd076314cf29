"""The targets that are nearest to one source, found by solving only those that a bound does not rule out."""

import bisect
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import takewhile

from wassimg.batch.outcomes import Outcome, Pair

Finished = tuple[Pair, Outcome]


class NearestSearch:
    def __init__(self, count: int) -> None:
        self._count = count
        self._candidates: list[tuple[float, int, Pair]] = []  # by lower bound, and then by place in the input
        self._nearest: list[tuple[float, int, Finished]] = []  # by distance
        self._failed: list[tuple[int, Finished]] = []

    def add(self, pair: Pair, bound: Outcome[float]) -> None:
        """Take a pair with the outcome of `worker.bound_pair`."""
        place = len(self._candidates) + len(self._failed)
        if bound.result is not None:
            self._candidates.append((bound.result, place, pair))
        else:
            self._failed.append((place, (pair, bound)))

    def solve(self, run: Callable[[Iterable[Pair]], Iterable[Finished]]) -> Iterator[tuple[Outcome, int]]:
        """Yield each outcome that was needed, and how many more may be.

        A pool starts pairs ahead of their turn. Those that turn out to be ruled out are dropped, so that
        the result does not depend on the pool.
        """
        candidates = sorted(self._candidates)
        wanted = takewhile(lambda candidate: candidate[0] < self._limit(), candidates)
        for done, finished in enumerate(run(pair for _, _, pair in wanted)):
            bound, place, _ = candidates[done]
            if bound >= self._limit():
                continue
            if found := finished[1].result:
                bisect.insort(self._nearest, (found.distance, place, finished))
                del self._nearest[self._count :]
            else:
                self._failed.append((place, finished))
            yield finished[1], max(bisect.bisect_left(candidates, (self._limit(),)) - done - 1, 0)

    def results(self) -> Sequence[Finished]:
        """The nearest, nearest first, and then the pairs without a distance."""
        return [entry[2] for entry in self._nearest] + [entry[1] for entry in sorted(self._failed)]

    def _limit(self) -> float:
        return self._nearest[-1][0] if len(self._nearest) == self._count else math.inf
