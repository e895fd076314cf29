"""The rows of a batch or a diff, and a distance matrix."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict

import numpy as np

from wassimg.batch.outcomes import BatchRow, PairDistance
from wassimg.matrices import DistanceMatrix
from wassimg.output.encodings import csv_line, json_line
from wassimg.output.text import inert_path, lower_bound, number, printable, score, upper_bound
from wassimg.results import Difference, Region

BATCH_HEADER = b"source,target,distance,lower,upper,status\n"


def batch_csv_row(row: BatchRow[PairDistance], show: Callable[[str], str] = str) -> bytes:
    found = row.result
    numbers = [number(found.distance), lower_bound(found.lower), upper_bound(found.upper)] if found else []
    names = (show(inert_path(name)) for name in (row.source, row.target))
    return csv_line([*names, *(numbers or [""] * 3), row.status])


def batch_json_row(row: BatchRow[PairDistance]) -> bytes:
    found = row.result.as_json if row.result else dict.fromkeys(("distance", "lower", "upper"))
    names = {"source": row.source, "target": row.target}
    return json_line(names | found | {"status": row.status, "reason": _reason(row)})


def diff_lines(row: BatchRow[Difference]) -> bytes:
    """Return a line for a pair that has changed, and one for each of its regions."""
    if not (row.result and row.status == "above"):
        return b""
    lines = [f"{printable(row.source)} and {printable(row.target)} differ: score {score(row.result.score)}"]
    lines += (f"  {region_line(region)}" for region in row.result.regions)
    return "".join(f"{line}\n" for line in lines).encode()


def region_line(region: Region) -> str:
    frame = "" if region.frame is None else f"frame {region.frame}, "
    box = f"x {region.x}, y {region.y}, {region.width}x{region.height} pixels"
    return f"{frame}{box}: score {score(region.score)}"


def diff_json_row(row: BatchRow[Difference]) -> bytes:
    value, regions = (row.result.score, row.result.regions) if row.result else (None, ())
    boxes = [{key: part for key, part in asdict(one).items() if part is not None} for one in regions]
    names = {"source": row.source, "target": row.target, "status": row.status}
    return json_line(names | {"score": value, "regions": boxes, "reason": _reason(row)})


def _reason(row: BatchRow) -> str | None:
    return "; ".join(map(str, row.reasons)) or None


def matrix_csv(
    names: Sequence[str], table: DistanceMatrix, show: Callable[[str], str] = str
) -> Iterator[bytes]:
    labels = [show(inert_path(name)) for name in names]
    yield csv_line(["", *labels])
    for label, row in zip(labels, np.asarray(table), strict=True):
        yield csv_line([label, *map(number, row.tolist())])
