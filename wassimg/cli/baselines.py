"""The pictures of `diff` that only one side has, and the update of the baselines."""

import os
from collections.abc import Iterator, Sequence
from typing import cast

from wassimg.batch.outcomes import BatchRow, Pair
from wassimg.batch.parcels import Packer
from wassimg.cli import terminal
from wassimg.cli.runs import Run
from wassimg.errors import InputError, Message
from wassimg.output.diff_rows import DELETED_PICTURE, NEW_PICTURE
from wassimg.output.files import check_outputs, is_stream, write_atomically, write_errors
from wassimg.reading import NamedBytes
from wassimg.results import Difference


def rows_of(
    run: Run, files: Sequence[tuple[str, str]], unpaired: Message | None, *, allows_new: bool
) -> Iterator[BatchRow[Difference]]:
    """Yield the row of each pair. A picture that only one side has is read all the same, to check it.

    `unpaired` is printed in place of the errors about such pictures.
    """
    if unpaired:
        terminal.say(f"error: {unpaired}")
    absent = [(_is_absent(old), _is_absent(new)) for old, new in files]
    pairs = (
        Pair(old, new) if no_old == no_new else Pair(new, new) if no_old else Pair(old, old)
        for (old, new), (no_old, no_new) in zip(files, absent, strict=True)
    )
    for (old, new), (no_old, no_new), finished in zip(files, absent, run.outcomes(pairs), strict=True):
        row = run.row(*finished)
        if no_old != no_new:
            run.statuses[row.status] -= 1
            digests = (None, row.digests[1]) if no_old else (row.digests[0], None)
            row = row._replace(source=old, target=new, result=None, digests=digests)
            if no_new or row.status != "error":
                row = row._replace(status="missing", reasons=(_absence(old, new, no_old, allows_new),))
                if not unpaired:
                    terminal.say(f"{'note' if no_old and allows_new else 'error'}: {row.reasons[0]}")
            run.statuses[row.status] += 1
            run.statuses = +run.statuses  # without the counts of 0
        yield row


def update(row: BatchRow[Difference], packer: Packer) -> None:
    """Copy the new picture over the old one, with the very bytes that were compared."""
    parcel = packer.pack(row.target, 1)
    if parcel.digest != row.digests[1]:
        raise InputError("has changed since it was compared", "run the command again", row.target)
    if is_stream(row.source):
        raise InputError("is no file that could be updated", "leave out --update", row.source)
    is_new = not os.path.exists(row.source)
    with write_errors(row.source):
        os.makedirs(os.path.dirname(row.source) or ".", exist_ok=True)
    check_outputs([(row.source, ())], ())
    write_atomically(row.source, cast("NamedBytes", parcel.content).data)
    terminal.say(f"{'added' if is_new else 'updated'} {row.source}")


def _is_absent(path: str) -> bool:
    return path in ("/dev/null", os.devnull) or not os.path.lexists(path)  # git passes the first everywhere


def _absence(old: str, new: str, is_new: bool, is_allowed: bool) -> Message:
    if is_new:
        remedy = "" if is_allowed else "check the path, or accept it with --allow-new or --update"
        return Message(NEW_PICTURE, "no such file, so {0} is new", remedy, old, names=(new,))
    remedy = "check the path, or delete the old one too"
    return Message(DELETED_PICTURE, "no such file, so {0} was deleted", remedy, new, names=(old,))
