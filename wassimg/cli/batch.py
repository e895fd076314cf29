"""wassimg batch"""

from collections.abc import Iterable
from contextlib import ExitStack
from itertools import chain
from typing import TYPE_CHECKING, Any

import click

from wassimg.cli import flags, terminal
from wassimg.cli.help import Command
from wassimg.errors import InputError
from wassimg.options import CompareOptions, compare_options
from wassimg.options.declaring import MEASURING, RESULT

if TYPE_CHECKING:
    from wassimg.batch.outcomes import Pair
    from wassimg.batch.pairing import FileFilter
    from wassimg.batch.parcels import Packer
    from wassimg.output.gallery.page import Order


@click.command(
    cls=Command,
    short_help="Compare folders, stacks, one image with many, or listed pairs.",
    examples=[
        "wassimg batch old new --model discrete --units pixels --report report.html",
        "wassimg batch query.png photos --model discrete --resize 64 --nearest 5",
        "wassimg batch --consecutive scans --model discrete --report series.html",
        "wassimg batch radar.nc --frame all --model discrete --units map",
        "wassimg batch --pairs pairs.csv -o rows.csv --resume",
    ],
)
@click.argument("paths", nargs=-1, type=flags.PATH)
@flags.flag(
    MEASURING, "--pairs table", "Compare the source,target rows of this table, or of stdin for -.",
    type=flags.PATH, metavar="FILE",
)  # fmt: skip
@flags.flag(MEASURING, "--consecutive", "Compare each file with the next. 2.png comes before 10.png.")
@flags.count(RESULT, "--nearest", "Write only the K targets nearest to the source, nearest first.", "K")
@flags.comparing(
    "The default is that of compare: semidiscrete for ordinary pictures.",
    "With all, compare two stacks frame by frame, or each frame of one stack with the next.",
)
@flags.json_rows
@flags.output_file("--report", "Also write one .html page of the pairs, with pictures.")
@flags.many_solves
def batch(paths: tuple[str, ...], table: str | None, as_json: bool, **given: Any) -> int:
    """Write a CSV row for each pair: source,target,distance,lower,upper,status.

    \b
    wassimg batch DIR_A DIR_B            files of the same relative path
    wassimg batch IMAGE PATH...          one source against files and folders
    wassimg batch --consecutive PATH...  each file against the next
    wassimg batch --pairs FILE           the rows of a table
    wassimg batch A B --frame all        two stacks, frame by frame
    wassimg batch STACK --frame all      each frame against the next

    The status is ok, above (over --fail-above), unconverged (less accurate than was asked), missing (no
    such file) or error.
    """
    from wassimg.batch.pairing import FileFilter
    from wassimg.batch.parcels import Packer
    from wassimg.cli.runs import Run, is_own_output
    from wassimg.output import tables
    from wassimg.output.files import GrowingFile, write_atomically

    options, output, report = compare_options(given, many=True), given["output"], given["report"]
    selection = FileFilter(lambda path: is_own_output(path, output), volumes=given["volume"])
    packer = click.get_current_context().with_resource(Packer(options))
    is_series = given["consecutive"] or (options.all_frames and len(paths) == 1 and table is None)
    pairs, inputs = _pairs(paths, table, given["consecutive"], selection, options, packer)
    if given["nearest"] and (is_series or len({pair.names[0] for pair in pairs}) > 1):
        raise InputError(
            "--nearest needs one source", "give one image, and then the files or folders to search"
        )

    with Run(options, len(pairs), inputs, packer, given) as run, ExitStack() as stack:
        gallery = None
        if report:
            from wassimg.output.gallery.page import Gallery

            order: Order = "time" if is_series else "nearest" if given["nearest"] else "worst"
            gallery = stack.enter_context(Gallery(report, options, given["fail_above"], order))
        write = stack.enter_context(GrowingFile(output)).append if output else terminal.emit
        show = terminal.name_shown(output)
        if not as_json:
            write(tables.BATCH_HEADER)
        for pair, outcome in (
            run.nearest(pairs, given["nearest"]) if given["nearest"] else run.outcomes(pairs)
        ):
            row = run.row(pair, outcome)
            write(tables.batch_json_row(row) if as_json else tables.batch_csv_row(row, show))
            if gallery:
                times = [packer.time_of(image) for image in (pair.source, pair.target) if is_series]
                gallery.add(row._replace(times=times))
            run.advance(len(pairs))
        if gallery:
            write_atomically(report, gallery.page(run.pictures(gallery.worst())))
    return run.summarise(selection.summary())


def _pairs(
    paths: tuple[str, ...],
    table: str | None,
    consecutive: bool,
    selection: "FileFilter",
    options: CompareOptions,
    packer: "Packer",
) -> tuple[list["Pair"], Iterable[str]]:
    """The pairs, and the files that they come from."""
    from wassimg.batch.frames import consecutive_frames, pair_frames
    from wassimg.batch.pairing import pair_paths, select_files
    from wassimg.batch.series import consecutive_files

    if consecutive:
        if table is not None:
            raise InputError("--pairs names the pairs, and --consecutive makes them", "give one of the two")
        series = select_files(paths, selection, as_series=True)
        return consecutive_files(series, options, packer), series
    if table is not None:
        if paths:
            raise InputError("--pairs names all the files", "give either it or paths", paths[0])
        from wassimg.reading.tables.pair_lists import read_pairs

        files = read_pairs(terminal.file_or_stdin(table))
        return pair_frames(files, options, packer), chain([table], chain.from_iterable(files))
    if options.all_frames and len(paths) == 1:
        stacks = select_files(paths, selection)
        return consecutive_frames(stacks, options, packer), stacks
    files = pair_paths(paths, selection)
    return pair_frames(files, options, packer), chain.from_iterable(files)
