"""What `diff` prints for a pair."""

from dataclasses import asdict

from wassimg.batch.outcomes import BatchRow
from wassimg.output.encodings import json_line
from wassimg.output.tables import reason_of
from wassimg.output.text import printable, score
from wassimg.results import Difference, PageChange, Region, place_of

NEW_PICTURE, DELETED_PICTURE = "new picture", "deleted picture"  # kinds of message


def diff_lines(row: BatchRow[Difference], *, with_changes: bool) -> bytes:
    """Return a line for a pair that has changed, and one for each of its changes or else its regions."""
    if not (row.result and row.status == "above"):
        return b""
    head = f"{printable(row.source)} and {printable(row.target)} differ: score {score(row.result.score)}"
    regions = (f"{place_of(region)}: score {score(region.score)}" for region in row.result.regions)
    return "\n  ".join([head, *(map(str, row.result.changes) if with_changes else regions)]).encode() + b"\n"


def diff_json_row(row: BatchRow[Difference]) -> bytes:
    value, regions = (row.result.score, row.result.regions) if row.result else (None, ())
    record: dict[str, object] = {"source": row.source, "target": row.target, "status": row.status}
    record |= {"score": value, "regions": list(map(_record, regions)), "reason": reason_of(row)}
    if row.result and row.result.changed:
        record["changes"] = list(map(_record, row.result.changes))
    if side := absent_side(row):
        record["absent"] = side
    return json_line(record)


def absent_side(row: BatchRow[Difference]) -> str | None:
    """Return "old" for a new picture, and "new" for a deleted one."""
    kinds = {reason.kind for reason in row.reasons}
    return "old" if NEW_PICTURE in kinds else "new" if DELETED_PICTURE in kinds else None


def _record(box: Region | PageChange) -> dict[str, object]:
    return {key: part for key, part in asdict(box).items() if part is not None}
