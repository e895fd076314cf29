"""The channels or fields that files stand for with `--field all`."""

import textwrap
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from wassimg.batch.outcomes import FileField, InputFile
from wassimg.batch.parcels import Packer
from wassimg.errors import InputError
from wassimg.options import ALL_FIELDS, CompareOptions
from wassimg.reading import load_image
from wassimg.reading.fields import FieldQuery, choose

LONGEST_LIST = 100  # characters of a file's fields that an error repeats

Positions = dict[str, int]  # of a file's fields, by their names


def by_field(paths: Sequence[str], options: CompareOptions, packer: Packer) -> list[Sequence[InputFile]]:
    """Return the files once for each field that all of them have, or just once unless all are asked for.

    A file that cannot be read stays whole, and gets its error later.
    """
    if options.reading.field != ALL_FIELDS or options.target_field is not None:
        return [paths]
    names = {path: _field_names(path, options, packer) for path in dict.fromkeys(paths)}
    known = {path: _positions(found) for path, found in names.items() if found is not None}
    if not any(known.values()) or any(_has_one_called_all(list(fields)) for fields in known.values()):
        return [paths]
    (first, own), *others = known.items()
    shared = list(own)
    for path, fields in others:
        if not (shared := [name for name in shared if name in fields]):
            cause = f"have no channel or field in common ({_listed(own)}, against {_listed(fields)})"
            raise InputError(cause, "give --field twice to name one of each", f"{first} and {path}")
    return [
        [FileField(path, known[path][name], f"{path}[{name}]") if path in known else path for path in paths]
        for name in shared
    ]


def _field_names(path: str, options: CompareOptions, packer: Packer) -> Sequence[str] | None:
    """Return the names among which the file's reader would choose, or None if it does not get that far."""
    is_readable = False
    for query in map(FieldQuery, (ALL_FIELDS, "0")):  # channels without names answer only to a position
        with suppress(InputError):
            load_image(packer.whole(path), replace(options.reading, field=query, may_be_empty=True))
            is_readable = True
        if query.candidates:
            return query.candidates
    return () if is_readable else None


def _positions(names: Sequence[str]) -> Positions:
    """A field whose name does not tell it apart goes by its position."""
    return {name if name and names.count(name) == 1 else str(k): k for k, name in enumerate(names)}


def _has_one_called_all(names: Sequence[str]) -> bool:
    try:
        choose(names, ALL_FIELDS, "field")
    except InputError:
        return False
    return True


def _listed(fields: Positions) -> str:
    return textwrap.shorten(", ".join(fields), LONGEST_LIST, placeholder=" ...") or "none"
