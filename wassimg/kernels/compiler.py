"""Everything that needs numba, whose import takes longer than most solves."""

import pickle
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import types
from numba.core.environment import lookup_environment
from numba.core.registry import cpu_target

from wassimg.kernels import fingerprints, intrinsics, prelude
from wassimg.kernels.linker import MachineCode

# No reassociation: the order of every sum is the one in the source.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_njit: Any = partial(numba.njit, **_OPTIONS)
# A helper that uses none of these only borrows arrays, and is spared counting references to them, which can
# take longer than its work. It must not call a helper that returns a new array.
_ALLOCATORS = frozenset({"empty", "zeros", "full", "copy"})


@cache
def _helper(function: Callable[..., Any], key: str | None) -> Any:
    """The key keeps code with a constant's former value out of kernels that are filed under its new one."""
    allocates = not _ALLOCATORS.isdisjoint(function.__code__.co_names)
    return _njit(forceinline=True, no_cpython_wrapper=True, _nrt=allocates)(function)


def helper_type(function: Callable[..., Any]) -> Any:
    return numba.typeof(_helper(function, fingerprints.of_function(function)))


@cache
def intrinsic_type(name: str) -> Any:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(getattr(intrinsics, name))


def type_of(value: Any) -> Any:
    """Unlike numba.typeof, never let the type depend on the size of an integer."""
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([type_of(part) for part in value], type(value))
    return types.int64 if type(value) is int else numba.typeof(value)


def compile_kernel(
    function: Callable[..., Any], args: tuple[Any, ...]
) -> tuple[Callable[..., Any], Callable[[], bytes]]:
    """Return the function compiled for such arguments, and a way to get its code for `linker.link`."""
    dispatcher, signature = _njit(function), tuple(map(type_of, args))
    version = function if dispatcher is function else dispatcher.compile(signature)  # NUMBA_DISABLE_JIT
    return version, lambda: _export(dispatcher.overloads[signature])


def _export(compiled: Any) -> bytes:
    library = compiled.library
    if library.has_dynamic_globals:
        raise ValueError("the code holds addresses of this process")
    module = library._final_module
    prelude_object, prelude_module = _prelude()
    defined = {symbol.name for symbol in _symbols(prelude_module) if not symbol.is_declaration}
    declared = {symbol.name for symbol in _symbols(module, prelude_module) if symbol.is_declaration}
    environments = filter(None, (lookup_environment(symbol.name) for symbol in module.global_variables))
    code = MachineCode(
        objects=(library._get_compiled_object(), prelude_object),
        entry=compiled.fndesc.llvm_cpython_wrapper_name,
        imports=declared - defined,
        constants={environment.env_name: list(environment.consts) for environment in environments},
    )
    return pickle.dumps(code)


def _symbols(*modules: Any) -> list[Any]:
    return [symbol for module in modules for symbol in (*module.functions, *module.global_variables)]


@cache
def _prelude() -> tuple[bytes, Any]:
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(reloc="pic", jit=True)
    module = llvm.parse_assembly(prelude.SOURCE)
    return machine.emit_object(module), module
