"""wassimg batch"""

from contextlib import ExitStack
from itertools import chain
from typing import Any

import click

from wassimg.cli import flags, terminal
from wassimg.cli.help import Command
from wassimg.errors import InputError
from wassimg.options import compare_options
from wassimg.reading import read_pairs


@click.command(
    cls=Command,
    short_help="Compare folders, one image with many, or a list of pairs.",
    examples=[
        "wassimg batch old new --model discrete --fail-above 0.001 --report report.html",
        "wassimg batch query.png photos --json",
        "wassimg batch --pairs pairs.csv -o rows.csv --resume",
    ],
)
@click.argument("paths", nargs=-1, type=flags.PATH)
@click.option(
    "--pairs",
    "table",
    type=flags.PATH,
    metavar="FILE",
    help="Compare the source,target rows of this table; - is stdin.",
)
@flags.comparing(
    None,
    "The default is semidiscrete on flat, even grids, as in compare; matrix defaults to discrete.",
    "With all, compare two stacks frame by frame, or each frame of one stack with the next.",
)
@flags.fail_above
@click.option("--json", "as_json", is_flag=True, help="Write one JSON object a line.")
@flags.output_file("--report", "Also write one .html page of the pairs, worst first, with pictures.")
@flags.many_solves
def batch(paths: tuple[str, ...], table: str | None, as_json: bool, **given: Any) -> int:
    """Write a CSV row for each pair: source,target,distance,lower,upper,status.

    \b
    wassimg batch DIR_A DIR_B     files of the same relative path
    wassimg batch IMAGE PATH...   one source against files and folders
    wassimg batch --pairs FILE    the rows of a table

    The status is ok, above, unconverged, missing or error.
    """
    from wassimg.batch.outcomes import Pair
    from wassimg.batch.pairing import Selection, pair_paths
    from wassimg.cli.runs import Run, is_own_output
    from wassimg.output import tables
    from wassimg.output.files import GrowingFile, write_atomically

    options, output, report = compare_options(given, many=True), given["output"], given["report"]
    selection = Selection(lambda path: is_own_output(path, output))
    if table is None:
        pairs = pair_paths(paths, selection)
    elif paths:
        raise InputError(f"{paths[0]}: --pairs names all the files; give either it or paths")
    else:
        pairs = [Pair(*names) for names in read_pairs(terminal.file_or_stdin(table))]
    inputs = chain([table] if table else [], chain.from_iterable(pair.names for pair in pairs))

    with Run(options, len(pairs), inputs, given) as run, ExitStack() as stack:
        gallery = None
        if report:
            from wassimg.output.gallery.page import Gallery

            gallery = stack.enter_context(Gallery(report, options, given["fail_above"]))
        write = stack.enter_context(GrowingFile(output)).append if output else terminal.emit
        show = terminal.name_shown(output)
        if not as_json:
            write(tables.BATCH_HEADER)
        for pair, outcome, status in run.outcomes(pairs):
            row = tables.BatchRow(
                *pair.names, status, outcome.record, outcome.reasons, outcome.notes, outcome.digests
            )
            write(tables.batch_json_row(row) if as_json else tables.batch_csv_row(row, show))
            if gallery:
                gallery.add(row)
        if gallery:
            write_atomically(report, gallery.page(run.pictures(gallery.worst())))
    return run.summarise(selection.summary())
