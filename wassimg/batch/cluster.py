"""A Dask cluster as a pool. Dask does the scheduling, and reruns the tasks of a worker that dies."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from wassimg.batch.pools import TASKS_PER_SLOT, Pool
from wassimg.errors import InputError

CONNECT_SECONDS = 5
RECOUNT_SECONDS = 5  # workers come and go


class ClusterPool(Pool):
    def __init__(self, address: str, jobs: int | None) -> None:
        """`jobs`, if given, limits the pairs in flight."""
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install the extra `cluster`, or run: pip install distributed"
            ) from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # each transport fails in its own way
            raise InputError(
                f"{address}: no Dask scheduler answers there; check the address, or run `dask scheduler`"
            ) from error
        self._address, self._jobs = address, jobs
        self._executor = self._client.get_executor(pure=False)
        self._slots, self._counted = 0, -float(RECOUNT_SECONDS)

    @property
    def slots(self) -> int:
        if time.monotonic() - self._counted >= RECOUNT_SECONDS:
            self._slots, self._counted = sum(self._ask(self._client.nthreads).values()), time.monotonic()
        return self._slots

    def window(self) -> int:
        return self._jobs or TASKS_PER_SLOT * max(self.slots, 1)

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
        return InputError(
            f"{self._address}: the cluster failed ({cause}); check that the scheduler runs, and that it and "
            "the workers have wassimg installed"
        )
