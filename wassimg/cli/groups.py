"""How `batch` tells the summary of its groups: in a file, in a plot and on a terminal."""

from contextlib import suppress

from wassimg.batch.outcomes import BatchRow
from wassimg.batch.parcels import Packer
from wassimg.batch.summary import Summary
from wassimg.batch.worker import decode_pair
from wassimg.cli import terminal
from wassimg.errors import InputError
from wassimg.options import CompareOptions
from wassimg.output import reports, summaries
from wassimg.output.files import suffix_of, write_atomically
from wassimg.placing import lay_out


def tell(summary: Summary, path: str | None, *, is_plotted: bool) -> None:
    """Write the CSV if it has a path, and show several groups on a terminal. Means come with notes."""
    groups = summary.ranked()
    is_shown = len(groups) > 1 and terminal.is_watched()
    if path:
        write_atomically(path, summaries.summary_csv(groups, terminal.name_shown(path)))
    if is_shown:
        for line in filter(None, (*summaries.summary_lines(groups), summaries.verdict(groups))):
            terminal.say(line)
    for note in summary.notes() if path or is_plotted or is_shown else ():
        terminal.note(note)


def write_plot(
    path: str, summary: Summary, options: CompareOptions, packer: Packer, *, are_folders: bool
) -> None:
    from wassimg.output.figures.group_plot import folder_labels, groups_figure

    groups, units = summary.ranked(), {units for _, units in summary.measures}
    names = [group.name for group in groups]
    map_units = {
        _map_unit(row, options, packer) for row in summary.first_measured.values() if units == {"map"}
    }
    quantity = reports.quantity_in(units, options.mass_cost, map_units.pop() if len(map_units) == 1 else "")
    labels = folder_labels(names) if are_folders else names
    write_atomically(path, groups_figure(groups, labels, quantity, suffix_of(path)[1:]))


def _map_unit(row: BatchRow, options: CompareOptions, packer: Packer) -> str:
    """Return the unit that a pair's files name, such as km. They are read again, since no result has it."""
    source, target = packer.repack((row.source, row.target), row.digests) or (None, None)
    with suppress(InputError):
        if source and target:
            return lay_out(*decode_pair(source, target, options), options).ruler.unit
    return ""
