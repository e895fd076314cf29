"""Threads and the clock of one solve.

Work is always cut into the same pieces and gathered in order, so digits do not depend on the thread count.
"""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from numba.core import event

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

BAND_CELLS = 1 << 16  # enough work to hide a thread hand-over, and small enough for the second-level cache


class TimeIsUp(Exception):
    """Unwinds a solve to the place that reports the bounds proven so far."""


class _CompilerWatch(event.Listener):
    """Adds up the time that numba spends compiling kernels or loading them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = self._finished = 0.0

    def on_start(self, _: Any) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._finished += time.perf_counter() - self._since

    def solving_clock(self) -> float:
        """A clock that stands still while the compiler runs."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._finished


class _CompileNotice(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify

    def on_start(self, _: Any) -> None:
        self._notify()

    def on_end(self, _: Any) -> None:
        pass


_WATCH = _CompilerWatch()
event.register("numba:compiler_lock", _WATCH)


class Workers:
    """Runs pieces of work on the calling thread and `threads - 1` others, until the deadline."""

    def __init__(self, threads: int = 1, on_compile: Callable[[], None] = lambda: None) -> None:
        self.deadline = math.inf  # in seconds since the start
        self._helpers = threads - 1
        self._pool = ThreadPoolExecutor(max(self._helpers, 1), "wassimg")
        self._notice = _CompileNotice(on_compile)
        self._abandoned = False
        self._start = _WATCH.solving_clock()

    def __enter__(self) -> Self:
        event.register("numba:compile", self._notice)
        return self

    def __exit__(self, *_: object) -> None:
        event.unregister("numba:compile", self._notice)
        self._pool.shutdown(wait=False)

    def seconds(self) -> float:
        return _WATCH.solving_clock() - self._start

    def check(self) -> None:
        """Call between kernels: raises TimeIsUp past the deadline, or when another thread has failed."""
        if self._abandoned or (self.deadline < math.inf and self.seconds() > self.deadline):
            raise TimeIsUp

    def map(self, work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        outcomes: list[Any] = [None] * len(items)
        waiting = iter(range(len(items)))
        failures: list[BaseException] = []

        def serve() -> None:
            try:
                for index in waiting:
                    self.check()
                    outcomes[index] = work(items[index])
            except BaseException as failure:
                failures.append(failure)
                self._abandoned = True

        helpers = [self._pool.submit(serve) for _ in range(min(self._helpers, len(items) - 1))]
        serve()
        if failures and isinstance(failures[0], KeyboardInterrupt):  # a helper may be compiling for seconds
            raise failures[0]
        if helpers:
            wait([helper for helper in helpers if not helper.cancel()])
        self._abandoned = False
        if failures:
            raise next((failure for failure in failures if not isinstance(failure, TimeIsUp)), failures[0])
        return outcomes

    def bands(self, work: Callable[[int, int], Outcome], lines: int, line_length: int) -> list[Outcome]:
        """Call work(first, last) on consecutive ranges that cover `lines` rows or columns of a grid."""
        count = max(1, min(lines, lines * line_length // BAND_CELLS))
        return self.map(lambda k: work(lines * k // count, lines * (k + 1) // count), range(count))
