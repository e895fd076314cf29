"""What every decoder hands over, and the checks that they all make before decoding."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from numpy.typing import NDArray

from wassimg.errors import InputError
from wassimg.options import ReadOptions

Samples: TypeAlias = NDArray[Any]


@dataclass(frozen=True, eq=False)
class StoredImage:
    """One frame's samples as they are stored, with what it takes to show them."""

    colour: Samples  # (rows, columns, channels): 1 is gray, 3 is RGB, 4 is CMYK
    white: int | None  # full scale of colour and alpha; None where the number type sets none
    alpha: Samples | None = None  # (rows, columns)
    hidden: Samples | None = None  # (rows, columns): true where masked or of the transparent colour
    premultiplied: bool = False  # colour is stored already multiplied by alpha
    min_is_white: bool = False
    orientation: int = 1  # as in EXIF and TIFF
    frames: int = 1  # how many the file has
    notes: tuple[str, ...] = ()


def split_alpha(samples: Samples) -> tuple[Samples, Samples | None]:
    """Colour and alpha of gray, gray with alpha, RGB or RGBA samples."""
    if samples.ndim == 2:
        return samples[..., None], None
    if samples.shape[2] in (2, 4):
        return samples[..., :-1], samples[..., -1]
    return samples, None


def check_size(rows: int, columns: int, options: ReadOptions) -> None:
    if rows <= 0 or columns <= 0:
        raise InputError(f"has no pixels ({columns}x{rows}); check what made it")
    if rows * columns > options.max_pixels:
        raise InputError(
            f"{columns}x{rows} pixels is over the limit of {options.max_pixels:,}; "
            f"scale it down, or allow it with --max-pixels {rows * columns}"
        )


def chosen_frame(frames: int, options: ReadOptions) -> int:
    frame = options.frame or 0
    if frame >= frames:
        choice = "one frame, so --frame can only be 0"
        if frames > 1:
            choice = f"{frames} frames, so --frame goes from 0 to {frames - 1}"
        raise InputError(f"there is no frame {frame}; it has {choice}")
    return frame
