"""From a drawing to the same bytes every time, whatever the user's matplotlib settings."""

import importlib
import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from PIL import Image

from wassimg.errors import InputError
from wassimg.output.figures.fonts import font_families
from wassimg.output.palette import FAINT, INK, MUTED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 120
UNDATED_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
STYLE = {
    "axes.edgecolor": FAINT,
    "axes.formatter.limits": (-5, 9),
    "axes.formatter.useoffset": False,
    "axes.linewidth": 0.6,
    "font.size": 9,
    "legend.frameon": False,
    "legend.handletextpad": 0.5,
    # Element ids are random without a salt.
    "svg.hashsalt": "wassimg",
    # Text stays searchable, and the viewer supplies the scripts that this machine has no font for.
    "svg.fonttype": "none",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": MUTED,
    "xtick.labelsize": 8,
    "ytick.color": MUTED,
    "ytick.labelsize": 8,
}


def require_matplotlib() -> None:
    """Raise `InputError` unless figures can be drawn, so that a caller can find out before solving."""
    try:
        importlib.import_module("matplotlib")
    except ImportError as error:
        raise InputError(
            "plots need matplotlib, which cannot be imported: "
            "run `pip install matplotlib`, or install wassimg with its extra `plot`"
        ) from error


@contextmanager
def figure_style(texts: Iterable[str]) -> Iterator[None]:
    """Apply the style, with fonts for the given texts. Drawing and encoding both belong inside."""
    require_matplotlib()
    from matplotlib import style

    with warnings.catch_warnings(), style.context(["default", STYLE, {"font.family": font_families(texts)}]):
        # A character that no font has is drawn as a box, which says as much as the warning.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def encoded(figure: "Figure", file_format: str) -> bytes:
    if file_format not in UNDATED_METADATA:
        raise InputError(f"cannot draw a figure as {file_format!r}: choose png, svg or pdf")
    stream = io.BytesIO()
    figure.savefig(stream, format=file_format, dpi=DOTS_PER_INCH, metadata=UNDATED_METADATA[file_format])
    return _compacted(stream) if file_format == "png" else stream.getvalue()


def _compacted(png: io.BytesIO) -> bytes:
    """Drop the unused alpha channel. A palette would save more, but tints grays and bands gradients."""
    stream = io.BytesIO()
    with Image.open(png) as picture:
        picture.convert("RGB").save(stream, "png", optimize=True, dpi=(DOTS_PER_INCH, DOTS_PER_INCH))
    return stream.getvalue()
