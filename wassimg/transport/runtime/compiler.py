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

from wassimg.transport.runtime import fingerprints, intrinsics
from wassimg.transport.runtime.linker import UNPICKLER, MachineCode

# No reassociation: the order of every sum is the one in the source.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_njit: Any = partial(numba.njit, **_OPTIONS)

# Compiled code unpickles the classes of its results and errors, with a function that imports numba.
# This one replaces it. A ctypes callback would not do: it would swallow Ctrl-C and return nothing.
_UNPICKLE = f"""
@{UNPICKLER} = external global i8
declare i8* @PyBytes_FromStringAndSize(i8*, i64)
declare i8* @PyObject_CallFunctionObjArgs(i8*, ...)
declare void @Py_DecRef(i8*)

define i8* @numba_unpickle(i8* %data, i32 %length, i8* %digest) nounwind {{
  %size = sext i32 %length to i64
  %bytes = call i8* @PyBytes_FromStringAndSize(i8* %data, i64 %size)
  %object = call i8* (i8*, ...) @PyObject_CallFunctionObjArgs(i8* @{UNPICKLER}, i8* %bytes, i8* null)
  call void @Py_DecRef(i8* %bytes)
  ret i8* %object
}}
"""


@cache
def _helper(function: Callable[..., Any], key: str | None) -> Any:
    """The key keeps code with a constant's former value out of kernels that are filed under its new one."""
    return _njit(forceinline=True, no_cpython_wrapper=True)(function)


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
    symbols = [*module.functions, *module.global_variables]
    environments = filter(None, (lookup_environment(symbol.name) for symbol in module.global_variables))
    code = MachineCode(
        objects=(library._get_compiled_object(), _unpickle_object()),
        entry=compiled.fndesc.llvm_cpython_wrapper_name,
        imports=[symbol.name for symbol in symbols if symbol.is_declaration],
        constants={environment.env_name: list(environment.consts) for environment in environments},
    )
    return pickle.dumps(code)


@cache
def _unpickle_object() -> bytes:
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(reloc="pic", jit=True)
    return machine.emit_object(llvm.parse_assembly(_UNPICKLE))
