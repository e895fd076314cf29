"""What `diff` prints for a pair."""

from dataclasses import asdict

from wassimg.batch.outcomes import BatchRow
from wassimg.output.encodings import json_line
from wassimg.output.tables import reason_of
from wassimg.output.text import printable, score
from wassimg.results import Difference, Region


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
    return json_line(names | {"score": value, "regions": boxes, "reason": reason_of(row)})
