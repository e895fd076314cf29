"""What every decoder hands over, and the checks that they all make before decoding."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wassimg.errors import InputError, Message, Messages
from wassimg.measures import NO_TURN, Turn
from wassimg.measures.coordinates import Coordinates
from wassimg.options import ReadOptions

Samples: TypeAlias = NDArray[Any]

HUGE = 1e20  # a marker beyond this stands for the end of a number type, and is often written rounded
MOST_COLOURS = 4  # channels of a picture, with alpha
MOST_FRAMES = 1_000_000  # that are listed for --frame all, or as the slices of a volume
TOO_MANY_FRAMES, GUESSED_COLOUR = "too many frames", "guessed colour"  # kinds of message
PALETTE_NOTE = Message(
    "palette", "was read as the brightness of its palette's colours", "--raw reads the indices"
)
UNIT_MASSES = Message("unit masses", "has no column of values, so each line counts as 1")
_SMALL_BULK = 1 << 22  # values; so few may always be decoded at once


@dataclass(frozen=True, eq=False)
class StoredImage:
    """One frame's samples as they are stored, with what it takes to show them.

    Its cells have the shape (rows, columns), (slices, rows, columns) in a volume, or (points, 1) in a list.
    """

    colour: Samples  # the cells' shape, and then channels: 1 is gray, 3 RGB, 4 CMYK; an array may have more
    white: float | None  # full scale of colour and alpha; None where the number type sets none
    alpha: Samples | None = None
    hidden: Samples | None = None  # true where a cell has no data
    premultiplied: bool = False  # colour is stored already multiplied by alpha
    min_is_white: bool = False
    orientation: int = 1  # as in EXIF and TIFF, and still to be applied to the rows and columns
    turn: Turn = NO_TURN  # what the decoder has already done to the file's array
    frames: int = 1  # how many the file has
    notes: Messages = ()
    indices: Samples | None = None  # what is stored, if `colour` was looked up from it
    scale: float = 1.0  # a value is the sample times this, plus the offset
    offset: float = 0.0
    is_shown_unscaled: bool = False  # viewers use the scale only to measure
    bits: int | None = None  # of a sample in the file, where that is fewer than its type has
    coordinates: Coordinates | None = None
    has_fields: bool = False  # the decoder chose it among variables, columns or bands, as --field says
    why_unplaced: str = ""  # why coordinates that the file has were left aside
    colour_info: Mapping[Any, Any] = field(default_factory=dict)  # the ICC profile and such, by Pillow's keys
    is_array: bool = False  # nothing says what its last axis is: alpha may be a channel, and rows points
    doubt: Message | None = None  # what else it may be; a note, or else the first remedy of a refusal
    is_counted: bool = False  # it is a list of points, each of which was given the mass 1
    is_described: bool = False  # as in `Measure`

    @property
    def shape(self) -> tuple[int, ...]:
        return self.colour.shape[:-1]

    @property
    def may_be_table(self) -> bool:
        """Whether it is a bare array of rows and columns, which could as well list points."""
        is_bare = self.is_array and self.coordinates is None and self.alpha is None
        return is_bare and self.colour.shape[2:] == (1,)

    def turned(self, turn: Turn) -> "StoredImage":
        """With the samples reordered. The coordinates are left as they are."""
        alpha, hidden, indices = (
            None if grid is None else turn.done_to(grid) for grid in (self.alpha, self.hidden, self.indices)
        )
        colour, turn = turn.done_to(self.colour), self.turn.then(turn)
        return replace(self, colour=colour, alpha=alpha, hidden=hidden, indices=indices, turn=turn)

    def noting(self, *notes: Message) -> "StoredImage":
        return replace(self, notes=(*self.notes, *notes))


class Time(NamedTuple):
    label: str  # such as "2020-01-31 06:00:00", or the stored number and its unit
    position: float  # on an axis of time; for a date, in seconds


class Frames(NamedTuple):
    """An open file, whose frames are decoded one at a time."""

    length: int
    read: Callable[[int], StoredImage]
    may_be_volume: bool = False  # with --volume, they would be the slices of one
    axes: tuple[tuple[str, int], ...] = ()  # the names and lengths of those that count them, the fastest last
    time_of: Callable[[int], Time | None] = lambda _: None


def split_alpha(samples: Samples) -> tuple[Samples, Samples | None]:
    """Colour and alpha of gray, gray with alpha, RGB or RGBA samples."""
    if samples.ndim == 2:
        return samples[..., None], None
    if samples.shape[-1] in (2, 4):
        return samples[..., :-1], samples[..., -1]
    return samples, None


def check_size(rows: int, columns: int, options: ReadOptions) -> None:
    if rows <= 0 or columns <= 0:
        raise InputError(f"has no pixels ({columns}x{rows})", "check what made it")
    if rows * columns > options.max_pixels:
        cause = f"{columns}x{rows} pixels is over the limit of {options.max_pixels:,}"
        raise InputError(cause, "scale it down", option=f"allow it with --max-pixels {rows * columns}")


def check_shape(shape: Sequence[int], options: ReadOptions) -> None:
    """For the cells of a picture or a volume."""
    if len(shape) == 2:
        return check_size(shape[0], shape[1], options)
    size, voxels = "x".join(map(str, reversed(shape))), math.prod(map(int, shape))
    if min(shape) <= 0:
        raise InputError(f"has no voxels ({size})", "check what made it")
    if voxels > options.max_pixels:
        cause = f"{size} voxels is over the limit of {options.max_pixels:,}"
        raise InputError(cause, "scale it down", option=f"allow it with --max-pixels {voxels}")


def check_bulk(values: int, options: ReadOptions) -> None:
    """For a stack or chunk that can only be decoded whole. A pixel may have four channels."""
    if values > max(4 * options.max_pixels, _SMALL_BULK):
        cause = f"stores {values:,} values in one piece, which is over the limit"
        option = f"allow it with --max-pixels {-(-values // 4)}"
        raise InputError(cause, "save the frame alone", option=option)


def check_frames(count: int) -> None:
    if count > MOST_FRAMES:
        cause = f"has {count:,} frames, which is over the limit of {MOST_FRAMES:,} that are read together"
        raise InputError(cause, option="pick one with --frame N, or split the file", kind=TOO_MANY_FRAMES)


def has_value(samples: Samples, marker: float) -> Samples:
    """Where the samples equal a no-data marker, which may have more digits than they have, or fewer."""
    if marker != marker:
        return np.asarray(samples != samples)
    if samples.dtype.kind == "f" and HUGE < abs(marker) < np.inf:
        ratio = samples / np.float64(marker)
        return np.asarray(abs(ratio - 1) < 1e-5)
    return np.asarray(samples == (samples.dtype.type(marker) if samples.dtype.kind == "f" else marker))


def has_any_value(samples: Samples, markers: Iterable[float]) -> Samples:
    found = np.zeros(samples.shape, bool)
    for marker in markers:
        found |= has_value(samples, marker)
    return found


def no_data_note(hidden: Samples | None, reason: str = "have its no-data value") -> Messages:
    if hidden is None or not hidden.any():
        return ()
    cause = f"{cells_word(hidden.shape)} {reason}, and were left empty"
    return (Message("no data", cause, tally=int(hidden.sum())),)


def cells_word(shape: Sequence[int]) -> str:
    return "voxels" if len(shape) == 3 else "pixels"


def guessed_colour_note(channels: int, remedy: str) -> Message:
    colours = "red, green and blue" if channels == 3 else "red, green, blue and alpha"
    return Message(GUESSED_COLOUR, f"its axis of length {channels} was taken to be {colours}", remedy)


def chosen_frame(frames: int, options: ReadOptions) -> int:
    frame = options.frame or 0
    if frame >= frames:
        choice = "one frame, so --frame can only be 0"
        if frames > 1:
            choice = f"{frames} frames, so --frame goes from 0 to {frames - 1}"
        raise InputError(f"there is no frame {frame}", f"it has {choice}")
    return frame
