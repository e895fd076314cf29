"""The pages of a picture as a viewer shows them: upright, in sRGB, and with their transparency."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.measures.srgb import EXTENDED, Profile, is_usable, profile_in_info, to_srgb
from wassimg.options import ReadOptions
from wassimg.reading.brightness import upright
from wassimg.reading.opening import ImageLike, open_frames
from wassimg.reading.sources import errors_named, source_name
from wassimg.reading.stored import Samples, StoredImage, check_frames

WHITE = 65535  # of what is shown
BAND_PIXELS = 1 << 18
OVERSHOOT = 0.002  # by which floats may pass 0 and 1; it is half a step of 8 bits
_BRING_INTO_RANGE = "scale or clip it to that range, or convert it to uint8 or uint16"
_DROP_THE_SCALE = "save it without its scale and offset, as in a PNG file"
_GIVE_A_PICTURE = "give one picture, such as a PNG file or an array of rows, columns and channels"


@dataclass(frozen=True, eq=False)
class Appearance:
    """One page. Its samples stay as they are stored, and only those that are asked for are converted."""

    colour: Samples  # rows, columns and 1, 3 or 4 channels, of 8 or 16 bits
    alpha: Samples | None = None  # of the same type
    profile: Profile = None
    notes: Messages = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.colour.shape[0], self.colour.shape[1]

    @property
    def encoding(self) -> tuple[object, ...]:
        """How samples stand for colours. In two pages of one encoding, equal samples look the same."""
        return self.colour.dtype, self.colour.shape[2], self.profile

    def shown(self, index: Any) -> Samples:
        """Return red, green, blue and alpha, from 0 to `WHITE`, at an index of rows and columns.

        Colours outside sRGB go beyond that range, so a page with a profile gives signed integers.
        """
        stored = self.colour[index]
        scale = np.uint16(WHITE // np.iinfo(stored.dtype).max)
        planes = np.empty((4, *stored.shape[:-1]), np.uint16 if self.profile is None else np.int32)
        colour = to_srgb(stored if stored.ndim == 3 else stored[None], self.profile)
        np.multiply(np.moveaxis(colour, 2, 0).reshape(planes[:3].shape), scale, out=planes[:3])
        planes[3] = WHITE if self.alpha is None else self.alpha[index] * scale
        return planes

    def reduced(self, factor: int) -> "Appearance":
        """Average squares of pixels, weighted by alpha. Rows and columns that are left over are cut."""
        rows, columns = (length // factor for length in self.shape)
        planes = np.empty((4, rows, columns), np.uint16 if self.profile is None else np.int32)
        for band in bands(rows, columns * factor**2):
            fine = self.shown(np.s_[band.start * factor : band.stop * factor, : columns * factor]).astype(
                float
            )
            fine[:3] *= fine[3]
            sums = fine.reshape(4, -1, factor, columns * factor).sum(axis=2)
            sums = reduce(np.add, (sums[..., offset::factor] for offset in range(factor)))
            planes[:3, band], planes[3, band] = (
                np.rint(sums[:3] / sums[3].clip(1)),
                np.rint(sums[3] / factor**2),
            )
        profile = None if planes.min() >= 0 and planes.max() <= WHITE else EXTENDED
        if profile:
            planes[:3] = np.rint((planes[:3] - profile.lowest * WHITE) / (profile.highest - profile.lowest))
        planes = planes.astype(np.uint16, copy=False)
        alpha = None if self.alpha is None else planes[3]
        return Appearance(np.moveaxis(planes[:3], 0, 2), alpha, profile, self.notes)


class Pages:
    """An open file, array or Pillow image. Raises `InputError` for what cannot be shown with certainty."""

    def __init__(self, image: ImageLike, name: str = "image") -> None:
        self.name = source_name(image, name)
        with self._errors(), ExitStack() as opened:
            self._frames = opened.enter_context(open_frames(image, ReadOptions()))
            check_frames(len(self))
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def __len__(self) -> int:
        return self._frames.length

    def read(self, page: int) -> Appearance:
        with self._errors():
            stored = self._frames.read(page)
            if len(stored.shape) != 2 or (stored.coordinates and stored.coordinates.is_scattered):
                raise InputError("is a volume or a list of points, and no picture", "use `wassimg compare`")
            colour, alpha = _as_integers(upright(stored))
            profile = profile_in_info(stored.colour_info)
        notes = [note._replace(remedy="") for note in stored.notes]  # their remedies are options of `compare`
        if profile is not None and not is_usable(profile, colour.shape[2]):
            profile = None
            cause = "its colour profile cannot be used, so it was taken to be in sRGB"
            notes.append(Message("unusable profile", cause))
        return Appearance(colour, alpha, profile, tuple(note.about(self.name) for note in notes))

    @contextmanager
    def _errors(self) -> Iterator[None]:
        """Name the file in a refusal, and leave out any remedy by an option, which `diff` does not have."""
        with errors_named(self.name):
            try:
                yield
            except InputError as error:
                remedy = error.message.remedy or (_GIVE_A_PICTURE if error.message.option else "")
                raise InputError.of(error.message._replace(remedy=remedy, option="")) from error.__cause__


def bands(rows: int, pixels_a_row: int) -> Iterator[slice]:
    """Return ranges of rows whose copies stay in the processor's cache."""
    step = max(BAND_PIXELS // pixels_a_row, 1)
    return (slice(top, min(top + step, rows)) for top in range(0, rows, step))


def _as_integers(stored: StoredImage) -> tuple[Samples, Samples | None]:
    """Return colour and alpha over the full range of 8 or 16 bits. Cells without data are transparent."""
    colour, alpha, hidden = stored.colour, stored.alpha, stored.hidden
    is_scaled = (stored.scale, stored.offset) != (1, 0) and not stored.is_shown_unscaled
    is_plain = (colour.dtype, stored.white) in ((np.uint8, 255), (np.uint16, WHITE))
    if not is_plain or is_scaled or stored.premultiplied:
        white = np.float32(1 if is_scaled else stored.white or 1)
        values = colour.astype(np.float32)
        values = values * stored.scale + stored.offset if is_scaled else values
        remedy = _DROP_THE_SCALE if is_scaled else _BRING_INTO_RANGE
        cover = None if alpha is None else _checked(alpha.astype(np.float32), white, hidden, remedy)
        if stored.premultiplied and cover is not None:
            values = np.minimum(values / np.maximum(cover, 1 / WHITE)[..., None], white)
        colour = np.rint(WHITE * _checked(values, white, hidden, remedy)).astype(np.uint16)
        alpha = None if cover is None else np.rint(WHITE * cover).astype(np.uint16)
    if hidden is not None:
        alpha = ~hidden * (colour.dtype.type(np.iinfo(colour.dtype).max) if alpha is None else alpha)
    return ~colour if stored.min_is_white else colour, alpha


def _checked(values: Samples, white: np.float32, hidden: Samples | None, remedy: str) -> Samples:
    """Return the values as shares of white, or refuse those beyond black and white."""
    if hidden is not None:
        values[hidden] = 0
    low, high = values.min(), values.max()
    if not -OVERSHOOT * white <= low <= high <= (1 + OVERSHOOT) * white:
        found = "NaN" if np.isnan(low) else f"values from {low:g} to {high:g}"
        raise InputError(f"has {found}, where black is 0 and white is {white:g}", remedy)
    return (values / white).clip(0, 1)
