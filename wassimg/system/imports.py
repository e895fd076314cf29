"""Imports on first use that a fork in another thread cannot break into."""

import logging  # noqa: F401  # imports log, so the lock of `logging` must be registered first and taken last
import os
import threading
from contextlib import AbstractContextManager

# A child would wait for ever on a module that was half imported when it was forked, so a fork waits instead.
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def importing() -> AbstractContextManager[object]:
    """Return the lock that an import inside a function must hold."""
    return _lock
