"""Compile all that a kind of problem needs before its first solve, so that the user waits only once.

`kernel_list.txt` has a line for each kernel and set of argument types, after the kinds that use it.
`python tests/kernel_usage.py` writes it. A kernel that it lacks is compiled when it is first called.
"""

from contextlib import suppress
from pathlib import Path

from wassimg.kernels import cache, fingerprints, loader
from wassimg.results import COMPILING, Compiling, Progress, no_progress
from wassimg.system.cores import usable_cores
from wassimg.system.imports import importing

KERNEL_LIST = Path(__file__).with_name("kernel_list.txt")

_SOURCES = [KERNEL_LIST.parents[1] / package for package in ("kernels", "transport")]
_prepared: set[str] = set()


def listed_kernels() -> dict[str, list[str]]:
    """Return the kinds of problem for each entry of the list."""
    lines = (line.partition(": ") for line in KERNEL_LIST.read_text("utf-8").splitlines())
    return {entry: kinds.split() for kinds, _, entry in lines if not kinds.startswith("#")}


def prepare(kind: str, progress: Progress = no_progress) -> None:
    """The kind of a pair of flat pictures is its model."""
    if kind in _prepared:
        return
    # Looking for every kernel would slow down every start, so an empty entry says that all are there.
    receipt = _receipt(kind)
    if receipt and cache.read(receipt) is None and cache.writable_folder():
        with importing():  # a fork must not copy an unfinished import
            from wassimg.kernels.ahead import compile_missing

        entries = [entry for entry, kinds in listed_kernels().items() if kind in kinds]
        compile_missing(
            entries, usable_cores(), lambda done: progress(None, Compiling(f"{COMPILING}: {done:.0%}"))
        )
        if not loader.storage_trouble():
            with suppress(OSError):
                cache.write(receipt, b"")
    _prepared.add(kind)


def _receipt(kind: str) -> str | None:
    files = [KERNEL_LIST, *sorted(path for folder in _SOURCES for path in folder.rglob("*.py"))]
    with loader.lock:
        return fingerprints.of_files(map(str, files), kind, f"plain numba: {loader.uses_plain_numba()}")
