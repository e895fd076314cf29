"""The record of finished pairs that `--resume` reads: JSON lines beside the output file.

The first line gives the format and the options. Each further line has a pair's names, the digests of its
two files, its result, and a digest of the masses and places that were solved. Lines are only ever added, so
at worst the last one is torn. `docs/developing.md` lists the keys.
"""

import hashlib
import json
import math
import os
from functools import cache
from pathlib import Path
from typing import Any, Self

from wassimg.batch import earlier_readings
from wassimg.batch.outcomes import Outcome, Pair, PairDistance
from wassimg.batch.parcels import Packer
from wassimg.batch.worker import decode_pair
from wassimg.errors import InputError, Message
from wassimg.options import ALL_FRAMES, CompareOptions
from wassimg.options.declaring import declared, flag_of
from wassimg.output.encodings import json_line
from wassimg.output.files import GrowingFile, write_errors
from wassimg.placing import place
from wassimg.placing.reuse import mirror_factor, problem_digest

FORMAT = 1
READING = 4  # the last edition in `earlier_readings`; earlier releases look for it, and it stays as it is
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
        whole, self._edition = 0, 0
        with write_errors(self._path):
            if resume and has_journal(output):
                whole = self._index(request)
            if resume and not whole and os.path.exists(output) and os.path.getsize(output):
                cause = f"cannot be resumed without {self._path}, which says how it was made"
                raise InputError(cause, "leave out --resume to start afresh", output)
            self._file = GrowingFile(self._path, keep=whole)
            self._reader = open(self._path, "rb")  # noqa: SIM115
        if self._edition < READING:
            self._file.append(json_line({_FORMAT_KEY: FORMAT, "options": request, "reading": READING}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.close()
        self._file.__exit__()

    def find(self, key: Key, pair: Pair, packer: Packer) -> Outcome | None:
        """Return the stored outcome if it still stands. Raises `InputError` if the pair is now refused."""
        offset = self._offsets.get(_short(key))
        if offset is None:
            return None
        self._reader.seek(offset)
        entry = json.loads(self._reader.readline())
        result = PairDistance.of(entry["result"])
        stored = tuple(
            Message(**note | {"names": tuple(note["names"])}) for note in entry.get("messages", ())
        )
        if entry.get("reader") == _reader_digest():
            return Outcome(result, stored, resumed=True, mirror=entry["mirror"])

        # Another release stored it, so the files are read again to see whether they pose the same problem.
        images = decode_pair(packer.pack(pair.source, 0), packer.pack(pair.target, 1), self._options)
        source, target, layout = placed = place(*images, self._options)
        names = f"{source.name} to {target.name}"
        if "problem" in entry:
            stands = entry["problem"] == problem_digest(*placed)
            on_solve = tuple(note for note in stored if note.subject == names)
        else:
            # Such a result has only shapes and totals to go by, which other planes or sizes may share.
            can_tell = not any(image.is_described for image in images)
            stands = can_tell and earlier_readings.still_stands(entry, pair, images, placed, self._options)
            on_solve = earlier_readings.notes_on_the_solve(entry, names)
        notes = (*dict.fromkeys((*source.notes, *target.notes, *layout.notes)), *on_solve)
        mirror = mirror_factor(*images, self._options) if pair.wants_mirror else None
        return Outcome(result, notes, resumed=True, mirror=mirror) if stands else None

    def add(self, key: Key, outcome: Outcome[PairDistance]) -> None:
        assert outcome.result
        entry: dict[str, Any] = {
            "pair": key,
            "result": outcome.result.as_json,
            "notes": list(map(str, outcome.notes)),
        }
        entry |= {"messages": [note._asdict() for note in outcome.notes], "mirror": outcome.mirror}
        entry |= {"problem": outcome.problem, "reader": _reader_digest(), "reading": READING}
        self._file.append(json_line(entry))

    def _index(self, request: dict[str, Any]) -> int:
        """Return the length of the whole lines."""
        with open(self._path, "rb") as stream:
            first = stream.readline()
            if not first.endswith(b"\n"):
                return 0
            header, offset = _parsed(first), len(first)
            self._check_format(header)
            for line in stream:
                if not line.endswith(b"\n"):
                    break
                entry = _parsed(line)
                if _FORMAT_KEY in entry:
                    self._check_format(header := entry)
                elif {"pair", "result", "notes"} <= entry.keys():  # else its pair is solved again
                    self._offsets[_short(entry["pair"])] = offset
                offset += len(line)
        self._edition = header.get("reading", 1)
        self._check_options(header["options"], request)
        return offset

    def _check_format(self, header: dict[str, Any]) -> None:
        if not isinstance(header.get(_FORMAT_KEY), int) or not isinstance(header.get("options"), dict):
            raise InputError(
                "is no record of a wassimg run", "leave out --resume to start afresh", self._path
            )
        if header[_FORMAT_KEY] > FORMAT:
            raise InputError(
                f"has format {header[_FORMAT_KEY]}, from a later release", "upgrade wassimg", self._path
            )

    def _check_options(self, options: dict[str, Any], request: dict[str, Any]) -> None:
        is_earlier = self._edition < 3  # those wrote their defaults out
        defaults = {name: one.values.stored(one.default) for name, one in declared(CompareOptions).items()}
        for name, value in request.items():
            stored = options.get(name, defaults[name])  # an earlier release may not have had the option
            if stored != value and not (
                is_earlier and earlier_readings.could_be_same_command(name, stored, self._options)
            ):
                cause = f"was made with {flag_of(name)} {_shown(stored)}, not {_shown(value)}"
                remedy = "use the same options, or leave out --resume to start afresh"
                raise InputError(cause, remedy, self._path)


@cache
def _reader_digest() -> str:
    """Return a digest of the code that reads and places files. While it is unchanged, so are the masses."""
    package = Path(__file__).parents[1]
    files = (
        path
        for part in ("measures", "options", "placing", "reading")
        for path in (package / part).rglob("*.py")
    )
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(files)))).hexdigest()[:16]


def _request(options: CompareOptions) -> dict[str, Any]:
    """Return the options by their keywords, as JSON gives them back."""
    given = vars(options) | vars(options.accuracy) | vars(options.reading)
    request = {name: one.values.stored(given[name]) for name, one in declared(CompareOptions).items()}
    for name in ("field", "frame"):
        if given[f"target_{name}"] is not None:
            request[name] = f"{given[name]} and {given[f'target_{name}']}"
    if options.all_frames:
        request["frame"] = ALL_FRAMES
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
