"""Images as they travel to a worker, which need not see the files.

A file travels as its bytes, and the worker decodes it. A frame of a stack, or a folder of slices, is decoded
here instead, so that the rest of the stack stays behind.
"""

import hashlib
import os
import stat
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Self, cast

from wassimg.batch.caches import Recent
from wassimg.batch.outcomes import BatchImage, FileField, StackFrame, name_of, path_of
from wassimg.errors import InputError
from wassimg.measures import Measure
from wassimg.options import CompareOptions, ReadOptions
from wassimg.reading import ImageLike, NamedBytes, Stack
from wassimg.reading.sources import errors_named, open_source
from wassimg.reading.stored import Time

KEPT_FILE_BYTES = 64 << 20
DECODED_BYTES = 512 << 20
OPEN_STACKS = 3
DIGEST_DIGITS = 32


@dataclass(frozen=True, eq=False)
class Parcel:
    content: NamedBytes | Measure
    digest: str  # equal for equal content; empty for an image that was passed in memory
    field: int | None = None  # the position of the one to read, in place of what the options say

    @property
    def size(self) -> int:
        return len(self.content.data) if isinstance(self.content, NamedBytes) else self.content.mass.nbytes


class Packer:
    """Reads files for the pairs in flight. `side` is 0 for a source and 1 for a target."""

    def __init__(self, options: CompareOptions | None = None, kept_frames: int = 3) -> None:
        self._readings = options.readings if options else (ReadOptions(), ReadOptions())
        self._files: Recent[Parcel] = Recent(KEPT_FILE_BYTES, attrgetter("size"))
        self._frames: Recent[Parcel] = Recent(DECODED_BYTES, attrgetter("size"), kept_frames)
        self._stacks: Recent[Stack] = Recent(0, lambda _: 0, OPEN_STACKS, Stack.close)
        self._pipes: dict[str, Parcel] = {}  # they cannot be read again
        self._digests: dict[str, tuple[tuple[int, int], str]] = {}  # with the size and time that they are of
        self._named_parts: dict[str, StackFrame | FileField] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stacks.clear()

    def count_frames(self, image: ImageLike | FileField, side: int, name: str = "image") -> int:
        return len(self._open(image, side, name))

    def whole(self, path: str) -> str | NamedBytes:
        """Return what a reader can open. That is the path, unless it is a pipe, which is read only once."""
        return path if self._can_reopen(path) else cast("NamedBytes", self._file(path).content)

    def time_of(self, image: BatchImage) -> Time | None:
        """The time that a source's file states for it. Only headers are read for this."""
        file = image if isinstance(image, FileField) else name_of(image)
        frame = self._as_frame(image, 0) or StackFrame(file, 0, name_of(image))
        try:
            return self._open(frame.stack, 0, frame.name).time_of(frame.index)
        except InputError:  # its row tells why
            return None

    def digest(self, image: BatchImage, side: int = 0) -> str:
        """Return the digest of the image's whole file. No frame is decoded, and a stack is hashed once."""
        path = path_of(image)
        if path is None:
            return ""
        if isinstance(image, StackFrame | FileField):
            self._named_parts[image.name] = image
        if self._as_frame(image, side) is None or not self._can_reopen(path):
            return self._file(path).digest
        version = _version(path)
        if path not in self._digests or self._digests[path][0] != version:
            self._digests[path] = version, _streamed_digest(path)
        return self._digests[path][1]

    def pack(self, image: BatchImage, side: int = 0) -> Parcel:
        if isinstance(image, Measure):
            return Parcel(image, "")
        frame = self._as_frame(image, side)
        if frame is None:
            return self._field(image) if isinstance(image, FileField) else self._file(str(image))
        digest = f"{self.digest(image, side)} {frame.index} {self._readings[side].field!r}"
        return self._frames.get(
            (frame.name, digest),
            lambda: Parcel(self._open(frame.stack, side, frame.name).read(frame.index, frame.name), digest),
        )

    def repack(self, names: Sequence[str], digests: Sequence[str | None]) -> list[Parcel | None] | None:
        """The parcels of a finished pair, or None if a file has changed. An unread image has no parcel."""
        parcels: list[Parcel | None] = []
        for side, (name, digest) in enumerate(zip(names, digests, strict=True)):
            image = self._named_parts.get(name, name)
            try:
                if digest and self.digest(image, side) != digest:
                    return None
                parcels.append(self.pack(image, side) if digest else None)
            except InputError:
                return None
        return parcels

    def _as_frame(self, image: BatchImage, side: int) -> StackFrame | None:
        """Return the frame that is decoded here, or None if the whole file goes to the worker."""
        if not isinstance(image, str | FileField):
            return image if isinstance(image, StackFrame) else None
        reading = self._readings[side]
        is_part = reading.frame is not None or (reading.volume and os.path.isdir(path_of(image) or ""))
        return StackFrame(image, reading.frame or 0, name_of(image)) if is_part else None

    def _open(self, image: ImageLike | FileField, side: int, name: str) -> Stack:
        reading = self._readings[side]
        if isinstance(image, FileField):
            reading, image = replace(reading, field=image.position), image.path
        key: object = id(image)
        if isinstance(image, str):
            key, image = (image, _version(image) if self._can_reopen(image) else None), self.whole(image)
        return self._stacks.get((key, reading.field), lambda: Stack(image, reading, name))

    def _can_reopen(self, path: str) -> bool:
        is_series = self._readings[0].volume and os.path.isdir(path) and os.access(path, os.R_OK)
        return is_series or os.path.isfile(path)

    def _file(self, path: str) -> Parcel:
        return self._pipes.get(path) or self._files.get(path, lambda: self._read(path))

    def _field(self, field: FileField) -> Parcel:
        file = self._file(field.path)
        return Parcel(
            NamedBytes(field.name, cast("NamedBytes", file.content).data), file.digest, field.position
        )

    def _read(self, path: str) -> Parcel:
        parcel = _parcel_of(path)
        if not os.path.isfile(path):
            self._pipes[path] = parcel
        return parcel


def _version(path: str) -> tuple[int, int]:
    """Return the size and the time of a file, which tell whether it has changed during the run."""
    try:
        state = os.stat(path)
    except OSError:  # reading it tells why
        return 0, 0
    return state.st_size, state.st_mtime_ns


def _streamed_digest(path: str) -> str:
    """Return the digest of a file, or of the files in a folder."""
    if os.path.isdir(path):
        files = filter(os.path.isfile, (os.path.join(path, name) for name in sorted(os.listdir(path))))
        return hashlib.sha256("".join(map(_streamed_digest, files)).encode()).hexdigest()[:DIGEST_DIGITS]
    with errors_named(path), open_source(path) as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:DIGEST_DIGITS]  # type: ignore[call-overload]


def _parcel_of(path: str) -> Parcel:
    with errors_named(path):
        if os.path.isdir(path) and not os.access(path, os.R_OK):
            raise InputError("cannot be listed", "check its permissions")
        if os.path.exists(path) and not (
            os.path.isfile(path) or os.path.isdir(path) or _is_handed_pipe(path)
        ):
            raise InputError("is not a regular file", "save the image to one")
        with open_source(path) as stream:
            data = stream.read()
    return Parcel(NamedBytes(path, data), hashlib.sha256(data).hexdigest()[:DIGEST_DIGITS])


def _is_handed_pipe(path: str) -> bool:
    """Whether it is a pipe such as a shell's <(command). Any other may have no writer, and stall the run."""
    return path.startswith("/dev/") and stat.S_ISFIFO(os.stat(path).st_mode)
