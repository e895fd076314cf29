"""The summary of a batch's groups: as CSV, as a table for a terminal, and their order in words."""

from collections.abc import Callable, Iterator, Sequence

from wassimg.batch.summary import GroupSummary, unproven_steps
from wassimg.output.encodings import csv_line
from wassimg.output.text import inert_name, lower_bound, number, printable, upper_bound

COLUMNS = "group", "pairs", "failed", "mean", "lower", "upper", "median", "largest"
MOST_STEPS = 3  # of the order that are named as not proven


def summary_csv(groups: Sequence[GroupSummary], show: Callable[[str], str] = str) -> Iterator[bytes]:
    yield csv_line(COLUMNS)
    for group in groups:
        yield csv_line([show(inert_name(group.name)), *summary_cells(group)])


def summary_lines(groups: Sequence[GroupSummary]) -> list[str]:
    """Return the table in aligned columns."""
    from rich.cells import cell_len  # a terminal's progress bar has loaded it

    rows = [COLUMNS, *((printable(group.name), *summary_cells(group)) for group in groups)]
    name_width, *widths = (max(map(cell_len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name + " " * (name_width - cell_len(name)), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    ]


def summary_cells(group: GroupSummary) -> list[str]:
    """Return the columns after the name."""
    counts = [str(group.pairs), str(group.failed)]
    if not group.distances:
        return counts + [""] * 5
    bounds = lower_bound(group.lower), upper_bound(group.upper)
    return [*counts, number(group.mean), *bounds, number(group.median), number(group.largest)]


def verdict(groups: Sequence[GroupSummary]) -> str:
    """Say whether the bounds prove the order of the means. Empty if fewer than two groups have one."""
    if sum(bool(group.distances) for group in groups) < 2:
        return ""
    if not (steps := unproven_steps(groups)):
        is_uneven = any(group.failed for group in groups if group.distances)
        doubt = ", but pairs have failed, so the means may not be of the same images"
        return f"the bounds prove this order of the means{doubt * is_uneven}"
    named = ", nor that ".join(f"{better} is better than {worse}" for better, worse in steps[:MOST_STEPS])
    more = f", nor {len(steps) - MOST_STEPS:,} more steps of this order" * (len(steps) > MOST_STEPS)
    return f"the bounds do not prove that {named}{more}; a smaller --tol narrows them"
