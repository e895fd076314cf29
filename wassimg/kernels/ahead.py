"""Compile a list of kernels into the cache, on all cores.

An entry of the list is a kernel's dotted path and the types of its arguments, as `signatures` writes them.
numba compiles in one thread at a time, so each core gets a process. These are plain subprocesses, which
unlike those of `multiprocessing` may be started by a pool's worker. Each runs this module.
"""

import gc
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from wassimg.errors import InputError
from wassimg.kernels import loader, signatures, turns

MOST_PROCESSES = 8  # each takes 300 MB, and repeats a second or two of numba's own work
_DONE = b"done\n"


def compile_missing(entries: Sequence[str], cores: int, report: Callable[[float], None]) -> None:
    """If there is work, tell the calling thread's `report` what share is done.

    An entry that does not fit its kernel is passed over: a kernel is still compiled when it is called.
    """
    if not (missing := _missing(entries)):
        return
    with turns.turn(lambda: report(0.0)):
        missing, done = _missing(missing), set[str]()

        def finish(entry: str) -> None:
            done.add(entry)
            report(len(done) / len(missing))

        report(0.0)
        if (processes := min(cores, len(missing), MOST_PROCESSES)) > 1 and _is_python(sys.executable):
            _compile_in_children(missing, processes, finish)
        for entry in missing:
            if entry not in done and not loader.storage_trouble():
                with suppress(Exception):
                    load(entry)
                finish(entry)


def load(entry: str) -> None:
    """Load the entry's code, which is compiled and stored if need be."""
    function, args = _call_of(entry)
    loader.load(function, args, loader.key_of(function, args))


def _call_of(entry: str) -> tuple[Callable[..., Any], tuple[Any, ...]]:
    path, bracket, types = entry.partition("(")
    with loader.lock:  # a fork must not copy an unfinished import
        return signatures.find(path).source, signatures.example(bracket + types)


def _missing(entries: Iterable[str]) -> list[str]:
    missing = []
    for entry in entries:
        try:
            key = loader.key_of(*_call_of(entry))
        except InputError:
            raise
        except (ImportError, AttributeError, TypeError, ValueError):
            continue
        if key and not loader.is_stored(key):
            missing.append(entry)
    return missing


def _is_python(program: str | None) -> bool:
    """In an application that embeds or bundles Python, `sys.executable` may be that application."""
    return os.path.basename(program or "").lower().startswith("python") and not hasattr(sys, "frozen")


def _compile_in_children(entries: list[str], count: int, finish: Callable[[str], None]) -> None:
    """Return when all are finished, or no child is left."""
    # Neighbours in the list share helpers, which a process compiles once. So each child gets a run of them.
    runs = [deque(entries[len(entries) * k // count : len(entries) * (k + 1) // count]) for k in range(count)]
    answers: SimpleQueue[str | None] = SimpleQueue()

    def feed(child: Any, run: deque[str]) -> None:
        with suppress(OSError, IndexError), child.stdin, child.stdout:
            while True:
                entry = run.popleft() if run else max(runs, key=len).pop()
                child.stdin.write(f"{entry}\n".encode())
                if not any(line.endswith(_DONE) for line in child.stdout):
                    break
                answers.put(entry)
        answers.put(None)

    children, feeding = [], 0
    try:
        with suppress(OSError, RuntimeError):  # no further process or thread is allowed
            for run in runs:
                children.append(_start_child())
                threading.Thread(target=feed, args=(children[-1], run), daemon=True).start()
                feeding += 1
        while feeding:
            if entry := answers.get():
                finish(entry)
            else:
                feeding -= 1
    finally:
        for child in children:
            child.kill()
            child.wait()


def _start_child() -> subprocess.Popen[bytes]:
    settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    with loader.lock:  # a fork must not copy the child's ends of the pipes
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


def _serve() -> None:
    """Compile the entries on stdin. That ends with the parent, so a child outlives it by one at most."""
    gc.set_threshold(100_000)  # numba makes many objects, and little garbage
    for line in sys.stdin.buffer:
        with suppress(Exception):
            load(line.decode().strip())
        if loader.storage_trouble():
            return
        os.write(1, _DONE)


if __name__ == "__main__":
    _serve()
