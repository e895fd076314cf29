"""wassimg batch"""

from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click

from wassimg.cli import flags, terminal
from wassimg.cli.help import Command
from wassimg.errors import InputError
from wassimg.options import compare_options
from wassimg.options.declaring import MEASURING, RESULT

if TYPE_CHECKING:
    from wassimg.batch.planning import BatchPlan, Planner
    from wassimg.output.gallery.page import Order


@click.command(
    cls=Command,
    short_help="Compare folders, stacks, one image with many, or listed pairs.",
    examples=[
        "wassimg batch old new --model discrete --units pixels --report report.html",
        "wassimg batch truth median wavelet --pair-by stem --model discrete --summary means.csv",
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
@flags.flag(MEASURING, "--group", "Take this column of --pairs as each row's group.", metavar="COLUMN")
@flags.pair_by
@flags.flag(MEASURING, "--consecutive", "Compare each file with the next. 2.png comes before 10.png.")
@flags.count(RESULT, "--nearest", "Write only the K targets nearest to each source, nearest first.", "K")
@flags.comparing(
    "The default is that of compare: semidiscrete for ordinary pictures.",
    "With all, compare two stacks frame by frame, or each frame of one stack with the next.",
    "With all, write a row for each that both files have.",
)
@flags.json_rows
@flags.output_file("--report", "Also write one .html page of the pairs, with pictures.")
@flags.output_file(
    "--summary", "Also write a CSV row for each group, with its mean and proven bounds on that."
)
@flags.output_file("--plot", "Draw each group's distances and their mean (.png, .svg or .pdf).")
@flags.many_solves
def batch(paths: tuple[str, ...], table: str | None, as_json: bool, **given: Any) -> int:
    """Write a CSV row for each pair: source,target,distance,lower,upper,status.

    \b
    wassimg batch DIR_A DIR_B                files of the same relative path
    wassimg batch TRUTH DIR DIR...           the same for each DIR, as a group
    wassimg batch IMAGE PATH...              one source against files and folders
    wassimg batch DIR PATH... --nearest K    the nearest for each file in DIR
    wassimg batch --consecutive PATH...      each file against the next
    wassimg batch --pairs FILE               the rows of a table
    wassimg batch A B --frame all            two stacks, frame by frame
    wassimg batch STACK --frame all          each frame against the next

    The status is ok, above (over --fail-above), unconverged (less accurate than was asked), missing (no
    such file) or error. With groups, a last column gives each row's group.
    """
    from wassimg.batch.pairing import FileFilter
    from wassimg.batch.parcels import Packer
    from wassimg.batch.planning import Planner
    from wassimg.batch.summary import Summary
    from wassimg.cli import groups
    from wassimg.cli.runs import Run, is_own_output
    from wassimg.output import tables
    from wassimg.output.files import GrowingFile, write_atomically

    options, output, report = compare_options(given, many=True), given["output"], given["report"]
    if given["plot"]:
        flags.check_plotting()
    selection = FileFilter(lambda path: is_own_output(path, output), volumes=given["volume"])
    packer = click.get_current_context().with_resource(Packer(options))
    is_series = given["consecutive"] or (options.all_frames and len(paths) == 1 and table is None)
    plan = _plan(Planner(selection, options, packer), paths, table, is_series, given)
    has_groups = (plan.queries or plan.pairs)[0].group is not None

    summary = Summary()
    with Run(options, plan.size, plan.inputs, packer, given) as run, ExitStack() as stack:
        gallery = None
        if report:
            from wassimg.output.gallery.page import Gallery

            order: Order = "time" if is_series else "nearest" if plan.queries else "worst"
            gallery = stack.enter_context(Gallery(report, options, given["fail_above"], order))
        write = stack.enter_context(GrowingFile(output)).append if output else terminal.emit
        show = terminal.name_shown(output)
        for error, files in plan.unpaired.items():
            run.messages.tell_instead(error, files)
        if not as_json:
            write(tables.batch_header(has_groups=has_groups))
        for pair, outcome in (
            run.nearest(plan.queries, given["nearest"]) if plan.queries else run.outcomes(plan.pairs)
        ):
            row = run.row(pair, outcome)
            write(tables.batch_json_row(row) if as_json else tables.batch_csv_row(row, show))
            summary.add(row)
            if gallery:
                times = [packer.time_of(image) for image in (pair.source, pair.target) if is_series]
                gallery.add(row._replace(times=times))
            if plan.pairs:
                run.advance(len(plan.pairs))
        if gallery:
            write_atomically(report, gallery.page(run.pictures(gallery.worst())))
    if given["plot"]:
        groups.write_plot(given["plot"], summary, options, packer, are_folders=has_groups and table is None)
    groups.tell(summary, given["summary"], is_plotted=bool(given["plot"]))
    return run.summarise(selection.summary())


def _plan(
    planner: "Planner", paths: tuple[str, ...], table: str | None, is_series: bool, given: dict[str, Any]
) -> "BatchPlan":
    """Choose the form of the command, and refuse flags that do not go with it."""
    is_search, pair_by = bool(given["nearest"]), given["pair_by"]
    if table is not None and given["consecutive"]:
        raise InputError("--pairs names the pairs, and --consecutive makes them", "give one of the two")
    if table is not None and paths:
        raise InputError("--pairs names all the files", "give either it or paths", paths[0])
    if table is None and given["group"] is not None:
        raise InputError(
            "--group names a column of --pairs", "leave it out; several folders of targets are groups"
        )
    if is_search and is_series:
        raise InputError(
            "--nearest needs one source, or a folder of them",
            "give it, and then the files or folders to search",
        )
    if pair_by is not None and (table is not None or is_series or is_search):
        raise InputError(
            "--pair-by pairs the files of folders, but these pairs are made otherwise", "leave it out"
        )

    if table is not None:
        return planner.of_table(terminal.file_or_stdin(table), given["group"], is_search=is_search)
    if is_series:
        return planner.of_series(paths) if given["consecutive"] else planner.of_stacks(paths)
    return planner.of_search(paths) if is_search else planner.of_paths(paths, pair_by)
