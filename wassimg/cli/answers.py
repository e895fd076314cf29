"""How a single result is told."""

from typing import Any

from wassimg.cli import terminal
from wassimg.errors import Message
from wassimg.output import reports
from wassimg.output.encodings import json_line
from wassimg.output.text import lower_bound, number, upper_bound
from wassimg.results import Bounded, LevelReport, OnLevel, no_levels


def level_printer(*, verbose: bool, wants_cells: bool) -> OnLevel:
    """Return a function that prints the table of -v, a row at a time."""
    heading: list[LevelReport | None] = [None]

    def print_level(level: LevelReport) -> None:
        for row in (*heading, level):
            terminal.say(reports.level_line(row, wants_cells=wants_cells))
        heading.clear()

    return print_level if verbose else no_levels


def tell(
    result: Bounded, quantity: str, record: dict[str, Any] | None, *, verbose: bool, wants_cells: bool
) -> None:
    """Print the record if there is one, and else the bare number."""
    for line in reports.diagnostics(result, quantity, wants_cells=wants_cells) if verbose else ():
        terminal.say(line)
    for text in result.notes:
        terminal.note(text)
    terminal.emit(json_line(record) if record else f"{number(result.distance)}\n".encode())


def straddling(lower: float, upper: float, threshold: float | None) -> Message | None:
    """Return a note if the bounds leave open on which side of the threshold the distance is."""
    if threshold is None or not lower <= threshold < upper:
        return None
    bounds = f"the bounds {lower_bound(lower)} and {upper_bound(upper)}"
    cause = f"{bounds} straddle --fail-above {threshold:g}, so the estimate decides"
    return Message("straddling", cause, "a smaller --tol narrows them")
