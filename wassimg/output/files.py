"""Output paths: checked before the work, and written so that no half result is left."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from wassimg.errors import InputError


def check_outputs(outputs: Iterable[tuple[str | None, Sequence[str]]], inputs: Iterable[str]) -> None:
    """Each output is a path, if it was given, and the suffixes that it may have, if they matter."""
    wanted = [(path, suffixes) for path, suffixes in outputs if path is not None]
    seen = set()
    for path, suffixes in wanted:
        if suffixes and suffix_of(path) not in suffixes:
            raise InputError(f"{path}: the name does not tell the format; end it in {' or '.join(suffixes)}")
        _check_writable(path)
        if os.path.realpath(path) in seen:
            raise InputError(f"{path}: is named for two outputs; give each its own file")
        seen.add(os.path.realpath(path))
    existing = {_identity(path): path for path, _ in wanted if os.path.isfile(path)}
    for given in inputs if existing else ():
        if clash := existing.get(_identity(given)):
            raise InputError(f"{clash}: is also an input, and would be overwritten; write somewhere else")


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def is_stream(path: str) -> bool:
    """A pipe or a device, such as /dev/stdout, can only be written in place."""
    return os.path.exists(path) and not os.path.isfile(path)


def _identity(path: str) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        return status.st_dev, status.st_ino
    return None


def _check_writable(path: str) -> None:
    if not os.path.basename(path) or os.path.isdir(path):
        raise InputError(f"{path}: is a folder; name a file")
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"{path}: is read-only; write somewhere else")
    if not is_stream(path):
        with write_errors(path):
            with suppress(FileNotFoundError):
                os.stat(path)  # fails for a name that is too long
            trial = _temporary_beside(path)
            trial.touch(exist_ok=False)
            trial.unlink()


def _temporary_beside(path: str) -> Path:
    return Path(os.path.realpath(path)).with_name(f".wassimg-{os.urandom(6).hex()}.tmp")


@contextmanager
def write_errors(path: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); check the folder, permissions and free space"
        ) from error


def write_atomically(path: str, content: bytes | Iterable[bytes]) -> None:
    """The file has its old content or all of the new, whatever happens."""
    parts = [content] if isinstance(content, bytes) else content
    with write_errors(path):
        if is_stream(path):
            with open(path, "wb") as stream:
                stream.writelines(parts)
            return
        temporary = _temporary_beside(path)
        try:
            with temporary.open("xb") as stream:
                stream.writelines(parts)
                stream.flush()
                os.fsync(stream.fileno())
            if os.path.exists(path):
                shutil.copymode(path, temporary)
            temporary.replace(os.path.realpath(path))
        finally:
            temporary.unlink(missing_ok=True)


class GrowingFile:
    """Grows by whole lines: one that does not fit on the disk is taken back."""

    def __init__(self, path: str, keep: int = 0) -> None:
        """The first `keep` bytes of the old content stay."""
        self._path, self._size = path, keep
        with write_errors(path):
            self._stream = open(path, "ab", buffering=0)  # noqa: SIM115
            if not is_stream(path):
                self._stream.truncate(keep)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def append(self, line: bytes) -> None:
        with write_errors(self._path):
            try:
                written = 0
                while written < len(line):
                    written += self._stream.write(line[written:])
            except OSError:
                with suppress(OSError):
                    self._stream.truncate(self._size)
                raise
        self._size += len(line)
