"""The frames of a file with several further axes, such as time and level, when some are held fixed."""

import math

import numpy as np

from wassimg.errors import InputError, Message
from wassimg.options import Selection
from wassimg.reading.stored import Frames

CHANNELS = "channel"  # the axis of a TIFF that --field picks from
_SHORT_NAMES = {"t": "time", "c": CHANNELS}


def selected(frames: Frames, select: Selection) -> Frames:
    if not select:
        return frames
    names, lengths = [name for name, _ in frames.axes], [length for _, length in frames.axes]
    held, unknown = {}, []
    for name, index in select:
        if (axis := _axis_named(name, names)) is None:
            unknown.append(name)
        elif index >= lengths[axis]:
            raise InputError(
                f"has no {name} {index}", option=f"--select {name} goes from 0 to {lengths[axis] - 1}"
            )
        else:
            held[axis] = index
    counts = [1 if axis in held else length for axis, length in enumerate(lengths)]
    rest = frames._replace(axes=tuple(zip(names, counts, strict=True)))
    if unknown and len(_long_axes(rest)) > 1:  # with fewer, the name may be meant for the other file
        raise InputError(
            f"has no further axis {unknown[0]!r}", option=f"give --select one of {', '.join(names)}"
        )
    others = f" (it has {', '.join(names)})" if names else ""
    notes = [
        Message("idle select", f"has no further axis {name!r}{others}, so --select {name} was passed over")
        for name in unknown
    ]

    def in_file(frame: int) -> int:
        if not held:
            return frame
        places = [held.get(axis, int(at)) for axis, at in enumerate(np.unravel_index(frame, counts))]
        return int(np.ravel_multi_index(places, lengths))

    return rest._replace(
        length=math.prod(counts) if held else frames.length,
        read=lambda frame: frames.read(in_file(frame)).noting(*notes),
        time_of=lambda frame: frames.time_of(in_file(frame)),
    )


def mixing_note(frames: Frames) -> Message | None:
    """Consecutive frames are no steps along one axis if there are several."""
    if len(names := _long_axes(frames)) < 2:
        return None
    remedy = f"--select {names[-1]}=0 holds one fixed"
    remedy += ", and --field picks a channel of a TIFF" if CHANNELS in names else ""
    return Message("mixed axes", f"its frames run through {' and '.join(names)}, the last fastest", remedy)


def channels_note(frames: Frames) -> Message | None:
    """Channels alone count as frames, and would pass for times."""
    return (
        Message("frames are channels", "its frames are channels, of which --field picks one")
        if _long_axes(frames) == [CHANNELS]
        else None
    )


def _long_axes(frames: Frames) -> list[str]:
    return [name for name, length in frames.axes if length > 1]


def _axis_named(name: str, names: list[str]) -> int | None:
    if name in names:
        return names.index(name)
    plain = [_SHORT_NAMES.get(one.casefold(), one.casefold()) for one in (*names, name)]
    return plain.index(plain[-1]) if plain[-1] in plain[:-1] else None
