"""Machine code on disk. It gets run, so it is read only if whole, and if nobody else could have written it.

A file is named by its key, and starts with a digest of the key and the rest.
"""

import hashlib
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

_USER = os.geteuid() if hasattr(os, "geteuid") else None  # None on Windows, where profiles are private
_ROOT = 0
_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_BESIDE_PACKAGE = os.path.join(_PACKAGE, "__pycache__")
_ROOTS_FOLDER = os.path.join(_BESIDE_PACKAGE, f"wassimg-kernels-{_ROOT}")  # the only one that others may read
_DIGEST_BYTES = 32


def read(key: str) -> bytes | None:
    for folder in _folders()[0]:
        with suppress(OSError), open(os.path.join(folder, key), "rb") as file:
            if _is_protected(os.fstat(file.fileno())):
                digest, content = file.read(_DIGEST_BYTES), file.read()
                if digest == _digest(key, content):
                    return content
    return None


def write(key: str, content: bytes) -> None:
    """Store the content in one step, so that any number of processes may try at once."""
    if not (folder := writable_folder()):
        raise PermissionError("no private folder can be written to")
    _prepare(folder)  # it may have been deleted since
    handle, draft = tempfile.mkstemp(dir=folder)
    try:
        with open(handle, "wb") as file:
            file.write(_digest(key, content) + content)
        os.chmod(draft, 0o644 if folder == _ROOTS_FOLDER else 0o600)
        os.replace(draft, os.path.join(folder, key))
    finally:
        with suppress(FileNotFoundError):
            os.remove(draft)


def writable_folder() -> str | None:
    return _folders()[1]


def _digest(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


@cache
def _folders() -> tuple[list[str], str | None]:
    """Return the folders to read from, and the last of them if it can be written to."""
    readable = []
    for folder in _candidates():
        with suppress(OSError):
            _prepare(folder)
        with suppress(OSError):
            status = os.lstat(folder)
            if stat.S_ISDIR(status.st_mode) and _is_protected(status):
                readable.append(folder)
                if _USER in (None, status.st_uid) and os.access(folder, os.W_OK):
                    return readable, folder
    return readable, None


def _candidates() -> Iterator[str]:
    name = "wassimg-kernels" if _USER is None else f"wassimg-kernels-{_USER}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield os.path.abspath(os.path.join(chosen, name))
    if _USER not in (None, _ROOT) and os.path.isdir(_ROOTS_FOLDER):
        yield _ROOTS_FOLDER
    if _USER is not None:
        yield os.path.join(_BESIDE_PACKAGE, name)
    home = os.environ.get("LOCALAPPDATA" if _USER is None else "XDG_CACHE_HOME")
    if os.path.isabs(home := home or os.path.expanduser("~/.cache")):
        yield os.path.join(home, name)
    if _USER is not None:
        with suppress(FileNotFoundError):
            yield os.path.join(tempfile.gettempdir(), name)


def _prepare(folder: str) -> None:
    mode = 0o755 if folder == _ROOTS_FOLDER else 0o700
    os.makedirs(folder, mode, exist_ok=True)
    status = os.lstat(folder)
    if status.st_uid == _USER and stat.S_ISDIR(status.st_mode) and status.st_mode & 0o077 & ~mode:
        os.chmod(folder, mode)  # as after unpacking an archive; each file is checked as well


def _is_protected(status: os.stat_result) -> bool:
    return _USER is None or (status.st_uid in (_USER, _ROOT) and not status.st_mode & 0o022)
