"""Running other people's decoders quietly, with their failures turned into refusals."""

import importlib
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from wassimg.errors import InputError
from wassimg.system.imports import importing

_LIBRARIES = (
    r"PIL|tifffile|imagecodecs|pillow_heif|h5py|astropy|pydicom|nibabel|mrcfile|scipy\.io|wassimg\.reading"
)
_LIBRARY_WARNINGS = ("ignore", None, Warning, re.compile(rf"({_LIBRARIES})\b"), 0)
_LONGEST_CAUSE = 100  # characters of a library's own message

_logged_errors: ContextVar[list[str] | None] = ContextVar("logged_errors", default=None)


def _divert_log(record: logging.LogRecord) -> bool:
    """A log filter that touches only what is logged inside `decoding`, on the same thread."""
    errors = _logged_errors.get()
    if errors is not None and record.levelno >= logging.ERROR:
        errors.append(record.getMessage())
    return errors is None


for _library in ("tifffile", "imagecodecs", "pydicom", "pydicom.pixels.decoders.base", "nibabel.global"):
    logging.getLogger(_library).addFilter(_divert_log)


def logged_errors() -> list[str]:
    """What the decoders have reported as errors, and carried on from, in this `decoding` block."""
    return _logged_errors.get() or []


def optional_library(module: str, format_name: str) -> ModuleType:
    try:
        with importing():
            return importlib.import_module(module)
    except ImportError:
        cause = f"is {format_name}, which needs {module.partition('.')[0]}"
        raise InputError(cause, f"pip install {module.partition('.')[0].replace('_', '-')}") from None


@contextmanager
def decoding(format_name: str) -> Iterator[None]:
    # `warnings.catch_warnings` swaps the whole filter list, which threads would restore out of order.
    filters: Any = warnings.filters
    filters.insert(0, _LIBRARY_WARNINGS)
    token = _logged_errors.set([])
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # on a damaged file, decoders raise nearly every type there is
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE] or type(error).__name__
        raise InputError(
            f"is damaged, cut short or an unsupported kind of {format_name} ({cause})",
            "copy or save it again",
        ) from error
    finally:
        _logged_errors.reset(token)
        with suppress(ValueError):
            filters.remove(_LIBRARY_WARNINGS)
