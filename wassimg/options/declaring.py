"""How an option is declared: one field of a record gives its flag, help, check and form in FILE.resume."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import field, fields
from functools import cache
from numbers import Integral, Real
from typing import Any, NamedTuple, cast

from wassimg.errors import InputError

# The headings of --help, in their order.
HEADINGS = MEASURING, PLACING, READING, ACCURACY, RESULT, FILES, RUNNING = (
    "What is measured", "Units and placing", "Reading the images", "Accuracy", "The result", "Files to write",
    "Running",
)  # fmt: skip


class Values(NamedTuple):
    """The values that an option takes."""

    type: Any  # of the flag's text, as click takes it, or a tuple of choices
    accepts: Callable[[Any], object] = lambda _: True
    remedy: str = ""  # for a value that is not accepted
    normal: Callable[[Any], Any] = lambda value: value  # the one form in which a record keeps it
    stored: Callable[[Any], Any] = lambda value: value  # its form in FILE.resume
    parse: Callable[[tuple[str, ...]], Any] | None = None  # all texts of a flag that can be repeated
    syntax: str = ""  # the remedy for a text that `parse` refuses with ValueError; {} is that text


class Option(NamedTuple):
    heading: str
    values: Values
    help: str
    default: Any
    flag: dict[str, Any]  # further keywords of `click.option`


def option(heading: str, values: Values, help: str, default: Any = None, **flag: Any) -> Any:
    """Declare a field of a record as an option. None is a valid value only where it is the default."""
    default = False if values is SWITCH else default
    return field(default=default, metadata={"option": Option(heading, values, help, default, flag)})


@cache
def declared(record: type) -> dict[str, Option]:
    """Return the options of a record, and of the records in it, by their keywords."""
    found: dict[str, Option] = {}
    for one in fields(record):
        if isinstance(one.default, Options):
            found |= declared(cast(type, type(one.default)))
        elif one.metadata:
            found[one.name] = one.metadata["option"]
    return found


class Options:
    """The base of a frozen dataclass of options, which checks them when it is made."""

    def __post_init__(self) -> None:
        for name, (_, values, _, default, _) in declared(cast(type, type(self))).items():
            if (value := vars(self).get(name, default)) is not default:
                if not values.accepts(value):
                    raise refusal(name, f"is {value!r}", values.remedy)
                vars(self)[name] = values.normal(value)


def refusal(keyword: str, cause: str, remedy: str = "") -> InputError:
    return InputError(f"{keyword} ({flag_of(keyword)}) {cause}", remedy)


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def is_a(kind: type, value: object) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def as_list(value: Any) -> list[Any]:
    """Return a list of the values, whether there are none, one or several."""
    is_one = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    is_several = isinstance(value, Iterable) and not is_one
    return list(value) if is_several else [] if value is None else [value]


def choice(*names: str) -> Values:
    return Values(names, lambda value: value in names, f"choose {' or '.join(names)}")


def whole_number(least: int) -> Values:
    remedy = f"give a whole number, {least} or more"
    return Values(int, lambda value: is_a(Integral, value) and value >= least, remedy)


def check_count(keyword: str, value: int | None) -> None:
    """Check a number of threads or jobs, which is in no record because no result depends on it."""
    if value is not None and not COUNT.accepts(value):
        raise refusal(keyword, f"is {value!r}", COUNT.remedy)


def _is_length(value: Any) -> bool:
    return is_a(Real, value) and 0 < value < math.inf


def _listed(values: Iterable[object] | None) -> str | None:
    return ",".join(map(str, values or ())) or None


def _last_size(texts: tuple[str, ...]) -> list[float] | None:
    sides = [float(side) for side in texts[-1].split(",")] if texts else None
    if sides and not PIXEL_SIZE.accepts(sides):
        raise ValueError
    return sides


def _names(axes: Any) -> tuple[str, ...]:
    names = map(str.strip, axes.split(",")) if isinstance(axes, str) else as_list(axes)
    return tuple(str(name) if is_a(Integral, name) else name for name in names)


def _are_axes(axes: Any) -> bool:
    names = _names(axes)
    return all(isinstance(name, str) and name for name in names) and len(set(names)) == len(names) in (
        1,
        2,
        3,
    )


def _selection(select: object) -> tuple[tuple[str, int], ...]:
    """Return the sorted axes with their positions, from a mapping or from texts such as "level=1"."""
    chosen: dict[str, int] = {}
    for item in select.items() if isinstance(select, Mapping) else as_list(select or None):
        name, index = item if isinstance(item, tuple) and len(item) == 2 else str(item).rpartition("=")[::2]
        if not (isinstance(name, str) and name.strip() and str(index).strip().isdecimal()):
            raise refusal("select", f"has {item!r}", "give an axis and a position from 0, as in level=1")
        if chosen.setdefault(name.strip(), int(index)) != int(index):
            raise refusal("select", f"gives {name!r} two positions", "give it one")
    return tuple(sorted(chosen.items()))


def _is_extent(extent: Any) -> bool:
    try:
        xmin, xmax, ymin, ymax = map(float, extent)
    except (TypeError, ValueError):
        return False
    return _is_length(xmax - xmin) and _is_length(ymax - ymin)


SWITCH, COUNT = Values(bool), whole_number(1)
POSITIVE = Values(float, lambda value: is_a(Real, value) and value > 0, "give a number above 0")
LENGTH = Values(float, _is_length, "give a finite length above 0", float)
EXTENT = Values(
    float, _is_extent, "give finite XMIN XMAX YMIN YMAX, each minimum below its maximum",
    lambda extent: tuple(map(float, extent)),
)  # fmt: skip
AXES = Values(str, _are_axes, "name one to three different columns, as in X or X,Y", _names, _listed)
SELECTION = Values(
    str, normal=_selection, stored=lambda select: _listed(f"{name}={k}" for name, k in select), parse=tuple
)
FIELD = Values(
    str, lambda one: isinstance(one, str) or is_a(Integral, one), "give a name, or a position from 0",
    stored=lambda one: None if one is None else str(one) or None, parse=tuple,
)  # fmt: skip
FRAME = whole_number(0)._replace(
    parse=lambda texts: [text if text == "all" else int(text) for text in texts],
    syntax="give a frame's number, counted from 0",
)
PIXEL_SIZE = Values(
    str,
    lambda size: len(as_list(size)) in (1, 2, 3) and all(map(_is_length, as_list(size))),
    "give a number above 0, or a width and a height, and for a volume also a depth",
    lambda size: tuple(map(float, as_list(size) * (3 if len(as_list(size)) == 1 else 1))),
    lambda size: _listed(size[:2] if size and len(set(size)) == 1 else size),
    _last_size,
    "{!r} is no size; give a number above 0, or one for each axis as in 0.5,2",
)
NUMBERS = Values(
    str,
    lambda numbers: all(is_a(Real, number) for number in as_list(numbers)),
    "give one number, or several",
    lambda numbers: tuple(dict.fromkeys(map(float, as_list(numbers)))),
    lambda numbers: numbers[0] if len(numbers) == 1 else _listed(sorted(numbers, key=str)),
    lambda texts: [float(number) for text in texts for number in text.split(",")],
    "give a number, or several as in 254,255",
)
