"""Which installed fonts are needed for the scripts in a text."""

from collections.abc import Iterable

# It comes with matplotlib, so that figures look the same on every machine.
MAIN_FAMILY = "DejaVu Sans"
# matplotlib's font of placeholders claims every character, and its fonts for formulas misplace them.
UNFIT_FAMILIES = ("Last Resort", "cm")


def font_families(texts: Iterable[str]) -> list[str]:
    """Return the main family, then others for the characters that it lacks."""
    from matplotlib.font_manager import fontManager
    from matplotlib.ft2font import FT2Font

    missing = {ord(character) for text in texts for character in text if not character.isascii()}
    families = [MAIN_FAMILY]
    regular = [font for font in fontManager.ttflist if (font.style, font.weight) == ("normal", 400)]
    for font in sorted(regular, key=lambda font: (font.name != MAIN_FAMILY, font.name, font.fname)):
        if not missing:
            break
        if font.name.startswith(UNFIT_FAMILIES):
            continue
        try:
            covered = missing & FT2Font(font.fname).get_charmap().keys()
        except (OSError, RuntimeError):
            # matplotlib's list of fonts is cached, and can outlive their files.
            continue
        if covered and font.name not in families:
            families.append(font.name)
        missing -= covered
    # The generic family is for SVG viewers that have none of the others.
    return [*families, "sans-serif"]
