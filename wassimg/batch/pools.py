"""Where tasks run: in this process, in local processes, or on somebody's executor."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, Self, TypeVar

from wassimg.errors import InputError
from wassimg.system.cores import usable_cores

Result = TypeVar("Result")

TASKS_PER_SLOT = 4  # in flight: enough to keep every worker fed
WATCH_SECONDS = 1.0  # between looks at a pool from which nothing comes
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # loky restarts a worker that has grown by 300 MB, as its bounded cache or one large pair makes it do.
    "LOKY_MAX_MEMORY_LEAK_SIZE": str(1 << 60),
}


class Pool:
    """Runs each task at once, in this process."""

    threads = 1  # for each solve

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def window(self) -> int:
        """How many tasks may be in flight."""
        return 1

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(task(*arguments))
        return future

    def result(self, future: Future[Result]) -> Result | None:
        """Wait for it. None if the worker died."""
        while not future.done():
            self.watch()
            wait([future], WATCH_SECONDS)
        try:
            return future.result()
        except Exception as failure:
            if self.recover(failure):
                return None
            raise

    def watch(self) -> None:
        """Called now and then during a wait, to notice if it may have no end."""

    def recover(self, failure: BaseException) -> bool:
        """Return whether a worker's death caused the failure, and the pool is fit for more tasks."""
        return False

    def abandon(self, futures: list[Future[Any]]) -> None:
        """Their results are no longer wanted. A pool of our own ends them when it closes."""

    def close(self) -> None:
        pass


class BorrowedPool(Pool):
    def __init__(self, executor: Executor, slots: int) -> None:
        self._executor, self._slots = executor, slots

    def window(self) -> int:
        return TASKS_PER_SLOT * self._slots

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._executor.submit(task, *arguments)

    def abandon(self, futures: list[Future[Any]]) -> None:
        for future in futures:
            future.cancel()


class ProcessPool(Pool):
    """loky's processes, unlike the standard library's, need no `__main__` guard in the user's script."""

    def __init__(self, processes: int) -> None:
        self._processes = processes
        self._executor: Any = None  # started by the first task: a resumed run may have none

    def window(self) -> int:
        return TASKS_PER_SLOT * self._processes

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._executor is None:
            return self._start(task, *arguments)
        try:
            return self._executor.submit(task, *arguments)
        except BrokenExecutor as failure:
            future: Future[Any] = Future()
            future.set_exception(failure)
            return future

    def _start(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        from loky import ProcessPoolExecutor

        try:
            self._executor = ProcessPoolExecutor(
                self._processes, initializer=_serve_parent, initargs=(os.getpid(),), env=_WORKER_ENVIRONMENT
            )
            with _interrupts_held():  # the first task starts the workers, which inherit this
                return self._executor.submit(task, *arguments)
        except OSError as error:
            raise InputError(f"cannot start worker processes ({error.strerror})", "use --jobs 1") from error

    def recover(self, failure: BaseException) -> bool:
        if isinstance(failure, BrokenExecutor):
            self.close()
        return isinstance(failure, BrokenExecutor)

    def close(self) -> None:
        if self._executor is not None:
            # loky's feeder thread frees the queue's semaphores as it ends, but loky does not wait for it. An
            # exit in the middle of that would have them reported as leaked.
            queue = self._executor._call_queue
            self._executor.shutdown(kill_workers=True)
            self._executor = None
            if queue is not None and queue._thread:
                queue._reader.close()  # or a task for a killed worker would block that thread
                queue._thread.join(WATCH_SECONDS)


def local_pool(jobs: int | None, tasks: int) -> Pool:
    """Return a pool with a process for each core. Small solves hold Python's lock too much for threads."""
    cores = jobs or usable_cores()
    processes = min(cores, tasks)
    if processes > 1 and _is_daemon():
        processes = 1
    pool = ProcessPool(processes) if processes > 1 else Pool()
    pool.threads = max(min(cores, usable_cores()) // max(processes, 1), 1)
    return pool


def _is_daemon() -> bool:
    """A daemonic process, such as a worker of `multiprocessing.Pool`, may not start processes."""
    from multiprocessing import current_process

    return current_process().daemon


@contextmanager
def _interrupts_held() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # now, since starting it lets the signal through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """Exit when the parent has ended. `os.getppid` cannot tell that on Windows, or behind a launcher."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS / 2)
    os._exit(1)
