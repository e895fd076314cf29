"""wassimg matrix"""

from typing import Any

import click

from wassimg.cli import flags, terminal
from wassimg.cli.help import Command
from wassimg.options import MATRIX_MODEL, compare_options
from wassimg.options.declaring import MEASURING


@click.command(
    cls=Command,
    short_help="The distances between all pairs of images.",
    examples=[
        "wassimg matrix photos --resize 64 -o distances.csv --plot distances.png",
        "wassimg matrix queries --against known -o distances.npy",
        "wassimg matrix months.nc --frame all --units map",
        "wassimg matrix maps --mass-cost 20 --units map -o distances.npy --resume",
    ],
)
@click.argument("paths", nargs=-1, required=True, type=flags.PATH)
@flags.flag(
    MEASURING, "--against", "Give the columns to the images in this file or folder. It may be repeated.",
    type=flags.PATH, metavar="PATH", multiple=True,
)  # fmt: skip
@flags.comparing(
    "The default is discrete here, whereas compare and batch default to semidiscrete.",
    "With all, every frame of every file is an image.",
)
@flags.output_file(
    "--plot", "Draw a heat map (.png, .svg or .pdf). Without --against, it has a dendrogram too."
)
@flags.many_solves
def matrix(paths: tuple[str, ...], against: tuple[str, ...], **given: Any) -> int:
    """Write a CSV of the distances between all images in PATHS, or from them to those of --against.

    A path is a file or a folder. The first row and column have the names. Each entry is the distance from
    the image of its row to the image of its column. With -o FILE.npy, the result is an array without names.
    The default model is discrete, so that equal images give 0.
    """
    from wassimg.batch.all_pairs import matrix_packer, plan_matrix
    from wassimg.batch.outcomes import name_of
    from wassimg.batch.pairing import FileFilter, select_files
    from wassimg.cli.runs import Run, is_own_output
    from wassimg.output.encodings import npy_file
    from wassimg.output.files import suffix_of, write_atomically
    from wassimg.output.reports import quantity_in
    from wassimg.output.tables import matrix_csv

    options = compare_options(given | {"model": given["model"] or MATRIX_MODEL}, many=True)
    output, plot = given["output"], given["plot"]
    if plot:
        flags.check_plotting()
    selection = FileFilter(lambda path: is_own_output(path, output), volumes=given["volume"])
    files, others = select_files(paths, selection), select_files(against, selection)
    packer = click.get_current_context().with_resource(matrix_packer(options))
    job = plan_matrix(files, options, packer, others)
    rows, columns = (list(map(name_of, images)) for images in (job.sources, job.targets))
    units: set[str] = set()
    with Run(options, job.count, files + others, packer, given) as run:
        for outcome in job.fill(run.outcomes):
            if outcome.result:
                units.add(outcome.result.units)
            run.advance(job.count)
        lines = matrix_csv(rows, columns, job.table, terminal.name_shown(output))
        if output:  # while the run still keeps others from it
            write_atomically(output, npy_file(job.table) if suffix_of(output) == ".npy" else lines)
    if not output:
        for line in lines:
            terminal.emit(line)
    if plot:
        from wassimg.output.figures.heat_map import matrix_figure, rectangle_figure

        quantity, file_format = quantity_in(units, options.mass_cost), suffix_of(plot)[1:]
        if job.is_square:
            write_atomically(plot, matrix_figure(job.table, rows, quantity, file_format))
        else:
            write_atomically(plot, rectangle_figure(job.table, rows, columns, quantity, file_format))
    return run.summarise(selection.summary())
