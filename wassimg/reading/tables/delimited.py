"""Lines to rows of cells: separators and quotes."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from wassimg.errors import InputError
from wassimg.reading.tables.lines import Line, Lines

SPACES = " "  # as a separator: any run of spaces and tabs

MARKS = ("\t", ";", "|", ",")  # the other separators
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 51, 2000  # enough to outvote a title or a bad row
_LONGEST_QUOTE = 30  # characters of a cell that a message repeats

SomeLines = TypeVar("SomeLines", list[Line], Lines)


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def quote(cell: str) -> str:
    """A cell as a message shows it."""
    return repr(cell if len(cell) <= _LONGEST_QUOTE else cell[:_LONGEST_QUOTE] + "...")


def cell_count(count: int) -> str:
    return "1 cell" if count == 1 else f"{count} cells"


def names_a_total(cell: str) -> bool:
    return re.search(r"\b(?:totals?|sum|summe|gesamt)\b", cell, re.IGNORECASE) is not None


def is_comment(line: Line) -> bool:
    """Whether the line starts with a #, other than that of a spreadsheet error such as #N/A."""
    return re.match(r"\s*#(?!N/A|NV\b|[A-Z/0]+[!?]|#+\s*[,;\t])", line.text) is not None


def has_words(text: str) -> bool:
    """Whether there is any letter but the e of an exponent."""
    return re.search(r"[^\W\d_eE]", text) is not None


def without_separator_hint(lines: SomeLines) -> SomeLines:
    """Drop the `sep=;` line that Excel accepts at the top."""
    return lines[1:] if lines and re.match(r'"?sep=', lines[0].text) else lines


def guess_separator(lines: Sequence[Line], merit: Callable[[list[str], str], Any] | None = None) -> str:
    """Return the separator that most of the last lines use. Lines of numbers alone outvote all others.

    A line that has several votes for the likeliest, or else for those whose cells have the most `merit`.
    """

    def votes_of(text: str) -> list[str]:
        if merit is None:
            return list(islice(_separators_in(text), 1))
        found = sorted(set(_separators_in(text)), key="\t,;| ".index)
        merits = {one: merit(split_line(Line(0, text), one).filled, one) for one in found}
        return [one for one in found if merits[one] == max(merits.values())]

    sample = [line.text[:_SAMPLE_CHARACTERS] for line in lines[-_SAMPLE_LINES:]]
    numeric = [text for text in sample if not has_words(text) and re.search(r"\d", text)]
    votes = Counter(vote for text in reversed(numeric or sample) for vote in votes_of(text))
    return max(votes, key=votes.__getitem__, default=SPACES)


def _separators_in(text: str) -> Iterator[str]:
    """Yield those that a line has outside quotes, the likeliest first."""
    text = re.sub(r'"[^"]*"', "0", text).strip()
    yield from (separator for separator in ";|" if separator in text)
    if re.search(r",\s|\s,", text):
        yield ","
    if "\t" in text:  # between tabs, the space in "1 234" may group thousands
        text = re.sub(r"(?<=\d) (?=\d{3}\b)", "", text)
    if re.search(r"\d +[-+.\d]", text):  # any commas on such a line are decimal commas
        yield SPACES
    yield from (separator for separator in ("\t", ",", SPACES) if separator in text)


def split_line(line: Line, separator: str) -> Row:
    """The cells of one line on its own, which may be a title with stray quotes."""
    if '"' in line.text:
        try:
            return next(iter(split_rows([line], separator)), Row(line.number, []))
        except InputError:
            pass
    cells = re.split(r"[ \t]+", line.text.strip()) if separator == SPACES else line.text.split(separator)
    return Row(line.number, [cell.strip() for cell in cells])


def leading_cells(line: Line, separator: str, count: int) -> list[str]:
    """The first cells alone, which is quick on a long line."""
    if '"' in line.text:
        return split_line(line, separator).cells[:count]
    return [
        cell.strip() for cell in line.text.split(None if separator == SPACES else separator, count)[:count]
    ]


def split_rows(lines: Sequence[Line], separator: str) -> list[Row]:
    return list(iter_rows(lines, separator))


def iter_rows(lines: Sequence[Line], separator: str) -> Iterator[Row]:
    """The rows that have any content. A quoted cell may hold separators and line breaks."""
    texts = (line.text.replace("\t", " ").strip() if separator == SPACES else line.text for line in lines)
    padding_after_quote = re.compile(rf'" +(?={re.escape(separator)}|$)')
    reader = csv.reader(
        (padding_after_quote.sub('"', text) + "\n" for text in texts),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    start = 0
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(lines[start].number, cells)
            start = reader.line_num
    except csv.Error:
        raise InputError(
            f"line {lines[start].number} has a quote that does not close at the end of its cell", "correct it"
        ) from None


def without_empty_margins(rows: list[Row]) -> list[Row]:
    """Drop the columns at either side that are empty in every row, as spreadsheets leave them."""
    left = min(_leading_empty(row.cells) for row in rows)
    right = max(used_width(row) for row in rows)
    return [Row(row.line, row.cells[left:right]) for row in rows]


def used_width(row: Row) -> int:
    return len(row.cells) - _leading_empty(reversed(row.cells))


def _leading_empty(cells: Iterable[str]) -> int:
    count = 0
    for cell in cells:
        if cell:
            break
        count += 1
    return count


def column_key(cell: str) -> str:
    """A column's name without case, comment mark, unit in brackets or punctuation."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=.)[(\[].*[)\]]", "", cell).casefold()))
