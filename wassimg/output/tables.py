"""The rows of a batch, and a distance matrix."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from wassimg.matrices import DistanceMatrix
from wassimg.output.encodings import csv_line, json_line
from wassimg.output.text import inert_path, lower_bound, number, upper_bound

BATCH_HEADER = b"source,target,distance,lower,upper,status\n"


class BatchRow(NamedTuple):
    source: str
    target: str
    status: str
    record: dict[str, Any] | None  # as `compare --json` gives it, without names and seconds
    reasons: Sequence[str] = ()  # why there is no record
    notes: Sequence[str] = ()
    digests: Sequence[str | None] = ()  # of the files as they were compared


def batch_csv_row(row: BatchRow, show: Callable[[str], str] = str) -> bytes:
    found = row.record
    numbers = (
        [number(found["distance"]), lower_bound(found["lower"]), upper_bound(found["upper"])] if found else []
    )
    names = (show(inert_path(name)) for name in (row.source, row.target))
    return csv_line([*names, *(numbers or [""] * 3), row.status])


def batch_json_row(row: BatchRow) -> bytes:
    found = row.record or dict.fromkeys(("distance", "lower", "upper"))
    reason = "; ".join(row.reasons) or None
    return json_line(
        {"source": row.source, "target": row.target, **found, "status": row.status, "reason": reason}
    )


def matrix_csv(
    names: Sequence[str], table: DistanceMatrix, show: Callable[[str], str] = str
) -> Iterator[bytes]:
    labels = [show(inert_path(name)) for name in names]
    yield csv_line(["", *labels])
    for label, row in zip(labels, np.asarray(table), strict=True):
        yield csv_line([label, *map(number, row.tolist())])
