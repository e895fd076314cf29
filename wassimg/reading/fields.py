"""Choosing one of a file's variables, datasets or columns."""

from collections.abc import Callable, Sequence

from wassimg.errors import InputError
from wassimg.options import Field

_MOST_LISTED = 30
_LONGEST_NAME = 80  # characters that a message repeats


class FieldQuery(str):
    """A field's name that keeps the candidates which a reader first holds it against."""

    candidates: Sequence[str] = ()


def choose(names: Sequence[str], field: Field | None, kind: str, or_else: str = "") -> int:
    """The position of the candidate that is meant. A name goes before a position that is spelled alike.

    `or_else` is a further remedy for when there are several, and none is chosen.
    """
    if isinstance(field, FieldQuery):
        field.candidates = field.candidates or names
    if not names:
        raise InputError(f"has no {kind} of numbers in rows and columns", "check what made it")
    listed = ", ".join(f"{i} {name[:_LONGEST_NAME]!r}" for i, name in enumerate(names[:_MOST_LISTED]))
    listed += ", ..." if len(names) > _MOST_LISTED else ""
    if field is None:
        if len(names) > 1:
            option = f"choose one with --field: {listed}" + (f". Or {or_else}" if or_else else "")
            raise InputError(f"has {len(names)} {kind}s", option=option)
        return 0

    text = str(field)
    spellings: tuple[Callable[[str], str], ...] = (str, _plain, lambda name: _plain(name).rpartition("/")[2])
    for spelling in spellings if isinstance(field, str) else ():
        found = [i for i, name in enumerate(names) if spelling(name) == (_plain(text), text)[spelling is str]]
        if len(found) == 1:
            return found[0]
    if text.isdecimal() and int(text) < len(names):
        return int(text)
    option = f"choose one with --field, twice if the two files differ: {listed}"
    raise InputError(f"has no single {kind} {text!r}", option=option)


def position_in(choice: Field | None) -> int | None:
    """The position from 0 that a field or an axis gives, or None if it is a name."""
    return int(str(choice)) if str(choice).isdecimal() else None


def _plain(name: str) -> str:
    """Without case, a leading slash or a unit in brackets."""
    return name.replace("(", "[").partition("[")[0].strip(" /").casefold() or name
