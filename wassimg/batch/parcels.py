"""Images as they travel to a worker, which need not see the files."""

import hashlib
import os
import stat
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

from wassimg.errors import InputError
from wassimg.measures import Density
from wassimg.reading import NamedBytes
from wassimg.reading.sources import errors_named, open_source

Value = TypeVar("Value")

KEPT_FILE_BYTES = 64 << 20


class Recent(Generic[Value]):
    """Keeps the values last used, within a number of entries and of bytes, but always those of one pair."""

    def __init__(self, most_bytes: int, size_of: Callable[[Value], int], most_entries: int = 64) -> None:
        self._values: OrderedDict[Hashable, Value] = OrderedDict()
        self._most_bytes, self._most_entries, self._size_of = most_bytes, most_entries, size_of
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            values = self._values
            if key not in values:
                values[key] = make()
            values.move_to_end(key)
            while len(values) > 2 and (
                len(values) > self._most_entries
                or sum(map(self._size_of, values.values())) > self._most_bytes
            ):
                values.popitem(last=False)
            return values[key]


@dataclass(frozen=True, eq=False)
class Parcel:
    content: NamedBytes | Density
    digest: str  # of a file's bytes; empty for a loaded image


class Packer:
    """Reads files for the pairs in flight."""

    def __init__(self) -> None:
        self._files: Recent[Parcel] = Recent(KEPT_FILE_BYTES, _file_size)
        self._pipes: dict[str, Parcel] = {}  # they cannot be read again

    def pack(self, image: str | Density) -> Parcel:
        if isinstance(image, Density):
            return Parcel(image, "")
        return self._pipes.get(image) or self._files.get(image, lambda: self._read(image))

    def _read(self, path: str) -> Parcel:
        parcel = _parcel_of(path)
        if not os.path.isfile(path):
            self._pipes[path] = parcel
        return parcel


def _file_size(parcel: Parcel) -> int:
    return len(parcel.content.data) if isinstance(parcel.content, NamedBytes) else 0


def _parcel_of(path: str) -> Parcel:
    with errors_named(path):
        if os.path.isdir(path) and not os.access(path, os.R_OK):
            raise InputError("cannot be listed; check its permissions")
        if os.path.exists(path) and not (
            os.path.isfile(path) or os.path.isdir(path) or _is_handed_pipe(path)
        ):
            raise InputError("is not a regular file; save the image to one")
        with open_source(path) as stream:
            data = stream.read()
    return Parcel(NamedBytes(path, data), hashlib.sha256(data).hexdigest()[:32])


def _is_handed_pipe(path: str) -> bool:
    """As from a shell's <(command). Any other pipe may have no writer, and would stall the whole run."""
    return path.startswith("/dev/") and stat.S_ISFIFO(os.stat(path).st_mode)
