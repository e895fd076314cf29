"""The record of finished pairs that `--resume` reads: JSON lines beside the output file.

The first line gives the format and the options. Each further line has a pair's names, the digests of its
two files, its result, and the edition of the rules by which the files were read. Lines are only ever added,
so at worst the last one is torn.
"""

import hashlib
import json
import math
import os
from dataclasses import asdict
from typing import Any, Self

from wassimg.batch.earlier_readings import still_stands
from wassimg.batch.outcomes import Outcome
from wassimg.batch.parcels import Parcel
from wassimg.errors import InputError
from wassimg.options import CompareOptions
from wassimg.output.encodings import json_line
from wassimg.output.files import GrowingFile, write_errors

FORMAT = 1
READING = 2  # the edition of the rules of reading and placing; lines of the first do not name theirs
SUFFIX = ".resume"
_FORMAT_KEY = "wassimg_resume"

Key = tuple[str, str, str, str]  # source, target and their digests


def has_journal(output: str) -> bool:
    """Whether a file is the output of an earlier run."""
    return os.path.isfile(output + SUFFIX)


class Journal:
    def __init__(self, output: str, options: CompareOptions, *, resume: bool) -> None:
        self._path = output + SUFFIX
        self._offsets: dict[bytes, int] = {}  # results stay on disk: there may be millions
        self._options, request = options, _request(options)
        whole = 0
        with write_errors(self._path):
            if resume and has_journal(output):
                whole = self._index(request)
            if resume and not whole and os.path.exists(output) and os.path.getsize(output):
                raise InputError(
                    f"{output}: cannot be resumed without {self._path}, which says how it was made; "
                    "leave out --resume to start afresh"
                )
            self._file = GrowingFile(self._path, keep=whole)
            self._reader = open(self._path, "rb")  # noqa: SIM115
        if not whole:
            self._file.append(json_line({_FORMAT_KEY: FORMAT, "options": request}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.close()
        self._file.__exit__()

    def find(self, key: Key, parcels: tuple[Parcel, ...]) -> Outcome | None:
        """The pair's files tell whether a result of earlier rules still stands."""
        offset = self._offsets.get(_short(key))
        if offset is None:
            return None
        self._reader.seek(offset)
        entry = json.loads(self._reader.readline())
        if "reading" not in entry and not still_stands(entry["result"], parcels, self._options):
            return None
        return Outcome(entry["result"], tuple(entry["notes"]), resumed=True, mirror=entry.get("mirror"))

    def add(self, key: Key, outcome: Outcome) -> None:
        entry = {"pair": key, "result": outcome.record, "notes": outcome.notes}
        self._file.append(json_line(entry | {"mirror": outcome.mirror, "reading": READING}))

    def _index(self, request: dict[str, Any]) -> int:
        """Return the length of the whole lines."""
        with open(self._path, "rb") as stream:
            header = stream.readline()
            if not header.endswith(b"\n"):
                return 0
            self._check(_parsed(header), request)
            offset = len(header)
            for line in stream:
                if not line.endswith(b"\n"):
                    break
                if {"pair", "result", "notes"} <= (entry := _parsed(line)).keys():  # else its pair is redone
                    self._offsets[_short(entry["pair"])] = offset
                offset += len(line)
        return offset

    def _check(self, header: dict[str, Any], request: dict[str, Any]) -> None:
        if not isinstance(header.get(_FORMAT_KEY), int) or not isinstance(header.get("options"), dict):
            raise InputError(
                f"{self._path}: is no record of a wassimg run; leave out --resume to start afresh"
            )
        if header[_FORMAT_KEY] > FORMAT:
            raise InputError(
                f"{self._path}: has format {header[_FORMAT_KEY]}, from a later release; upgrade wassimg"
            )
        for name, value in request.items():
            stored = header["options"].get(name, False if isinstance(value, bool) else None)  # a later option
            if stored != value:
                raise InputError(
                    f"{self._path}: was made with --{name.replace('_', '-')} {_shown(stored)}, not "
                    f"{_shown(value)}; use the same options, or leave out --resume to start afresh"
                )


def _request(options: CompareOptions) -> dict[str, Any]:
    """The options by their names on the command line, as JSON gives them back."""
    request = asdict(options)
    request |= request.pop("accuracy") | request.pop("reading")
    del request["may_be_empty"]  # follows from mass_cost
    fields = request["field"], request.pop("target_field")
    request["field"] = " and ".join(str(field) for field in fields if field is not None) or None
    request["pixel_size"] = options.pixel_size and "{},{}".format(*options.pixel_size[:2])
    return {
        name: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in request.items()
    }


def _shown(value: object) -> str:
    return "unset" if value is None or value is False else "set" if value is True else str(value)


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except ValueError:
        return {}
    return entry if isinstance(entry, dict) else {}


def _short(key: Key) -> bytes:
    return hashlib.sha256(json.dumps(key).encode()).digest()[:16]
