"""Kernels: numba source that is compiled on first use, and from then on runs without numba."""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

import numpy as np

from wassimg.kernels import loader
from wassimg.kernels.clock import Clock, current_clock
from wassimg.kernels.signatures import SCALARS

int64: Any = np.int64  # for kernels, in which that is the type of a plain int


class Intrinsic:
    """Stands in kernels for the function of this name in `intrinsics`."""

    def __init__(self, name: str) -> None:
        self.source = name

    @property
    def _numba_type_(self) -> Any:
        return loader.compiler().intrinsic_type(self.source)

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"{self.source} works only inside a kernel")


class helper:
    """Decorator for a function that only kernels call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.source = function

    @property
    def _numba_type_(self) -> Any:
        return loader.compiler().helper_type(self.source)

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self.source(*args, **keywords)


class kernel:
    """Decorator for a serial function that Python calls, and that frees the GIL.

    It is compiled for each set of argument types that it meets. In another kernel it serves as a helper.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.source = function
        self._by_key: dict[Hashable, Callable[..., Any]] = {}
        self._by_signature: dict[Hashable, Callable[..., Any]] = {}  # several may share a version
        self.__doc__ = function.__doc__

    @property
    def _numba_type_(self) -> Any:
        return loader.compiler().helper_type(self.source)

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
        signature, clock = _signature(args), current_clock.get() or Clock()
        with clock.stopped():
            key = loader.key_of(self.source, args)
            name = key or signature
            if name not in self._by_key and not loader.is_stored(key):
                clock.on_compile()  # the user's code, which must not run under the lock
            with loader.lock:
                if name not in self._by_key:
                    self._by_key[name] = loader.load(self.source, args, key)
        self._by_signature[signature] = self._by_key[name]
        return self._by_key[name]


def _signature(values: tuple[Any, ...]) -> Hashable:
    """Return, as quickly as can be, something that differs whenever numba's types for the values do."""
    kinds = (*map(type, values),)
    parts: list[Any] = [kinds]
    for position in _beyond_scalars(kinds):
        value = values[position]
        if isinstance(value, np.ndarray):
            parts += value.ndim, value.flags.num, value.dtype
        elif isinstance(value, tuple):
            parts.append(_signature(value))
        else:
            parts.append(loader.compiler().type_of(value))
    return tuple(parts)


@cache
def _beyond_scalars(kinds: tuple[type, ...]) -> list[int]:
    return [position for position, kind in enumerate(kinds) if kind not in SCALARS]
