"""Options that several commands share, and their way into the library's option records."""

import math
from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource

from wassimg.options import (
    ALIGNMENTS,
    COARSENINGS,
    DEFAULT_MAX_PIXELS,
    MODELS,
    UNITS,
    Accuracy,
    CompareOptions,
    PixelSize,
    ReadOptions,
    checked_pixel_size,
    default_units,
    split_fields,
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


def _not_nan(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("nan is not a threshold; give a number")
    return value


def output_file(name: str, description: str) -> Decorator:
    return click.option(name, type=PATH, metavar="FILE", help=description)


def _pixel_size(_context: click.Context, _option: click.Parameter, text: str | None) -> PixelSize | None:
    try:
        return None if text is None else checked_pixel_size([float(side) for side in text.split(",")])
    except ValueError:
        raise click.BadParameter(f"{text!r} is no size; give a number above 0, or two as in 0.5,2") from None


units = together(
    click.option(
        "--units", type=click.Choice(UNITS),
        help="side (default): the source's longer side is 1. pixels: those of the source. "
        "map: the files' own coordinates.",
    ),
    click.option(
        "--pixel-size", callback=_pixel_size, metavar="DX[,DY]",
        help="A pixel's width and height, in place of the files' own. Implies --units map.",
    ),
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
        "--field", multiple=True, metavar="NAME",
        help="Read this variable, dataset, HDU or column: a name, or a position from 0. "
        "Twice: the source's, then the target's.",
    ),
    click.option("--nodata", type=float, metavar="V", help="Take pixels of this stored value as empty."),
    click.option("--raw", is_flag=True, help="Take a palette's indices as the values."),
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
    click.option(
        "-o", "--output", type=PATH, metavar="FILE", help="Write here, and keep FILE.resume beside it."
    ),
    click.option(
        "--jobs", type=click.IntRange(1), metavar="N", help="Pairs at once. Default: all usable cores."
    ),
    click.option("--resume", is_flag=True, help="Keep the finished results of the same request; needs -o."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
)


def comparing(usual_model: str) -> Decorator:
    return together(
        click.option(
            "--model", type=click.Choice(MODELS), default=usual_model, show_default=True,
            help="semidiscrete: a density to points at the pixel centres; an image is 0.382598 pixels from "
            "itself. discrete: points to points; symmetric, and 0 for equal images.",
        ),
        click.option(
            "--mass-cost", type=float, metavar="C",
            help="Do not scale the images: a unit of mass may be destroyed or created for the cost of a trip "
            "of length C. The result is in mass times length. Selects --model discrete.",
        ),
        units,
        click.option(
            "--align", type=click.Choice(ALIGNMENTS),
            help="side: match the longer sides. pixels: pixel for pixel. map: by the files' coordinates. "
            "Default: map for map units or for files on different grids, else side.",
        ),
        click.option(
            "--tol", type=float, metavar="T",
            help="Stop when upper - lower <= T * upper. Default: within 1 % of upper, or within 0.1 pixel "
            "and, in the discrete model, 5 % of upper.",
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
    field, _ = split_fields(given["field"])
    shared = {name: given[name] for name in ("invert", "clip", "frame", "max_pixels", "nodata", "raw")}
    return ReadOptions(field=field, **shared)


def compare_options(given: dict[str, Any]) -> CompareOptions:
    accuracy = Accuracy(given["tol"], given["mass_tol"], given["time_limit"])
    is_named = click.get_current_context().get_parameter_source("model") != ParameterSource.DEFAULT
    return CompareOptions(
        given["model"] if is_named or given["mass_cost"] is None else "discrete",
        default_units(given["units"], given["pixel_size"]),
        given["coarsen"],
        accuracy,
        read_options(given),
        pixel_size=given["pixel_size"],
        align=given["align"],
        target_field=split_fields(given["field"])[1],
        mass_cost=given["mass_cost"],
    )


def check_plotting() -> None:
    from wassimg.output.figures import require_matplotlib  # loads SciPy, which --help must not wait for

    require_matplotlib()
