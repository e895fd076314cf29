"""The flags that several commands share. Those of the library's options come from their declarations."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from wassimg.cli.help import Flag
from wassimg.options import CompareOptions
from wassimg.options.declaring import (
    COUNT,
    FILES,
    MEASURING,
    PIXEL_SIZE,
    RESULT,
    RUNNING,
    Values,
    declared,
    flag_of,
)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PICTURES, ANIMATIONS, GRIDS = (".png", ".svg", ".pdf"), (".gif", ".webp"), (".npy", ".csv")
PATH = click.Path(readable=False)  # checks nothing, but lets a shell complete names


def together(*options: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def flag(heading: str, names: str, help: str, **settings: Any) -> Decorator:
    """Declare a flag of the command alone. Without a type or a metavar, it is a switch."""
    if not settings.keys() & {"type", "metavar"}:
        settings["is_flag"] = True
    return click.option(*names.split(), cls=Flag, heading=heading, help=help, **settings)


def of(record: type, *, without: str = "", **more_help: str) -> Decorator:
    """Return the flags of a record of options. A keyword adds a sentence to the help of that option."""
    found = []
    for name, (heading, values, text, default, given) in declared(record).items():
        settings = given | ({"default": default, "show_default": True} if default else {})
        if values.parse:
            settings |= {"multiple": True, "callback": partial(_parsed, values)}
        elif values is COUNT and not default:
            settings["type"] = click.IntRange(1)
        elif values.type is not bool:
            settings["type"] = click.Choice(values.type) if isinstance(values.type, tuple) else values.type
        if name != without:
            found.append(
                flag(heading, flag_of(name), f"{text} {more_help.get(name, '')}".strip(), **settings)
            )
    return together(*found)


def _parsed(values: Values, _context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]) -> Any:
    assert values.parse
    if values is PIXEL_SIZE and len(set(texts)) > 1:
        from wassimg.cli import terminal  # loads NumPy, which --help must not wait for

        terminal.note(
            f"--pixel-size was given more than once, and the last, {texts[-1]}, counts for both images; "
            "for two sizes, save each file with its own"
        )
    try:
        return values.parse(texts)
    except ValueError:
        raise click.BadParameter(values.syntax.format(texts[-1])) from None


def _not_nan(_context: click.Context, _flag: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("nan is not a threshold; give a number")
    return value


def output_file(names: str, description: str) -> Decorator:
    return flag(FILES, names, description, type=PATH, metavar="FILE")


def count(heading: str, name: str, description: str, metavar: str = "N") -> Decorator:
    return flag(heading, name, description, type=click.IntRange(1), metavar=metavar)


def comparing(model_help: str, frame_help: str = "", field_help: str = "") -> Decorator:
    """Return the flags for the distance of a pair. The texts add what is special to a command."""
    twice = "Give it twice to choose for the source and then for the target."
    above = "Exit with 1 if a distance exceeds X."
    return together(
        of(CompareOptions, model=model_help, frame=f"{twice} {frame_help}", field=f"{twice} {field_help}"),
        flag(RESULT, "--fail-above", above, type=float, callback=_not_nan, metavar="X"),
    )


pair_by = flag(
    MEASURING, "--pair-by",
    "Pair the files of folders by their names without the extension (stem), or by the first group that a "
    "regular expression finds in their names. Sub-folders must match too.",
    metavar="stem|REGEX",
)  # fmt: skip
json_rows = flag(RESULT, "--json as_json", "Write one JSON object for each pair.")
jobs = count(RUNNING, "--jobs", "Compare N pairs at once. The default is one for each usable core.")
single_solve = together(
    count(RUNNING, "--threads", "Use N threads. The default is all usable cores."),
    flag(RESULT, "--json as_json", "Print one JSON object, with the bounds."),
    flag(RESULT, "-v --verbose", "Show on stderr the bounds, and a row for each resolution of the solve."),
)
many_solves = together(
    output_file("-o --output", "Write to FILE, and keep a record for --resume in FILE.resume."),
    jobs,
    flag(RUNNING, "--resume", "Keep the finished results of an earlier run. It needs -o."),
    flag(RUNNING, "--scheduler", "Run on the Dask cluster at this address.", metavar="ADDRESS"),
)


def check_plotting() -> None:
    from wassimg.output.figures import require_matplotlib  # loads SciPy, which --help must not wait for

    require_matplotlib()
