"""The rows of a run and the pictures of the worst, as one HTML file."""

import math
import os
import pickle
import tempfile
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Literal, Self

import jinja2
import numpy as np

from wassimg import __version__
from wassimg.batch.outcomes import BatchRow
from wassimg.batch.summary import Summary
from wassimg.errors import Message
from wassimg.options import CompareOptions
from wassimg.output import reports, summaries, text
from wassimg.output.files import is_stream, write_errors
from wassimg.output.gallery.chart import series_chart
from wassimg.output.gallery.thumbnails import PairPictures
from wassimg.output.palette import ARRIVES, LEAVES, LOCAL_CHANGE, NO_DATA

MOST_BYTES = 19_000_000
LEAST_PICTURE_BYTES = 1_000_000  # even if the rows alone fill the page
MOST_PICTURED = 100
MOST_PICTURED_FAILURES = 20  # apart from those, so that a missing folder cannot crowd out the rest

Order = Literal["worst", "nearest", "time"]


class Report:
    """Takes all rows, then names the worst, then gives the page. The rows wait on disk."""

    _measure: str  # the field of a result by which rows are ranked
    _page_template: str
    _entry_template: str

    def __init__(self, path: str) -> None:
        self._path, self._statuses = path, Counter[str]()
        self._offsets, self._values = array("q"), array("d")  # infinite for a failure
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
        for show in (text.number, text.lower_bound, text.upper_bound, text.score, reports.fates):
            self._templates.filters[show.__name__] = show
        self._templates.filters["printable"] = lambda shown: text.printable(str(shown))
        self._templates.filters["grouped"] = "{:,}".format

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with write_errors(self._path):
            self._spool.close()

    def add(self, row: BatchRow) -> None:
        self._statuses[row.status] += 1
        self._values.append(getattr(row.result, self._measure) if row.result else math.inf)
        with write_errors(self._path):
            self._offsets.append(self._spool.tell())
            pickle.dump(row, self._spool)

    def worst(self) -> list[BatchRow]:
        """The rows that are to have pictures."""
        return list(map(self._row, self._pictured()))

    def page(self, pictures: Iterable[object]) -> Iterator[bytes]:
        """`pictures` are those of the worst rows, and are taken for as long as there is room."""
        room = max(MOST_BYTES - sum(map(len, self._rendered({}))), LEAST_PICTURE_BYTES)
        entry, kept = self._templates.get_template(self._entry_template).module.entry, {}  # type: ignore[attr-defined]
        for index, drawn in zip(self._pictured(), pictures, strict=True):
            room -= len(entry(self._row(index), drawn).encode())
            if room < 0:
                break
            kept[index] = drawn
        return self._rendered(kept)

    def _pictured(self) -> list[int]:
        """The numbers of the rows that are to have pictures, the most wanted first."""
        raise NotImplementedError

    def _sections(self) -> dict[str, list[int]]:
        raise NotImplementedError

    def _settings(self, pictures: Iterable[object]) -> dict[str, Any]:
        """What else the template is given."""
        raise NotImplementedError

    def _listed(self, index: int) -> BatchRow:
        """A row as its entry shows it."""
        return self._row(index)

    @cached_property
    def _failed(self) -> list[int]:
        return np.flatnonzero(np.isinf(self._values)).tolist()

    @cached_property
    def _largest_first(self) -> list[int]:
        return np.argsort(np.negative(self._values), kind="stable")[len(self._failed) :].tolist()

    def _row(self, index: int) -> BatchRow:
        with write_errors(self._path):
            self._spool.seek(self._offsets[index])
            return pickle.load(self._spool)

    def _rendered(self, pictures: dict[int, object]) -> Iterator[bytes]:
        sections = {
            name: {
                "count": len(rows),
                "pictured": len(pictures.keys() & rows),
                "entries": ((index, self._listed(index), pictures.get(index)) for index in rows),
            }
            for name, rows in self._sections().items()
        }
        parts = self._templates.get_template(self._page_template).generate(
            count=len(self._offsets),
            statuses=self._statuses,
            colours={"leaves": LEAVES, "arrives": ARRIVES, "no_data": NO_DATA, "local": LOCAL_CHANGE},
            version=__version__,
            **sections,
            **self._settings(pictures.values()),
        )
        return (part.encode() for part in parts)


class Gallery(Report):
    """The report of `batch`. In any order but "worst", the rows stay as they were added."""

    _measure, _page_template, _entry_template = "distance", "page.html", "pair.html"

    def __init__(
        self, path: str, options: CompareOptions, fail_above: float | None, order: Order = "worst"
    ) -> None:
        super().__init__(path)
        self._summary, self._sources = Summary(), set[str]()
        self._options, self._fail_above, self._order = options, fail_above, order
        self._common_notes: dict[Message, Message] = {}  # those of every measured pair, by their gist

    def add(self, row: BatchRow) -> None:
        if row.result:
            notes = {_gist(note): note for note in row.notes}
            earlier = self._common_notes if self._summary.measures else notes
            self._common_notes = {gist: note for gist, note in earlier.items() if gist in notes}
        if self._order == "nearest":
            self._sources.add(row.source)
        self._summary.add(row)
        super().add(row)

    def _pictured(self) -> list[int]:
        ranked = sorted(self._largest_first) if self._order == "nearest" else self._largest_first
        return [*self._failed[:MOST_PICTURED_FAILURES], *ranked[:MOST_PICTURED]]

    def _sections(self) -> dict[str, list[int]]:
        measured = self._largest_first if self._order == "worst" else sorted(self._largest_first)
        return {"failed": self._failed, "measured": measured}

    def _listed(self, index: int) -> BatchRow:
        row = self._row(index)
        return row._replace(notes=tuple(note for note in row.notes if _gist(note) not in self._told_once))

    @property
    def _told_once(self) -> dict[Message, Message]:
        return self._common_notes if len(self._largest_first) > 1 else {}

    def _settings(self, pictures: Iterable[object]) -> dict[str, Any]:
        rows = map(self._row, range(len(self._offsets)))
        units = {one.unit for one in pictures if isinstance(one, PairPictures) and one.unit}
        groups, measures = self._summary.ranked(), self._summary.measures
        return {
            "unit": units.pop() if len(units) == len(measures) == 1 else "",  # of the chart
            "columns": summaries.COLUMNS,
            "groups": [(group.name, summaries.summary_cells(group)) for group in groups],
            "on_groups": filter(None, (summaries.verdict(groups), *self._summary.notes())),
            "sources": len(self._sources),
            "common_notes": self._told_once.values(),
            "largest": max(filter(math.isfinite, self._values), default=0),
            "options": self._options,
            "measures": sorted(measures),
            "fail_above": self._fail_above,
            "order": self._order,
            "chart": series_chart(rows) if self._order == "time" else None,
        }


def _gist(note: Message) -> Message:
    return note._replace(subject="", names=())
