"""wassimg compare"""

from typing import Any

import click

from wassimg.cli import answers, exits, flags, terminal
from wassimg.cli.help import Command
from wassimg.errors import InputError
from wassimg.measures import Geometry, quantisation_error
from wassimg.options import compare_options
from wassimg.output import exports, reports
from wassimg.output.files import check_outputs, suffix_of, write_atomically
from wassimg.output.text import number
from wassimg.placing import Layout, place
from wassimg.reading import load_image, settle_fields
from wassimg.results import Comparison

LARGE_QUANTISATION = 0.25  # of the distance; below it, the two models differ by a few per cent


@click.command(
    cls=Command,
    short_help="The distance between two images.",
    examples=[
        "wassimg compare a.png b.png --units pixels",
        "wassimg compare small.png large.png --model discrete --resize 64",
        "wassimg compare forecast.npy rain.npy --mass-cost 20 --units pixels -v",
        "wassimg compare sst.nc sst.nc --frame 0 --frame 6 --units map",
        "wassimg compare a.png b.png --plot morph.gif",
    ],
)
@click.argument("source", type=flags.PATH)
@click.argument("target", type=flags.PATH)
@flags.comparing("The default is semidiscrete for equally spaced pixels in a plane, and otherwise discrete.")
@flags.single_solve
@flags.output_file(
    "--plot", "Draw both images and the flow (.png, .svg or .pdf), or animate the movement (.gif or .webp)."
)
@flags.output_file(
    "--weights",
    "Write the target's weights, which tell what part of the source goes to each pixel (.npy or .csv).",
)
@flags.output_file(
    "--plan",
    "Write the moves from pixel to pixel as CSV. They turn the source into the target, apart from what "
    "--mass-cost destroys and creates. In the semidiscrete model, adding --weights makes them follow the "
    "weights, and up to --mass-tol of the mass (then 0.05 by default) may go to the wrong pixel.",
)
@flags.output_file("--gradient", "Write the distance's derivative by each source pixel (.npy or .csv).")
def compare(
    source: str, target: str, plot: str | None, weights: str | None, plan: str | None, gradient: str | None,
    **given: Any,
) -> int:  # fmt: skip
    """Print the least average distance that brightness moves when SOURCE is rearranged into TARGET.

    Each image is first scaled to mass 1, unless --mass-cost is given. One of them may be - for stdin.
    For similar images use --model discrete, in which equal images are 0 apart.
    """
    options = compare_options(given)
    if source == target == "-":
        raise InputError("stdin holds only one image", "name a file for the other")
    check_outputs(
        [
            (plot, flags.PICTURES + flags.ANIMATIONS),
            (weights, flags.GRIDS),
            (plan, ()),
            (gradient, flags.GRIDS),
        ],
        [source, target],
    )
    is_figure = plot is not None and suffix_of(plot) in flags.PICTURES
    if is_figure:
        flags.check_plotting()
    first, second = settle_fields(
        *map(load_image, map(terminal.file_or_stdin, (source, target)), options.readings)
    )
    first, second, layout = place(first, second, options)
    if plot:
        from wassimg.cli import plots

        plots.check(first, layout, suffix_of(plot))

    wants_cells = bool(weights) or options.accuracy.mass_tol is not None
    with terminal.progress_bar("starting") as progress:
        from wassimg.solving.comparison import compare_placed

        result = compare_placed(
            first,
            second,
            layout,
            options,
            threads=given["threads"],
            weights=bool(weights),
            plan=bool(plan) or (is_figure and options.mass_cost is not None),
            gradient=bool(gradient),
            progress=progress,
            on_level=answers.level_printer(verbose=given["verbose"], wants_cells=wants_cells),
        ).result
        progress(None, "writing")
        if weights and result.weights is not None:
            write_atomically(weights, exports.number_grid(result.weights, suffix_of(weights)))
        if plan and result.plan:
            write_atomically(plan, exports.plan_table(result.plan))
        if gradient and result.gradient is not None:
            write_atomically(gradient, exports.number_grid(result.gradient, suffix_of(gradient)))
        if plot:
            progress(None, "drawing")
            if is_figure:
                picture = plots.figure(first, second, layout, result, suffix_of(plot))
            else:
                picture = plots.animation(first, second, layout, options, given["threads"], suffix_of(plot))
            write_atomically(plot, picture)

    record = {"source": source, "target": target, **reports.comparison_record(result)}
    record |= reports.levels_record(result) if options.method == "thesis" else {}
    answers.tell(
        result,
        "distance",
        record if given["as_json"] else None,
        verbose=given["verbose"],
        wants_cells=wants_cells,
    )
    if terminal.stdout_is_terminal() and not given["as_json"]:
        pixel = layout.source.pixel[0] if isinstance(layout.source, Geometry) else None
        terminal.aside(reports.plain_words(result, layout.ruler.unit, pixel))
    threshold = given["fail_above"]
    _explain_quantisation(result, layout, threshold)
    if doubt := answers.straddling(result.lower, result.upper, threshold):
        terminal.note(doubt)
    if threshold is not None and result.distance > threshold:
        return exits.ABOVE
    return exits.DONE if result.converged else exits.UNCONVERGED


def _explain_quantisation(result: Comparison, layout: Layout, threshold: float | None) -> None:
    if not (result.model == "semidiscrete" and isinstance(layout.target, Geometry)):
        return
    error = quantisation_error((layout.target.pixel[0], layout.target.pixel[1]))
    fails_equal_images = threshold is not None and threshold < error
    if fails_equal_images or (terminal.is_watched() and error >= LARGE_QUANTISATION * result.distance):
        cause = f"in this model even equal images are {number(error)} apart"
        terminal.note(
            f"{cause}{', which is over --fail-above' * fails_equal_images}; with --model discrete they are 0"
        )
