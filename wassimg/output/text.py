"""Numbers and users' text, made fit to show."""

import unicodedata
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

DIGITS = 6
_FORMULA_STARTS = ("=", "+", "-", "@")


def number(value: float) -> str:
    return f"{value:.{DIGITS}g}"


def score(value: float) -> str:
    return f"{value:.3g}"


def lower_bound(value: float) -> str:
    return _rounded(value, ROUND_FLOOR)


def upper_bound(value: float) -> str:
    return _rounded(value, ROUND_CEILING)


def _rounded(value: float, direction: str) -> str:
    """Round outwards, so that the printed bound holds too, but not for the noise in a float's last bits."""
    return number(float(Context(DIGITS, direction).plus(Decimal(f"{value:.12g}"))))


def printable(text: str) -> str:
    """Spell out what a terminal would obey or could not encode."""
    return "".join(
        character.encode("unicode_escape").decode() if _is_control(character) else character
        for character in text
    )


def _is_control(character: str) -> bool:
    reorders = unicodedata.bidirectional(character) in ("LRO", "RLO", "LRE", "RLE", "LRI", "RLI", "FSI")
    return reorders or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def inert_path(path: str) -> str:
    """The same file, under a name that a spreadsheet does not run."""
    return f"./{path}" if _is_formula(path) else path


def inert_name(name: str) -> str:
    return f"'{name}" if _is_formula(name) else name


def _is_formula(cell: str) -> bool:
    return cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
