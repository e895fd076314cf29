"""What files call their axes and units."""

import re

from wassimg.measures.coordinates import DEGREES

# The kinds of axes, and the names of their columns in a table, in order of preference.
AXIS_COLUMNS = (
    ("plain", ("x", "y")),
    *(("geographic", (x, y)) for x in ("lon", "longitude", "long", "lng") for y in ("lat", "latitude")),
    ("projected", ("easting", "northing")),
)
TRANSPOSED = "transposed"  # the kind of the note on a table whose x runs down the column

_DIRECTIONS = {
    "x": r"x|[nr]?lon|longitude|long|lng|easting|west east|col|column|columns|cols",
    "y": r"y|[nr]?lat|latitude|northing|south north|row|rows|line",
}
_UNITS = {
    "km": r"km|kilomet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "µm": r"[uµμ]m|microns?|micromet(?:er|re)s?",
    "nm": r"nm|nanomet(?:er|re)s?",
    "Å": r"å|angstr(?:o|ö|oe)ms?",
    "pm": r"pm|picomet(?:er|re)s?",
    "ft": r"ft|(?:international[_ ])?f(?:oo|ee)t",
    "US ft": r"us[-_ ]?(?:survey[_ ])?f(?:oo|ee)?t|f(?:oo)?t_?us",
    "mi": r"mi|miles?",
    "rad": r"rad|radians?",
    "µrad": r"(?:[uµμ]|micro)rad(?:ians?)?",
    DEGREES: r"degrees?[_ ]?(?:e|n|east|north)",
}


def direction_of(name: str) -> str | None:
    """Whether an axis of this name is "x" or "y"."""
    words = " ".join(re.findall(r"[^\W_\d]+", name.casefold()))
    for direction, pattern in _DIRECTIONS.items():
        if re.search(rf"\b(?:{pattern}|n{direction}|{direction}c)\b", words):
            return direction
    return None


def counts_downwards(name: str) -> bool:
    return re.fullmatch(r"rows?|lines?|index|dim_\d+", name.casefold()) is not None


def unit_named(text: str) -> str:
    """One spelling for each unit that is known, and any other as it is."""
    text = re.sub(
        r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), text.strip()
    )  # as ImageJ writes
    return next(
        (unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, text, re.IGNORECASE)), text
    )


def unit_in(heading: str) -> str:
    """The unit in a heading such as "x [mm]" or "x_mm"."""
    if match := re.search(r"[(\[](.*)[)\]]", heading):
        return unit_named(match[1]).strip("-")
    unit = unit_named(re.split(r"[\s_/]", heading)[-1])
    return unit if unit in _UNITS else ""
