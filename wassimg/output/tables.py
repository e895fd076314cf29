"""The rows of a batch, and a distance matrix."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wassimg.batch.outcomes import BatchRow, PairDistance
from wassimg.matrices import DistanceMatrix
from wassimg.output.encodings import csv_line, json_line
from wassimg.output.text import inert_name, inert_path, lower_bound, number, upper_bound


def batch_header(*, has_groups: bool) -> bytes:
    return csv_line(["source", "target", "distance", "lower", "upper", "status", *["group"] * has_groups])


def batch_csv_row(row: BatchRow[PairDistance], show: Callable[[str], str] = str) -> bytes:
    found = row.result
    numbers = [number(found.distance), lower_bound(found.lower), upper_bound(found.upper)] if found else []
    names = (show(inert_path(name)) for name in (row.source, row.target))
    group = [] if row.group is None else [show(inert_name(row.group))]
    return csv_line([*names, *(numbers or [""] * 3), row.status, *group])


def batch_json_row(row: BatchRow[PairDistance]) -> bytes:
    found = row.result.as_json if row.result else dict.fromkeys(("distance", "lower", "upper"))
    names = {"source": row.source, "target": row.target}
    group = {} if row.group is None else {"group": row.group}
    return json_line(names | found | {"status": row.status, "reason": reason_of(row)} | group)


def reason_of(row: BatchRow) -> str | None:
    return "; ".join(map(str, row.reasons)) or None


def matrix_csv(
    rows: Sequence[str], columns: Sequence[str], table: DistanceMatrix, show: Callable[[str], str] = str
) -> Iterator[bytes]:
    yield csv_line(["", *(show(inert_path(name)) for name in columns)])
    for name, row in zip(rows, np.asarray(table), strict=True):
        yield csv_line([show(inert_path(name)), *map(number, row.tolist())])
