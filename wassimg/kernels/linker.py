"""Make a kernel's stored machine code callable, without importing numba.

The code is numba's own, with the wrapper that unpacks arguments, frees the GIL and packs results. It needs
only LLVM's linker and three small C modules of numba, which load without their package.
"""

import ctypes
import itertools
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

from llvmlite import binding as llvm

_unpickle = cache(pickle.loads)  # all in C, so Ctrl-C cannot break in
_serial = itertools.count()
_in_use: list[Any] = []  # the code holds no references to what it needs


class MachineCode(NamedTuple):
    objects: tuple[bytes, ...]
    entry: str
    imports: set[str]
    constants: dict[str, list[Any]]  # the Python objects that the code expects behind each of these symbols


def link(stored: bytes) -> Callable[..., Any]:
    """Return the kernel of a pickled MachineCode. Raises if a symbol is missing."""
    code = pickle.loads(stored)
    builder, addresses = llvm.JITLibraryBuilder().add_current_process(), _addresses()
    for image in code.objects:
        builder.add_object_img(image)
    for name in addresses.keys() & code.imports:
        builder.import_symbol(name, addresses[name])
    for name in ("enter", "wrapper", code.entry, *code.constants):
        builder.export_symbol(name)
    library = builder.link(_engine(), f"kernel{next(_serial)}")
    ctypes.c_void_p.from_address(library["wrapper"]).value = library[code.entry]

    functions = _c_module("_dynfunc")
    for name, constants in code.constants.items():
        environment = functions.Environment({})
        environment.consts.extend(constants)
        ctypes.c_void_p.from_address(library[name]).value = id(environment)
        _in_use.append((library, environment))
    return functions.make_function(functions, "kernel", "", library["enter"], environment, None)


def numba_folder() -> str:
    spec = find_spec("numba")
    if not spec or not spec.origin:
        raise ModuleNotFoundError("No module named 'numba'")
    return os.path.dirname(spec.origin)


@cache
def _engine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler(use_jit_link=os.name != "nt", suppress_errors=True)


@cache
def _addresses() -> dict[str, int]:
    """Return what `prelude` needs, and numba's functions under the names that compiled code uses."""
    key = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", ctypes.pythonapi))()
    if ctypes.pythonapi.PyThread_tss_create(ctypes.c_void_p(key)):
        raise OSError("no thread-local storage is left")
    addresses = {"wassimg_unpickler": id(_unpickle), "wassimg_thread_key": key}
    for name, address in _c_module("_helperlib").c_helpers.items():
        addresses[name] = addresses[f"numba_{name}"] = address
    for name, address in _c_module("core.runtime._nrt_python").c_helpers.items():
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
