"""Processes that share a cache take turns to fill it, so that they do not all compile the same.

The turn is a file that its holder keeps touching. Unlike a lock, it lapses when the holder is suspended, and
a fork does not inherit it. If two ever hold it at once, they only repeat some work.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from wassimg.kernels import cache

POLL_SECONDS = 0.2
LAPSE_SECONDS = 5.0


def is_compiling() -> bool:
    """Return whether any process, this one included, is filling the cache. It is cheap enough to poll."""
    try:
        return abs(time.time() - os.stat(_path()).st_mtime) < LAPSE_SECONDS
    except OSError:
        return False


@contextmanager
def turn(while_waiting: Callable[[], None]) -> Iterator[None]:
    while not _take():
        while_waiting()
        time.sleep(POLL_SECONDS)
    finished = threading.Event()

    def hold() -> None:
        while not finished.wait(POLL_SECONDS):
            with suppress(OSError):
                os.utime(_path(), (time.time(),) * 2)  # by our clock, not a file server's

    try:
        with suppress(RuntimeError):  # no thread can be started, so the turn will lapse
            threading.Thread(target=hold, daemon=True).start()
        yield
    finally:
        finished.set()
        with suppress(OSError):
            os.remove(_path())


def _take() -> bool:
    try:
        if os.path.lexists(_path()) and not is_compiling():
            os.remove(_path())
        os.close(os.open(_path(), os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    except FileExistsError:
        return False
    except OSError:  # turns only save work, so go ahead without one
        pass
    return True


def _path() -> str:
    if not (folder := cache.writable_folder()):
        raise FileNotFoundError
    return os.path.join(folder, "compiling")
