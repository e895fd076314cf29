"""wassimg diff"""

import os
from contextlib import ExitStack
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

import click

from wassimg.cli import exits, flags, terminal
from wassimg.cli.help import Command
from wassimg.differences.options import (
    DEFAULT_THRESHOLD,
    EVERY_FILE,
    DiffOptions,
    FileRule,
    RunOptions,
    rules_of,
)
from wassimg.errors import InputError, Message
from wassimg.options import record_of
from wassimg.options.declaring import FILES, RESULT, declared

if TYPE_CHECKING:
    from wassimg.batch.outcomes import BatchRow
    from wassimg.batch.pairing import FileFilter
    from wassimg.batch.parcels import Packer
    from wassimg.reading import NamedBytes


def _thresholds(
    _context: click.Context, _flag: click.Parameter, texts: tuple[str, ...]
) -> tuple[FileRule, ...]:
    """Return the rules from the last one for every file on, since that overrides those before it."""
    try:
        rules = FileRule(EVERY_FILE, DEFAULT_THRESHOLD), *rules_of(texts, float)
    except ValueError:
        raise click.BadParameter("give a number from 0 to 1, as in 0.1 or 'plots/*:0.03'") from None
    return rules[max(place for place, rule in enumerate(rules) if rule.glob == EVERY_FILE) :]


@click.command(
    cls=Command,
    short_help="Where two pictures, or two folders of them, differ.",
    examples=[
        "wassimg diff old.png new.png --plot changes.png",
        "wassimg diff baseline screenshots --ignore 'home*:680,10,90,40' --report report.html",
        "wassimg diff baseline screenshots --max-shift 2 --allow-new",
        "wassimg diff baseline screenshots --update",
    ],
)
@click.argument("old", type=flags.PATH)
@click.argument("new", type=flags.PATH)
@flags.of(DiffOptions, without="threshold")
@flags.flag(
    RESULT,
    "--threshold thresholds",
    f"{declared(DiffOptions)['threshold'].help} The default is {DEFAULT_THRESHOLD}. With GLOB, it is only "
    "for the files whose relative path matches. It may be repeated, and the last match counts.",
    metavar="[GLOB:]T",
    multiple=True,
    callback=_thresholds,
)
@flags.flag(RESULT, "--allow-new", "A picture that only NEW has is no failure.")
@flags.json_rows
@flags.flag(
    RESULT,
    "-v --verbose",
    "Name each edit and move, as on a terminal. Without it, a pipe gets only the boxes of what differs.",
)
@flags.output_file("--report", "Also write one .html page of the changes, with crops and both pictures.")
@flags.output_file(
    "--plot",
    "For two files, also write a .png of both side by side, with edits boxed in pink and moves in blue.",
)
@flags.flag(FILES, "--update", "Copy each changed or new picture over the one in OLD. Nothing is deleted.")
@flags.pair_by
@flags.jobs
def diff(
    old: str, new: str, as_json: bool, verbose: bool, update: bool, allow_new: bool, **given: Any
) -> int:
    """List what was edited and what has moved from the picture OLD to NEW, or do so for two folders.

    The score tells how much colour must be moved, added or removed at the worst place, so tiny shifts count
    for little. It is 0 for equal pictures, about 0.07 for a wrong digit, 0.2 for a lost word, and 1 where a
    patch turns from black to white. Nothing is printed if nothing has changed.

    Exit codes: 0 no change or all updated, 1 a change, 2 an error or a missing file.
    """
    from wassimg.batch.pairing import FileFilter
    from wassimg.batch.parcels import Packer
    from wassimg.cli import baselines
    from wassimg.cli.runs import Run
    from wassimg.output import diff_rows
    from wassimg.output.files import check_outputs, write_atomically

    selection, report, plot = FileFilter(lambda _: False), given["report"], given["plot"]
    if update and given["pair_by"] is not None:
        # A baseline may then have several partners, or one of another format.
        raise InputError("--update cannot be combined with --pair-by", "leave out one of them")
    files = _files(old, new, selection, given["pair_by"])
    if plot and os.path.isdir(old):
        raise InputError("--plot draws two files", "name two, or use --report for folders")
    check_outputs([(plot, (".png",))], ())
    options = _options(old, new, files, given)
    unpaired = _unpaired(old, new, files, given["pair_by"])
    packer = click.get_current_context().with_resource(Packer())
    verdicts, accepted = set[str](), []
    with Run(options, len(files), chain.from_iterable(files), packer, given) as run, ExitStack() as stack:
        gallery = None
        if report:
            from wassimg.output.gallery.diff_page import DiffGallery

            gallery = stack.enter_context(DiffGallery(report, options))
        with_changes = verbose or terminal.stdout_is_terminal()
        for row in baselines.rows_of(run, files, unpaired, allows_new=allow_new or update):
            if as_json:
                terminal.emit(diff_rows.diff_json_row(row))
            elif lines := diff_rows.diff_lines(row, with_changes=with_changes):
                terminal.emit(lines)
            is_new = diff_rows.absent_side(row) == "old"
            if update and (is_new or row.status == "above"):
                accepted.append(row._replace(result=None))
            elif not (is_new and allow_new):
                verdicts.add(row.status)
            if gallery:
                gallery.add(row)
            if plot:
                _plot(plot, row, options, packer)
            run.advance(len(files))
        if gallery:
            write_atomically(report, gallery.page(run.pictures(gallery.worst())))
    for row in accepted:  # only now, since the report shows the old pictures
        try:
            baselines.update(row, packer)
        except InputError as error:
            terminal.say(f"error: {error}")
            verdicts.add("error")
    # A plan that was cut short still shows that the change is no larger than the threshold.
    code = exits.code_for(verdicts - {"unconverged"})
    if (code and len(files) > 1) or selection.summary():
        run.summarise(selection.summary())
    return code


