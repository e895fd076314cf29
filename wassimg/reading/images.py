"""Any image to a density: opens it, picks a frame, then applies the rules of brightness."""

from contextlib import ExitStack
from dataclasses import replace
from typing import Self

from wassimg.errors import InputError, Message
from wassimg.measures import Measure
from wassimg.options import ReadOptions
from wassimg.reading.brightness import to_measure
from wassimg.reading.channels import alpha_doubt, with_channel
from wassimg.reading.decoding import decoding
from wassimg.reading.doubts import LIKE_A_LIST, explained_by, points_doubt
from wassimg.reading.opening import ImageLike, open_frames
from wassimg.reading.selection import channels_note, mixing_note, selected
from wassimg.reading.sources import errors_named, source_name
from wassimg.reading.stored import StoredImage, Time, check_frames, chosen_frame

__all__ = ["ImageLike", "Stack", "count_frames", "load_image"]

_DEFAULT_OPTIONS = ReadOptions()


def load_image(image: ImageLike, options: ReadOptions = _DEFAULT_OPTIONS, name: str = "image") -> Measure:
    """The mass on each cell of a file, an array or a PIL image, scaled to sum to 1.

    `name` is what messages call an array or PIL image; a file goes by its own name.
    Raises `InputError` for anything that cannot be read with certainty.
    """
    name = source_name(image, name)
    with errors_named(name):
        with open_frames(image, options) as opened:
            frames = selected(opened, options.select)
            stored = replace(frames.read(chosen_frame(frames.length, options)), frames=frames.length)
        if stored.frames == 1 or options.frame is not None:
            return _density(stored, options, name)
        remedy = "--frame N picks another, `wassimg batch --frame all` compares them all"
        is_picture = len(stored.shape) == 2 and not (stored.has_fields or stored.coordinates)
        remedy += " (as does `wassimg diff`)" if is_picture else ""
        remedy += ", and --volume reads them as a volume" if frames.may_be_volume else ""
        remedy += f"; {on_axes}" if (on_axes := mixing_note(frames) or channels_note(frames)) else ""
        note = Message("first frame", f"has {stored.frames} frames, and the first was read", remedy)
        try:
            return _density(stored.noting(note), options, name)
        except InputError as error:  # the first slice of a volume is often empty
            raise InputError(error.message.cause, option=f"{error.message.advice}. The file {note}") from None


class Stack:
    """An image that stays open, so that reading a frame costs about as much as that frame.

    Without `options.frame`, all frames are taken to be wanted. It serves one thread at a time, and is
    fastest in rising order.
    """

    def __init__(self, image: ImageLike, options: ReadOptions, name: str = "image") -> None:
        self.name, self._options = source_name(image, name), replace(options, frame=0)
        with errors_named(self.name), ExitStack() as opened:
            self._frames = selected(opened.enter_context(open_frames(image, self._options)), options.select)
            if options.frame is None:
                check_frames(len(self))
            self._opened = opened.pop_all()
        note = mixing_note(self._frames) if options.frame is None else None
        self._notes = (note.about(self.name),) if note else ()

    def __len__(self) -> int:
        return self._frames.length

    def read(self, frame: int, name: str | None = None) -> Measure:
        """`name` is what the density and its messages call the frame, if not by the file's name."""
        options, name = replace(self._options, frame=frame), name or self.name
        with errors_named(name):
            stored = self._frames.read(chosen_frame(len(self), options))
            density = _density(replace(stored, frames=len(self)), options, name)
        return replace(density, notes=density.notes + self._notes)

    def time_of(self, frame: int) -> Time | None:
        with errors_named(self.name), decoding("time"):
            return self._frames.time_of(frame)

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


def count_frames(image: ImageLike, options: ReadOptions = _DEFAULT_OPTIONS, name: str = "image") -> int:
    with Stack(image, options, name) as stack:
        return len(stack)


def _density(stored: StoredImage, options: ReadOptions, name: str) -> Measure:
    if doubt := stored.doubt or points_doubt(stored) or alpha_doubt(stored, options.field):
        reason = f"it {doubt}" if doubt.kind == LIKE_A_LIST else stored.why_unplaced
        stored = replace(stored, why_unplaced=reason).noting(doubt)
    if options.raw and stored.indices is None:
        stored = stored.noting(Message("idle raw", "has no palette, so --raw was passed over"))
    if options.unweighted and not stored.is_counted:
        cause = "is no list of points, so --unweighted was passed over"
        stored = stored.noting(Message("idle unweighted", cause))
    with explained_by(doubt):
        if options.volume and len(stored.shape) != 3 and stored.shape[1] != 1:
            raise InputError(
                "is a picture and no volume", option="leave out --volume, or give it an axis of slices"
            )
        if options.field is not None and not stored.has_fields:
            return with_channel(stored, options.field, options, name)
        return to_measure(stored, options, name)
