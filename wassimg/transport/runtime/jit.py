"""Compile kernels on first use, and cache them wherever that is possible and safe."""

import os
import stat
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

# No reassociation: the order of every sum is the one in the source.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_njit: Any = partial(numba.njit, **_OPTIONS)
_SETUP = threading.Lock()


def helper(function: Callable[..., Any]) -> Any:
    """Mark a function that only kernels call.

    numba's cache does not notice an edit to a callee in another file: run `make clean` after one.
    """
    return _njit(forceinline=True, no_cpython_wrapper=True)(function)


class kernel:
    """Decorator for a serial function that Python calls, with an array first, and that frees the GIL.

    Each dtype of that array gets cache files of its own. numba numbers the versions of one function
    in order of arrival, so cold processes that compile different versions at once could swap them.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.versions: dict[Any, Any] = {}
        self.__doc__ = function.__doc__

    def __call__(self, *args: Any) -> Any:
        version = self.versions.get(args[0].dtype) or self._add_version(args[0].dtype)
        try:
            return version(*args)
        except OSError:  # the cache could not be written, but the compiled code is in memory by now
            return version(*args)
        except SystemError as error:  # how Ctrl-C comes out if it meets numba wrapping up a result
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            raise cause if isinstance(cause, KeyboardInterrupt) else error from None

    def _add_version(self, dtype: Any) -> Any:
        with _SETUP:
            if dtype not in self.versions:
                original = self._function
                copy = FunctionType(original.__code__, original.__globals__)
                copy.__qualname__ = f"{original.__qualname__}_{dtype}"
                self.versions[dtype] = _cached(copy)
            return self.versions[dtype]


def _cached(function: Callable[..., Any]) -> Any:
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    for find_folder in (lambda: usual, _private_temporary_folder):
        try:
            numba.config.CACHE_DIR = find_folder()  # type: ignore[attr-defined]
            return _njit(cache=True)(function)
        except (RuntimeError, OSError):  # nowhere to write
            continue
        finally:
            numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]
    return _njit(function)


def _private_temporary_folder() -> str:
    """Return a folder that nobody else can write to: a cache is code, and gets run."""
    if not hasattr(os, "getuid"):
        raise PermissionError("the owner of a folder cannot be checked here")
    folder = Path(tempfile.gettempdir()) / f"wassimg-cache-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return str(folder)
