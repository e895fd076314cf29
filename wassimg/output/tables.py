"""The rows of a batch, and a distance matrix."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wassimg.batch.outcomes import Outcome, Pair
from wassimg.output.encodings import csv_line, json_line
from wassimg.output.text import inert_path, lower_bound, number, upper_bound
from wassimg.results import DistanceMatrix

BATCH_HEADER = b"source,target,distance,lower,upper,status\n"


def batch_csv_row(pair: Pair, outcome: Outcome, status: str, show: Callable[[str], str] = str) -> bytes:
    found = outcome.record
    numbers = (
        [number(found["distance"]), lower_bound(found["lower"]), upper_bound(found["upper"])] if found else []
    )
    return csv_line([*(show(inert_path(name)) for name in pair.names), *(numbers or [""] * 3), status])


def batch_json_row(pair: Pair, outcome: Outcome, status: str) -> bytes:
    source, target = pair.names
    found = outcome.record or dict.fromkeys(("distance", "lower", "upper"))
    reason = "; ".join(outcome.reasons) or None
    return json_line({"source": source, "target": target, **found, "status": status, "reason": reason})


def matrix_csv(
    names: Sequence[str], table: DistanceMatrix, show: Callable[[str], str] = str
) -> Iterator[bytes]:
    labels = [show(inert_path(name)) for name in names]
    yield csv_line(["", *labels])
    for label, row in zip(labels, np.asarray(table), strict=True):
        yield csv_line([label, *map(number, row.tolist())])
