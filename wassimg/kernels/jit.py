"""Kernels: numba source that is compiled on first use, and from then on runs without numba."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from types import ModuleType
from typing import Any

import numpy as np

from wassimg.kernels import cache, clock, fingerprints, linker
from wassimg.kernels.fingerprints import SCALARS

int64: Any = np.int64  # for kernels, in which that is the type of a plain int
uncached: dict[str, str] = {}  # the kernels that the next process must compile again, and why


def _compiler() -> ModuleType:
    from wassimg.kernels import compiler

    return compiler


class Intrinsic:
    """Stands in kernels for the function of this name in `intrinsics`."""

    def __init__(self, name: str) -> None:
        self.source = name

    @property
    def _numba_type_(self) -> Any:
        return _compiler().intrinsic_type(self.source)

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"{self.source} works only inside a kernel")


class helper:
    """Decorator for a function that only kernels call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.source = function

    @property
    def _numba_type_(self) -> Any:
        return _compiler().helper_type(self.source)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.source(*args, **keywords)


class kernel:
    """Decorator for a serial function that Python calls, and that frees the GIL.

    It is compiled for each set of argument types that it meets.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.source = function
        self.versions: dict[Hashable, Callable[..., Any]] = {}
        self._by_signature: dict[Hashable, Callable[..., Any]] = {}  # several may share a version
        self.__doc__ = function.__doc__

    def __call__(self, *args: Any) -> Any:
        version = self._by_signature.get(_signature(args)) or self._find_version(args)
        try:
            return version(*args)
        except SystemError as error:  # how Ctrl-C comes out if it meets numba wrapping up a result
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            raise cause if isinstance(cause, KeyboardInterrupt) else error from None

    def _find_version(self, args: tuple[Any, ...]) -> Callable[..., Any]:
        signature = _signature(args)
        with clock.stopped():
            types = fingerprints.of_types(args)
            name = types or signature
            if name not in self.versions:
                key = fingerprints.of_function(self.source, types) if types else None
                self.versions[name] = _load(key) or _compile(self.source, args, key)
            self._by_signature[signature] = self.versions[name]
            return self.versions[name]


def _signature(values: tuple[Any, ...]) -> Hashable:
    """Return, as quickly as can be, something that differs whenever numba's types for the values do."""
    parts: list[Any] = []
    for value in values:
        kind = type(value)
        if kind in SCALARS:
            parts.append(kind)
        elif isinstance(value, np.ndarray):
            parts.append((value.ndim, value.flags.num, value.dtype))
        elif isinstance(value, tuple):
            parts.append((kind, _signature(value)))
        else:
            parts.append(_compiler().type_of(value))
    return tuple(parts)


def _load(key: str | None) -> Callable[..., Any] | None:
    if key and (stored := cache.read(key)):
        with suppress(Exception):  # compiling afresh mends whatever it was
            return linker.link(stored)
    return None


def _compile(function: Callable[..., Any], args: tuple[Any, ...], key: str | None) -> Callable[..., Any]:
    for listener in tuple(clock.compile_listeners):
        listener()
    version, export = _compiler().compile_kernel(function, args)
    try:
        if not key:
            raise ValueError("its arguments or constants have no fingerprint")
        stored = export()
        version = linker.link(stored)
        if not fingerprints.toolchain_is_unchanged():
            raise ValueError("the installation or its settings changed meanwhile")
        cache.write(key, stored)
    except Exception as error:  # exporting leans on numba's internals; without it, this is plain numba
        uncached[f"{function.__module__}.{function.__qualname__}"] = str(error)
    return version
