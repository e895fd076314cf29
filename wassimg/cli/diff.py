"""wassimg diff"""

import os
from contextlib import ExitStack
from itertools import chain
from typing import TYPE_CHECKING, Any

import click

from wassimg.cli import exits, flags, terminal
from wassimg.cli.help import Command
from wassimg.differences.options import DiffOptions
from wassimg.errors import InputError
from wassimg.options import record_of

if TYPE_CHECKING:
    from wassimg.batch.pairing import FileFilter


@click.command(
    cls=Command,
    short_help="Where two pictures, or two folders of them, differ.",
    examples=[
        "wassimg diff old.png new.png",
        "wassimg diff baseline screenshots --ignore 680,10,90,40 --report report.html",
        "wassimg diff old.png new.png --threshold 0 --json",
    ],
)
@click.argument("old", type=flags.PATH)
@click.argument("new", type=flags.PATH)
@flags.of(DiffOptions)
@flags.json_rows
@flags.output_file("--report", "Also write one .html page of the changes, with boxes and crops.")
@flags.jobs
def diff(old: str, new: str, as_json: bool, **given: Any) -> int:
    """List the regions in which the picture NEW differs from OLD, or do so for two folders.

    The score of a region tells how much colour must be moved, added or removed there, so tiny shifts count
    for little. It is 0 for equal pictures, about 0.2 for a lost word, and 1 where a patch turns from black
    to white. Nothing is printed if nothing has changed.

    Exit codes: 0 no change, 1 a change, 2 an error or a missing file.
    """
    from wassimg.batch.outcomes import Pair
    from wassimg.batch.pairing import FileFilter
    from wassimg.batch.parcels import Packer
    from wassimg.cli.runs import Run
    from wassimg.output import diff_rows
    from wassimg.output.files import write_atomically

    options = record_of(DiffOptions, given)
    selection, report = FileFilter(lambda _: False), given["report"]
    files = _files(old, new, selection)
    packer = click.get_current_context().with_resource(Packer())
    with Run(options, len(files), chain.from_iterable(files), packer, given) as run, ExitStack() as stack:
        gallery = None
        if report:
            from wassimg.output.gallery.diff_page import DiffGallery

            gallery = stack.enter_context(DiffGallery(report, options))
        for pair, outcome in run.outcomes(Pair(*names) for names in files):
            row = run.row(pair, outcome)
            if lines := diff_rows.diff_json_row(row) if as_json else diff_rows.diff_lines(row):
                terminal.emit(lines)
            if gallery:
                gallery.add(row)
            run.advance(len(files))
        if gallery:
            write_atomically(report, gallery.page(run.pictures(gallery.worst())))
    # A plan that was cut short still shows that the change is no larger than the threshold.
    code = exits.code_for(run.statuses.keys() - {"unconverged"})
    if (code and len(files) > 1) or selection.summary():
        run.summarise(selection.summary())
    return code


def _files(old: str, new: str, selection: "FileFilter") -> list[tuple[str, str]]:
    from wassimg.batch.pairing import pair_paths

    folders = [path for path in (old, new) if os.path.isdir(path)]
    if len(folders) == 1:
        other = new if folders[0] == old else old
        fault = "is no folder" if os.path.exists(other) else "no such folder"
        raise InputError(f"{fault}, but {folders[0]} is one", "give two files, or two folders", other)
    return pair_paths(folders, selection) if folders else [(old, new)]
