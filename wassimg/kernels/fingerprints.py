"""Cache keys, which cover all that a kernel's machine code depends on.

Source is taken as numba takes it, from the functions and constants in memory. So an edit to a helper in
any file changes the keys of just the kernels that use it, and editing a running program does no harm.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, EnumType
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from wassimg.kernels.linker import numba_folder
from wassimg.kernels.signatures import SCALARS, describe

_TOOLS = ("compiler.py", "intrinsics.py", "lane_count.py", "linker.py", "prelude.py")
_IDLE_SETTINGS = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER", "NUMBA_CUDA")


class _Opaque(Exception):
    """Something that cannot be described, and whose code must therefore not be cached."""


def of_call(function: Callable[..., Any], args: tuple[Any, ...]) -> str | None:
    """There is a key only for arguments that are arrays, scalars and tuples of those."""
    try:
        types = describe(args)
    except TypeError:
        return None
    return of_function(function, types)


def of_files(paths: Iterable[str], *facts: str) -> str | None:
    """Return a key that changes with the toolchain, the files' contents or the facts."""
    try:
        return _digest((_first_toolchain(), facts), paths)
    except OSError:
        return None


def of_function(function: Callable[..., Any], types: str = "") -> str | None:
    try:
        facts = [_first_toolchain(), types, *_describe(function, (), [])]
    except (_Opaque, OSError):
        return None
    return _digest(facts)


def toolchain_is_unchanged() -> bool:
    """A program can outlive an upgrade, or change numba's settings."""
    return _toolchain() == _first_toolchain()


def _describe(value: Any, names: tuple[str, ...], seen: list[Any]) -> Iterator[Any]:
    """Yield all that numba can take from a value, in a function that mentions those names."""
    kind = type(value)
    yield kind
    if kind in SCALARS or isinstance(value, str | bytes | slice | range | np.dtype | np.iinfo | np.finfo):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic):
        yield describe(np.asarray(value)), value.shape, value.tobytes()
    elif isinstance(value, tuple | frozenset):
        yield len(value), getattr(value, "_fields", None)
        for part in value if isinstance(value, tuple) else sorted(value, key=repr):
            yield from _describe(part, names, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, value.co_argcount
        yield from _describe(value.co_consts, names, seen)
    elif isinstance(value, Enum | EnumType):
        yield repr(value), repr([*(value if isinstance(value, EnumType) else type(value))])
    elif isinstance(value, ModuleType):
        yield value.__name__
        if not _is_toolchain(value.__name__):
            yield from _describe_members(value, vars(value), names, seen)
    elif isinstance(value, FunctionType) and not _is_toolchain(value.__module__):
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        names = tuple(_names_in(value.__code__))
        yield value.__module__, value.__qualname__
        if (value, names) not in seen:
            yield from _describe_members(value, value.__globals__, names, seen)
            yield from _describe((value.__code__, value.__defaults__, cells), names, seen)
    elif kind.__module__ == "wassimg.kernels.jit":
        yield from _describe(value.source, names, seen)
    elif kind.__module__.startswith("numba"):
        raise _Opaque
    else:  # numba knows it by name or not at all
        yield [getattr(value, fact, None) for fact in ("__module__", "__name__", "_fields")]
        yield repr(getattr(value, "_field_defaults", None))


def _describe_members(owner: Any, members: dict[str, Any], names: tuple[str, ...], seen: list[Any]) -> Any:
    if (owner, names) not in seen:
        seen.append((owner, names))
        for name in names:
            if name in members:
                yield name
                yield from _describe(members[name], names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_toolchain(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    return package == "numpy" or package in sys.stdlib_module_names


def _toolchain() -> str:
    settings = {
        name: value
        for name, value in sorted(os.environ.items())
        if name.startswith("NUMBA_") and not name.startswith(_IDLE_SETTINGS)
    }
    files = [os.path.join(os.path.dirname(__file__), name) for name in _TOOLS]
    files.append(os.path.join(numba_folder(), "_version.py"))
    files += filter(os.path.exists, [".numba_config.yaml"])
    versions = sys.version_info, sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    facts = versions, np.__version__, llvmlite.__version__, settings, _processor(settings)
    return _digest(facts, files)


def _digest(facts: object, paths: Iterable[str] = ()) -> str:
    digest = hashlib.sha256(repr(facts).encode())
    for path in paths:
        with open(path, "rb") as file:
            digest.update(file.read())
    return digest.hexdigest()


_first_toolchain = cache(_toolchain)


def _processor(settings: dict[str, str]) -> tuple[str, ...]:
    """Return what numba compiles for, as far as the settings leave it to this machine."""
    name = settings.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    if "NUMBA_CPU_FEATURES" in settings or settings.get("NUMBA_CPU_NAME") == "generic":
        return llvm.get_process_triple(), name
    try:
        return llvm.get_process_triple(), name, llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # numba then uses none
        return llvm.get_process_triple(), name
