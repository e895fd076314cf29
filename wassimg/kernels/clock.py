"""The clock of solves, which stands still while kernels are compiled or loaded."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

compile_listeners: list[Callable[[], None]] = []

_turn = threading.Lock()
_state: tuple[float, float | None] = 0.0, None  # the seconds stood still, and the reading if it stands now


def now() -> float:
    lost, standing = _state
    return time.perf_counter() - lost if standing is None else standing


@contextmanager
def stopped() -> Iterator[None]:
    """Admit one thread at a time, and leave out the time that it takes."""
    global _state
    with _turn:
        reading = now()
        try:
            _state = 0.0, reading
            yield
        finally:
            _state = time.perf_counter() - reading, None
