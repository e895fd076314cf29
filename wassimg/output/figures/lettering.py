"""Making users' text safe to draw, and short enough for its place."""

import textwrap
import unicodedata

POINTS_PER_INCH = 72
# More than fit across any figure; it bounds the work of measuring.
MOST_CHARACTERS = 200
MOST_LINES = 4


def printable(text: str) -> str:
    """Return one line without the characters that fonts, UTF-8 or XML cannot take."""
    line = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join("\N{REPLACEMENT CHARACTER}" if _is_unprintable(letter) else letter for letter in line)


def text_width(line: str, size: float) -> float:
    """Return the width in inches of a printable line, at a font size in points."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    if not line:
        return 0.0
    width, _, _ = text_to_path.get_text_width_height_descent(line, FontProperties(size=size), ismath=False)
    return width / POINTS_PER_INCH


def shortened(text: str, size: float, room: float) -> str:
    """Fit a name into `room` inches by dropping its middle: paths tend to differ at their ends."""
    line = printable(text)
    kept = min(len(line), MOST_CHARACTERS)
    while True:
        fitted = line if kept == len(line) else f"{line[: kept // 2]}…{line[-((kept + 1) // 2) :]}"
        if kept <= 2 or text_width(fitted, size) <= room:
            return fitted
        kept -= 1 + kept // 16


def wrapped(text: str, size: float, room: float) -> list[str]:
    """Break a text into a few lines of at most `room` inches."""
    lines: list[str] = []
    for paragraph in text.splitlines()[:MOST_LINES]:
        line = printable(paragraph)[: MOST_LINES * MOST_CHARACTERS]
        columns = max(len(line), 1)
        while columns > 8 and any(text_width(part, size) > room for part in textwrap.wrap(line, columns)):
            columns -= 1 + columns // 8
        lines += textwrap.wrap(line, columns)
    if len(lines) > MOST_LINES:
        lines[MOST_LINES - 1 :] = [shortened(" ".join(lines[MOST_LINES - 1 :]), size, room)]
    return lines


def _is_unprintable(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff"
