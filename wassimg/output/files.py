"""Output paths: checked before the work, and written so that no half result is left."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from wassimg.errors import InputError

_DESCRIPTOR_PATH = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d{1,9})")
_MOST_LINKS = 40  # as many as Linux follows


def check_outputs(outputs: Iterable[tuple[str | None, Sequence[str]]], inputs: Iterable[str]) -> None:
    """Each output is a path, if it was given, and the suffixes that it may have, if they matter."""
    wanted = [(path, suffixes) for path, suffixes in outputs if path is not None]
    seen = set()
    for path, suffixes in wanted:
        if suffixes and suffix_of(path) not in suffixes:
            raise InputError(
                "its ending names no format that can be written here",
                f"end it in {' or '.join(suffixes)}",
                path,
            )
        _check_writable(path)
        if os.path.realpath(path) in seen:
            raise InputError("is named for two outputs", "give each its own file", path)
        seen.add(os.path.realpath(path))
    existing = {_identity(path): path for path, _ in wanted if os.path.isfile(path)}
    for given in inputs if existing else ():
        if clash := existing.get(_identity(given)):
            raise InputError("is also an input, and would be overwritten", "write somewhere else", clash)


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def is_stream(path: str) -> bool:
    """A pipe, a device, or whatever a name such as /dev/stdout leads to, is only ever added to."""
    return bool(_descriptor_path(path)) or (os.path.exists(path) and not os.path.isfile(path))


def own_descriptor(path: str) -> int | None:
    """The descriptor of this process that a name such as /dev/stdout or /dev/fd/3 stands for."""
    found = _descriptor_path(path)
    is_ours = found and found["process"] in (None, os.path.basename(os.path.realpath("/proc/self")))
    return int(found["number"]) if found and is_ours else None


def _descriptor_path(path: str) -> re.Match[str] | None:
    """Follow links one by one: the last would lead on to the file that the shell has opened."""
    with suppress(OSError, ValueError):
        for _ in range(_MOST_LINKS):
            folder = os.path.realpath(os.path.dirname(path))
            if found := _DESCRIPTOR_PATH.fullmatch(os.path.join(folder, os.path.basename(path))):
                return found
            path = os.path.join(folder, os.readlink(path))
    return None


def _open_at_end(path: str, buffering: int = -1) -> BinaryIO:
    """A descriptor is not opened anew, so that all who write to it share one position."""
    descriptor = own_descriptor(path)
    if descriptor is None:
        return open(path, "ab", buffering)
    return open(descriptor, "wb", buffering, closefd=False)


def _identity(path: str) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        return status.st_dev, status.st_ino
    return None


def _check_writable(path: str) -> None:
    if not os.path.basename(path) or os.path.isdir(path):
        raise InputError("is a folder", "name a file", path)
    if (descriptor := own_descriptor(path)) is not None:
        if not _was_handed_for_writing(descriptor):
            raise InputError("is not open for writing", f"add {descriptor}>FILE, or name a file", path)
    elif os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError("is read-only", "write somewhere else", path)
    elif not is_stream(path):
        with write_errors(path):
            with suppress(FileNotFoundError):
                os.stat(path)  # fails for a name that is too long
            trial = _temporary_beside(path)
            trial.touch(exist_ok=False)
            trial.unlink()


def _was_handed_for_writing(descriptor: int) -> bool:
    import fcntl  # only where descriptors have names

    with suppress(OSError):
        is_writable = fcntl.fcntl(descriptor, fcntl.F_GETFL) & (os.O_WRONLY | os.O_RDWR)
        return bool(is_writable) and os.get_inheritable(descriptor)  # those that Python opens are not
    return False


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
            f"cannot be written ({error.strerror})", "check the folder, permissions and free space", path
        ) from error


def write_atomically(path: str, content: bytes | Iterable[bytes]) -> None:
    """The file has its old content or all of the new, whatever happens."""
    parts = [content] if isinstance(content, bytes) else content
    with write_errors(path):
        if is_stream(path):
            with _open_at_end(path) as stream:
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
    """Has one writer at a time, and grows by whole lines: one that does not fit on the disk is taken back."""

    def __init__(self, path: str, keep: int = 0) -> None:
        """The first `keep` bytes of the old content stay."""
        self._path, self._size, self._is_stream = path, keep, is_stream(path)
        with write_errors(path), ExitStack() as on_failure:
            self._stream = on_failure.enter_context(_open_at_end(path, buffering=0))
            if not self._is_stream:
                self._lock()
                self._stream.truncate(keep)
            on_failure.pop_all()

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
                if not self._is_stream:
                    with suppress(OSError):
                        self._stream.truncate(self._size)
                raise
        self._size += len(line)

    def _lock(self) -> None:
        """The lock is on the open file itself, so it holds under any name and ends with the process."""
        from filelock import lock_descriptor

        with suppress(OSError):  # some network file systems have no locks
            if not lock_descriptor(self._stream.fileno(), blocking=False):
                raise InputError(
                    "another run is writing it", "wait for that to end, or write somewhere else", self._path
                )
