"""The rows of a batch and the pictures of the worst, as one HTML file."""

import json
import math
import os
import tempfile
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Self

import jinja2
import numpy as np

from wassimg import __version__
from wassimg.options import CompareOptions
from wassimg.output import reports, text
from wassimg.output.encodings import json_line
from wassimg.output.files import is_stream, write_errors
from wassimg.output.gallery.pictures import PairPictures
from wassimg.output.palette import ARRIVES, LEAVES, LOCAL_CHANGE, NO_DATA
from wassimg.output.tables import BatchRow

MOST_BYTES = 19_000_000
LEAST_PICTURE_BYTES = 1_000_000  # even if the rows alone fill the page
MOST_PICTURED = 100
MOST_PICTURED_FAILURES = 20  # apart from those, so that a missing folder cannot crowd out the rest


class Gallery:
    """Takes all rows, then names the worst, then gives the page. The rows wait on disk."""

    def __init__(self, path: str, options: CompareOptions, fail_above: float | None) -> None:
        self._path, self._options, self._fail_above = path, options, fail_above
        self._statuses = Counter[str]()
        self._measures: set[tuple[str, str]] = set()  # models and units, which can depend on the files
        self._offsets, self._distances = array("q"), array("d")  # infinite for a failure
        folder = None if is_stream(path) else os.path.dirname(os.path.realpath(path))
        with write_errors(path):
            self._spool = tempfile.TemporaryFile(dir=folder, prefix=".wassimg-")  # noqa: SIM115
        self._templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "templates"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        for show in (text.printable, text.number, text.lower_bound, text.upper_bound):
            self._templates.filters[show.__name__] = show
        self._templates.filters["fates"] = reports.fates
        self._templates.filters["grouped"] = "{:,}".format

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with write_errors(self._path):
            self._spool.close()

    def add(self, row: BatchRow) -> None:
        self._statuses[row.status] += 1
        if row.record:
            self._measures.add((row.record["model"], row.record["units"]))
        self._distances.append(row.record["distance"] if row.record else math.inf)
        with write_errors(self._path):
            self._offsets.append(self._spool.tell())
            self._spool.write(json_line(row._asdict()))

    def worst(self) -> list[BatchRow]:
        """The rows that are to have pictures."""
        return [self._row(rank) for rank in self._worst_ranks()]

    def page(self, pictures: Iterable[PairPictures]) -> Iterator[bytes]:
        """`pictures` are those of the worst rows, and are taken for as long as there is room."""
        room = max(MOST_BYTES - sum(map(len, self._rendered({}))), LEAST_PICTURE_BYTES)
        entry, kept = self._templates.get_template("pair.html").module.entry, {}  # type: ignore[attr-defined]
        for rank, drawn in zip(self._worst_ranks(), pictures, strict=True):
            room -= len(entry(self._row(rank), drawn, 1, True).encode())
            if room < 0:
                break
            kept[rank] = drawn
        return self._rendered(kept)

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(np.negative(self._distances), kind="stable")

    @cached_property
    def _failures(self) -> int:
        return self._distances.count(math.inf)

    def _worst_ranks(self) -> list[int]:
        ranks = range(len(self._offsets))
        return [*ranks[: self._failures][:MOST_PICTURED_FAILURES], *ranks[self._failures :][:MOST_PICTURED]]

    def _row(self, rank: int) -> BatchRow:
        with write_errors(self._path):
            self._spool.seek(self._offsets[self._order[rank]])
            return BatchRow(**json.loads(self._spool.readline()))

    def _rendered(self, pictures: dict[int, PairPictures]) -> Iterator[bytes]:
        count = len(self._offsets)
        failed, measured = (
            {
                "count": len(ranks),
                "pictured": sum(rank in ranks for rank in pictures),
                "entries": ((self._row(rank), pictures.get(rank)) for rank in ranks),
            }
            for ranks in (range(self._failures), range(self._failures, count))
        )
        parts = self._templates.get_template("page.html").generate(
            count=count,
            statuses=self._statuses,
            failed=failed,
            measured=measured,
            largest=max(filter(math.isfinite, self._distances), default=0),
            options=self._options,
            measures=sorted(self._measures),
            fail_above=self._fail_above,
            colours={"leaves": LEAVES, "arrives": ARRIVES, "no_data": NO_DATA, "local": LOCAL_CHANGE},
            version=__version__,
        )
        return (part.encode() for part in parts)
