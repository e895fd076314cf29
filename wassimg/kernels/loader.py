"""A kernel's code for one set of types: from the cache, or compiled and stored, or else from plain numba."""

import logging  # noqa: F401  # see register_at_fork below
import os
import pickle
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any

from wassimg.kernels import cache, fingerprints, linker

PLAIN_NUMBA = "WASSIMG_PLAIN_NUMBA"

# Held by whoever uses numba or LLVM. A fork waits for it, since the child could never take the locks of a
# compiler that was copied in mid-work. numba logs, so this must come before the lock that `logging` takes
# for a fork, and that is so if it is registered later.
lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)

_LOADER, _STORAGE = "loader", "storage"
_NOTES = {
    _LOADER: "wassimg cannot load compiled code by itself here, so numba does that, which adds a second or "
    f"two to each run; `wassimg compile` gives the cause, and {PLAIN_NUMBA}=1 silences this note",
    _STORAGE: "compiled code cannot be stored, so every run compiles; set NUMBA_CACHE_DIR to a folder that "
    "you own and that has room",
}
_causes: dict[str, str] = {}  # the first for each note


def compiler() -> ModuleType:
    with lock:
        linker.require_executable_memory()
        from wassimg.kernels import compiler

    return compiler


def notes() -> tuple[str, ...]:
    """Say why runs start slowly, if they do. Every process words it alike, so that it can be said once."""
    return tuple(_NOTES[kind] for kind in _causes)


def loader_trouble() -> str | None:
    return _causes.get(_LOADER)


def storage_trouble() -> str | None:
    return _causes.get(_STORAGE)


def uses_plain_numba() -> bool:
    return os.environ.get(PLAIN_NUMBA, "") not in ("", "0") or _LOADER in _causes


def key_of(function: Callable[..., Any], args: tuple[Any, ...]) -> str | None:
    with lock:
        linker.require_executable_memory()
        return fingerprints.of_call(function, args)


def is_stored(key: str | None) -> bool:
    return key is not None and cache.read(_receipt(key) if uses_plain_numba() else key) is not None


def load(function: Callable[..., Any], args: tuple[Any, ...], key: str | None) -> Callable[..., Any]:
    with lock:
        if key and not uses_plain_numba():
            stored = cache.read(key) or _compile(function, args, key)
            try:
                return _link(stored)
            except MemoryError:
                raise
            except Exception as error:
                _report(_LOADER, error)
        return _load_with_numba(function, args, key)


def _compile(function: Callable[..., Any], args: tuple[Any, ...], key: str) -> bytes:
    compiled = compiler().compile_kernel(function, args)
    try:
        stored = pickle.dumps(compiler().export(compiled))
    except MemoryError:
        raise
    except Exception as error:  # exporting leans on numba's internals
        stored = pickle.dumps(str(error))  # or every process would compile, only to find out the same
    _store(key, stored)
    return stored


def _link(stored: bytes) -> Callable[..., Any]:
    code = pickle.loads(stored)
    if isinstance(code, str):
        raise ValueError(code)
    return linker.link(code)


def _load_with_numba(function: Callable[..., Any], args: tuple[Any, ...], key: str | None) -> Any:
    if key and fingerprints.toolchain_is_unchanged():
        try:
            version = compiler().compile_with_numba_cache(function, args, key)
        except OSError as error:
            _report(_STORAGE, error)
        else:
            if not is_stored(key):
                with suppress(OSError):
                    cache.write(_receipt(key), b"")
            return version
    return compiler().compile_kernel(function, args).entry_point


def _receipt(key: str) -> str:
    """Name the empty entry which says that numba's own cache has the code."""
    return f"{key}-numba"


def _store(key: str, stored: bytes) -> None:
    if fingerprints.toolchain_is_unchanged():
        try:
            cache.write(key, stored)
        except OSError as error:
            _report(_STORAGE, error)


def _report(kind: str, error: Exception) -> None:
    if kind not in _causes:
        _causes[kind] = str(error) or type(error).__name__
        processes = sys.modules.get("multiprocessing")
        if not (processes and processes.parent_process()):  # or each worker of a pool would repeat it
            warnings.warn(f"{_NOTES[kind]} ({_causes[kind]})", RuntimeWarning, stacklevel=2)
