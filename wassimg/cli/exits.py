"""Exit codes, a quick exit, and a prompt Ctrl-C."""

import atexit
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from typing import NoReturn

DONE, ABOVE, ERROR, UNCONVERGED, INTERRUPTED, CLOSED_PIPE = 0, 1, 2, 3, 130, 141
GRACE_SECONDS = 0.8

_BY_PRECEDENCE = {"error": ERROR, "missing": ERROR, "above": ABOVE, "unconverged": UNCONVERGED}
_SHOW_CURSOR = b"\x1b[?25h\n"
_interrupted = threading.Event()


def code_for(statuses: Collection[str]) -> int:
    return next((code for status, code in _BY_PRECEDENCE.items() if status in statuses), DONE)


def leave(code: int) -> NoReturn:
    """Exit as usual, with threads joined and exit handlers run, but do not take every module apart."""

    def finish() -> None:
        atexit.unregister(finish)
        atexit._run_exitfuncs()
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(code)

    if code == CLOSED_PIPE:  # or Python would try the pipe again as it leaves
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    atexit.register(finish)
    sys.exit(code)


def was_interrupted() -> bool:
    """Libraries can turn Ctrl-C into an error of their own."""
    return _interrupted.is_set()


def _interrupt(*_: object) -> None:
    _interrupted.set()
    raise KeyboardInterrupt


def limit_interrupt_delay() -> None:
    """Python sees Ctrl-C only between calls, and a compiler or a decoder can take seconds over one."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while signal.SIGINT not in listener.recv(64):
            pass
        time.sleep(GRACE_SECONDS)
        if os.isatty(2):
            os.write(2, _SHOW_CURSOR)
        os._exit(INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
