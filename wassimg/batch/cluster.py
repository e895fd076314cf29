"""A Dask cluster as a pool. Dask does the scheduling, and reruns the tasks of a worker that dies."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from wassimg.batch.pools import TASKS_PER_SLOT, Pool
from wassimg.errors import InputError

CONNECT_SECONDS = 5
RECOUNT_SECONDS = 5  # workers come and go


class ClusterPool(Pool):
    def __init__(self, address: str, jobs: int | None, tell: Callable[[str], None]) -> None:
        """`jobs`, if given, limits the pairs in flight. `tell` hears when the workers are gone, and back."""
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask", "install it with: pip install distributed") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # each transport fails in its own way
            raise InputError(
                "no Dask scheduler answers there", "check the address, or run `dask scheduler`", address
            ) from error
        self._address, self._jobs, self._tell = address, jobs, tell
        self._executor = self._client.get_executor(pure=False)
        self._slots: int | None = None
        self._counted = -math.inf
        self.watch()

    def watch(self) -> None:
        """Without workers the run waits, since a nanny or a job queue may yet bring some."""
        if time.monotonic() - self._counted < RECOUNT_SECONDS:
            return
        before = self._slots
        self._slots, self._counted = sum(self._ask(self._client.nthreads).values()), time.monotonic()
        if self._slots == 0 and before != 0:
            self._tell(
                f"the scheduler has no workers {'left' if before else 'yet'}; "
                f"waiting for `dask worker {self._address}`, or Ctrl-C"
            )
        elif self._slots and before == 0:
            self._tell("a worker has joined; going on")

    def window(self) -> int:
        self.watch()
        return self._jobs or TASKS_PER_SLOT * (self._slots or 1)

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._ask(self._executor.submit, task, *arguments)

    def recover(self, failure: BaseException) -> bool:
        from distributed import KilledWorker

        if isinstance(failure, KilledWorker | InputError):
            return isinstance(failure, KilledWorker)
        raise self._lost(failure) from failure

    def close(self) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def _ask(self, call: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return call(*arguments)
        except Exception as error:
            raise self._lost(error) from error

    def _lost(self, error: BaseException) -> InputError:
        cause = f"{type(error).__name__}: {error}".splitlines()[0].removesuffix(": ")[:120]
        remedy = "check that the scheduler runs, and that it and the workers have wassimg installed"
        return InputError(f"the cluster failed ({cause})", remedy, self._address)
