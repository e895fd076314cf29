"""Make a kernel's stored machine code callable, without importing numba.

The code is numba's own, with the wrapper that unpacks arguments, frees the GIL and packs results. It needs
only LLVM's MCJIT, which numba uses too, and three small C modules of numba that load without their package.
"""

import builtins
import ctypes
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

from llvmlite import binding as llvm

from wassimg.errors import InputError

_unpickle = cache(pickle.loads)  # all in C, so Ctrl-C cannot break in
_in_use: list[Any] = []  # the code holds no references to what it needs


class MachineCode(NamedTuple):
    objects: tuple[bytes, ...]
    entry: str
    imports: set[str]
    constants: dict[str, list[Any]]  # the Python objects that the code expects behind each of these symbols


@cache
def require_executable_memory() -> None:
    """Ask first, since LLVM would end the process. An llvmlite that cannot tell is trusted."""
    try:
        getattr(llvm, "check_jit_execution", lambda: None)()
    except OSError:
        raise InputError(
            "this system forbids executable memory, without which wassimg's compiled solver cannot run; "
            "allow it for Python (MemoryDenyWriteExecute=no in systemd, execmem in SELinux)"
        ) from None


def link(code: MachineCode) -> Callable[..., Any]:
    engine, addresses = _new_engine(), _addresses()
    for name in code.imports:
        if name in addresses:
            llvm.add_symbol(name, addresses[name])
        elif not llvm.address_of_symbol(name):  # LLVM would end the process
            raise LookupError(f"the symbol {name} is missing")
    for image in code.objects:
        engine.add_object_file(llvm.ObjectFileRef.from_data(image))
    engine.finalize_object()
    _in_use.append(engine)

    def address(name: str) -> int:
        if not (found := engine.get_global_value_address(name)):
            raise LookupError(f"the symbol {name} is missing")
        return found

    ctypes.c_void_p.from_address(address("wrapper")).value = address(code.entry)
    functions = _c_module("_dynfunc")
    for name, constants in code.constants.items():
        environment = functions.Environment({})
        environment.consts.extend(constants)
        ctypes.c_void_p.from_address(address(name)).value = id(environment)
        _in_use.append(environment)
    return functions.make_function(functions, "kernel", "", address("enter"), environment, None)


def numba_folder() -> str:
    spec = find_spec("numba")
    if not spec or not spec.origin:
        raise ModuleNotFoundError("No module named 'numba'")
    return os.path.dirname(spec.origin)


def _new_engine() -> Any:
    """Each kernel gets its own, since they all define the same names."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=0, jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


@cache
def _addresses() -> dict[str, int]:
    """Return what `prelude` needs, and numba's functions under the names that compiled code uses."""
    key = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", ctypes.pythonapi))()
    if ctypes.pythonapi.PyThread_tss_create(ctypes.c_void_p(key)):
        raise OSError("no thread-local storage is left")
    addresses = {"wassimg_unpickler": id(_unpickle), "wassimg_thread_key": key}
    addresses["_Py_NoneStruct"] = id(None)
    for name, value in vars(builtins).items():
        if isinstance(value, type) and issubclass(value, BaseException):
            addresses[f"PyExc_{name}"] = id(value)  # numba means the class, not C's pointer to it
    for name, address in _c_module("_helperlib").c_helpers.items():
        addresses[name] = addresses[f"numba_{name}"] = address
    runtime = _c_module("core.runtime._nrt_python")
    runtime.memsys_use_cpython_allocator()  # as numba does: imported later, it would free our arrays that way
    for name, address in runtime.c_helpers.items():
        addresses[name if name.startswith("_") else f"NRT_{name}"] = addresses[f"real_NRT_{name}"] = address
    return addresses


@cache
def _c_module(path: str) -> Any:
    name = f"numba.{path}"
    if name in sys.modules:
        return sys.modules[name]
    spec: Any = PathFinder.find_spec(name, [os.path.join(numba_folder(), *path.split(".")[:-1])])
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # or a later import of numba would not bind it to its package
    return module
