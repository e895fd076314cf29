"""Inputs that may be something else. A note names the other reading, and so does a refusal."""

from collections.abc import Iterator
from contextlib import contextmanager

from wassimg.errors import InputError, Message
from wassimg.reading.stored import StoredImage

ROWS_PER_COLUMN = 4  # from which on an array or a table is more likely a list than a picture
LIKE_A_LIST = "like a list"  # a kind of message
UNWEIGHTED = "--unweighted counts each point as 1"


@contextmanager
def explained_by(doubt: Message | None) -> Iterator[None]:
    """Put the doubt's remedy first in any refusal, whose own remedy may only hide the misreading."""
    try:
        yield
    except InputError as error:
        if doubt is None:
            raise
        option = f"it {doubt}. Otherwise: {error.message.advice}"
        raise InputError(error.message.cause, option=option, kind=error.message.kind) from None


def is_long(rows: int, columns: int) -> bool:
    return rows >= ROWS_PER_COLUMN * columns


def list_doubt(columns: int, x: str = "0", y: str = "1") -> Message:
    """Return the note on a picture that may be a list of points, with `x` and `y` as its first columns."""
    remedy = f"--axes {x},{y} reads it as one"
    remedy += f", and --axes {x} as positions on a line with their masses" if columns == 2 else ""
    remedy += ", and --axes 0,1,2 as one in space" if (columns, x, y) == (3, "0", "1") else ""
    return Message(LIKE_A_LIST, "was taken for a picture, but may be a list of points", remedy)


def points_doubt(stored: StoredImage) -> Message | None:
    """Return a note for an array of two or three columns and many rows."""
    if stored.may_be_table and stored.shape[1] in (2, 3) and is_long(*stored.shape):
        return list_doubt(stored.shape[1])
    return None


def mass_doubt(column: str) -> Message:
    """Return the note on the one column of a list of points that is no coordinate."""
    return Message("spare column", f"takes its mass from the spare {column}", UNWEIGHTED)
