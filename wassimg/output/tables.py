"""The rows of a batch, and a distance matrix."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wassimg.batch.outcomes import BatchRow, PairDistance
from wassimg.matrices import DistanceMatrix
from wassimg.output.encodings import csv_line, json_line
from wassimg.output.text import inert_path, lower_bound, number, upper_bound

BATCH_HEADER = b"source,target,distance,lower,upper,status\n"


def batch_csv_row(row: BatchRow[PairDistance], show: Callable[[str], str] = str) -> bytes:
    found = row.result
    numbers = [number(found.distance), lower_bound(found.lower), upper_bound(found.upper)] if found else []
    names = (show(inert_path(name)) for name in (row.source, row.target))
    return csv_line([*names, *(numbers or [""] * 3), row.status])


def batch_json_row(row: BatchRow[PairDistance]) -> bytes:
    found = row.result.as_json if row.result else dict.fromkeys(("distance", "lower", "upper"))
    names = {"source": row.source, "target": row.target}
    return json_line(names | found | {"status": row.status, "reason": reason_of(row)})


def reason_of(row: BatchRow) -> str | None:
    return "; ".join(map(str, row.reasons)) or None


def matrix_csv(
    names: Sequence[str], table: DistanceMatrix, show: Callable[[str], str] = str
) -> Iterator[bytes]:
    labels = [show(inert_path(name)) for name in names]
    yield csv_line(["", *labels])
    for label, row in zip(labels, np.asarray(table), strict=True):
        yield csv_line([label, *map(number, row.tolist())])
