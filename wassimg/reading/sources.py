"""Where bytes come from, and how a failure gets the name of its file."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO, TypeAlias

import numpy as np

from wassimg.errors import InputError


@dataclass(frozen=True)
class NamedBytes:
    """The content of a file that is already in memory, and what messages call it."""

    name: str
    data: bytes = field(repr=False)


Source: TypeAlias = str | os.PathLike | NamedBytes


def source_name(source: object, otherwise: str = "") -> str:
    """Return the name of a file, or `otherwise` for an image in memory."""
    if isinstance(source, NamedBytes):
        return source.name
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else otherwise


@contextmanager
def errors_named(name: str) -> Iterator[None]:
    """Make `name` the subject of any refusal, so that the readers need not know it."""
    try:
        with np.errstate(all="ignore"):  # the readers look for bad values themselves
            yield
    except InputError as error:
        raise InputError.of(error.message.about(name)) from error.__cause__
    except MemoryError:
        raise InputError("does not fit in memory", "scale it down or free some memory", name) from None


@contextmanager
def open_source(source: Source) -> Iterator[BinaryIO]:
    """A seekable stream over a file, a pipe or bytes in memory."""
    if isinstance(source, NamedBytes):
        yield io.BytesIO(source.data)
        return
    if "\0" in os.fsdecode(source):
        raise InputError("is not a possible file name", "check the path")
    if os.path.isdir(source):
        option = "name a file in it, use `wassimg batch`, or add --volume if it holds DICOM slices"
        raise InputError("is a folder", option=option)
    try:
        with open(source, "rb") as stream:
            yield stream if stream.seekable() else io.BytesIO(stream.read())
    except FileNotFoundError:
        raise InputError("no such file", "check the path") from None
    except (OSError, UnicodeEncodeError) as error:
        cause = getattr(error, "strerror", None) or "not a possible file name"
        raise InputError(f"cannot be read ({cause})", "check the path and its permissions") from error