def _options(old: str, new: str, files: list[tuple[str, str]], given: dict[str, Any]) -> RunOptions:
    folders = tuple(path if os.path.isdir(path) else os.path.dirname(path) or "." for path in (old, new))
    options = record_of(RunOptions, given | {"ignore": (), "rectangles": given["ignore"], "folders": folders})
    for rule in (*options.thresholds, *options.rectangles):
        if not any(options.applies(rule, *names) for names in files):
            example = options.relative(*files[0])[1]
            terminal.note(
                f"the pattern {rule.glob} matches no file; it must match a whole path, such as {example}"
            )
    return options


def _plot(path: str, row: "BatchRow", options: RunOptions, packer: "Packer") -> None:
    from wassimg.output.diff_pictures import side_by_side
    from wassimg.output.files import write_atomically

    if row.status != "error" and any(parcels := packer.repack((row.source, row.target), row.digests) or ()):
        files = [cast("NamedBytes", parcel.content) if parcel else None for parcel in parcels]
        write_atomically(
            path, side_by_side(files, row.result, options.for_pair(row.source, row.target).ignore)
        )


def _files(old: str, new: str, selection: "FileFilter", pair_by: str | None) -> list[tuple[str, str]]:
    from wassimg.batch.pairing import pair_paths

    folders = [path for path in (old, new) if os.path.isdir(path)]
    if len(folders) == 1:
        other = new if folders[0] == old else old
        fault = "is no folder" if os.path.exists(other) else "no such folder"
        remedy = "give two files, or two folders, of which one may be empty"
        raise InputError(f"{fault}, but {folders[0]} is one", remedy, other)
    return pair_paths([old, new], selection, pair_by) if folders or pair_by is not None else [(old, new)]


def _unpaired(old: str, new: str, files: list[tuple[str, str]], pair_by: str | None) -> Message | None:
    """Return one error for two folders that both have pictures, if none of these has a partner."""
    from wassimg.batch.pairing import none_paired

    have_pictures = all(any(map(os.path.lexists, side)) for side in zip(*files, strict=True))
    return none_paired(old, new, files, pair_by) if have_pictures else None
