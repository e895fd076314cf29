"""Options that several commands share, and their way into the library's option records."""

import math
from collections.abc import Callable
from typing import Any

import click

from wassimg.options import (
    COARSENINGS,
    DEFAULT_MAX_PIXELS,
    MODELS,
    UNITS,
    Accuracy,
    CompareOptions,
    ReadOptions,
)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PICTURES = (".png", ".svg", ".pdf")


def together(*options: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def _not_nan(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("nan is not a threshold; give a number")
    return value


def output_file(name: str, description: str) -> Decorator:
    return click.option(name, metavar="FILE", help=description)


units = click.option(
    "--units", type=click.Choice(UNITS), default="side", show_default=True,
    help="side: the image's longer side is 1. pixels: those of the source.",
)  # fmt: skip
time_limit = click.option("--time-limit", type=float, metavar="S", help="Stop a solve after S seconds.")
fail_above = click.option(
    "--fail-above", type=float, callback=_not_nan, metavar="X", help="Exit 1 if a distance exceeds X."
)
reading = together(
    click.option("--invert", is_flag=True, help="Dark is mass, as with ink on paper."),
    click.option("--clip", is_flag=True, help="Take negative, NaN and infinite pixels as empty."),
    click.option("--frame", type=int, metavar="N", help="Read this frame or page, from 0."),
    click.option(
        "--max-pixels", type=int, default=DEFAULT_MAX_PIXELS, show_default=True, metavar="N",
        help="Refuse larger images.",
    ),
)  # fmt: skip
single_solve = together(
    click.option("--threads", type=click.IntRange(1), metavar="N", help="Default: all usable cores."),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with the bounds."),
    click.option("-v", "--verbose", is_flag=True, help="Show the bounds and a row per level on stderr."),
)
many_solves = together(
    click.option("-o", "--output", metavar="FILE", help="Write here, and keep FILE.resume beside it."),
    click.option(
        "--jobs", type=click.IntRange(1), metavar="N", help="Pairs at once. Default: all usable cores."
    ),
    click.option("--resume", is_flag=True, help="Keep the finished results of the same request; needs -o."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)


def comparing(default_model: str) -> Decorator:
    return together(
        click.option(
            "--model", type=click.Choice(MODELS), default=default_model, show_default=True,
            help="semidiscrete: a density to points at the pixel centres; an image is 0.382598 pixels from "
            "itself. discrete: points to points; symmetric, and 0 for equal images.",
        ),
        units,
        click.option(
            "--tol", type=float, metavar="T",
            help="Stop when upper - lower <= T * upper. Default: 1 % or 0.1 pixel, and a settled estimate.",
        ),
        click.option("--mass-tol", type=float, metavar="E", help="Misplace at most this share of mass."),
        time_limit,
        click.option(
            "--coarsen", type=click.Choice(COARSENINGS), default="blocks", show_default=True,
            help="Make the coarse levels from 2x2 blocks, or by Lloyd clustering.",
        ),
        reading,
    )  # fmt: skip


def read_options(given: dict[str, Any]) -> ReadOptions:
    return ReadOptions(given["invert"], given["clip"], given["frame"], given["max_pixels"])


def compare_options(given: dict[str, Any]) -> CompareOptions:
    accuracy = Accuracy(given["tol"], given["mass_tol"], given["time_limit"])
    return CompareOptions(given["model"], given["units"], given["coarsen"], accuracy, read_options(given))


def check_plotting() -> None:
    from wassimg.output.figures import require_matplotlib  # loads SciPy, which --help must not wait for

    require_matplotlib()
