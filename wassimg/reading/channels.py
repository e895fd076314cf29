"""What --field means for a picture: a colour channel, unless it is meant for another file's fields."""

from dataclasses import replace

from wassimg.errors import InputError, Message
from wassimg.measures import Measure
from wassimg.options import Field, ReadOptions
from wassimg.reading.brightness import to_measure
from wassimg.reading.fields import choose, position_in
from wassimg.reading.stored import MOST_COLOURS, StoredImage

_NAMES = {1: ("gray",), 3: ("red", "green", "blue"), 4: ("cyan", "magenta", "yellow", "black")}


def with_channel(stored: StoredImage, field: Field, options: ReadOptions, name: str) -> Measure:
    """The whole picture, which passes over the field, and with it the channel that the field may mean."""
    if stored.colour.shape[-1] > MOST_COLOURS:  # there is no whole picture
        return to_measure(_one_channel(stored, field), options, name)
    text = str(field).casefold()  # with gray and alpha, a colour is meant for the other file
    may_be_own = text == "alpha" or (stored.is_array and text not in _NAMES[3] + _NAMES[4])
    has_channels = stored.colour.shape[-1] > 1 or (stored.alpha is not None and may_be_own)
    if not has_channels or (options.raw and stored.indices is not None):
        cause = "has no fields or colours, so --field was passed over"
        return to_measure(stored.noting(Message("idle field", cause)), options, name)
    cause = "was read as brightness, since --field is taken to name a field of the other file"
    note = Message("field of the other", cause)
    channel: Measure | Message
    try:
        channel = to_measure(_one_channel(stored, field), options, name)
    except InputError as error:
        channel = error.message.about(name)
    try:
        return replace(to_measure(stored.noting(note), options, name), channel=channel)
    except InputError:
        if isinstance(channel, Message):
            raise
        return channel  # only the other channels are unusable


def alpha_doubt(stored: StoredImage, field: Field | None) -> Message | None:
    """Return a note for an array whose last channel weighs the others, although nothing says it is alpha."""
    if not stored.is_array or stored.alpha is None:
        return None
    is_chosen = not stored.has_fields and (_is_alone(stored, field) or field in (*_NAMES[3], "alpha"))
    most = stored.alpha.max()
    is_rgba = stored.colour.shape[-1] == 3 and (most == stored.white == 255 or 0 < most == stored.alpha.min())
    if is_chosen or is_rgba:
        return None
    remedy = "save a channel alone to compare it" if stored.has_fields else "--field N reads a channel alone"
    return Message("guessed alpha", "was taken to have alpha in its last channel", remedy)


def settle_fields(*images: Measure) -> tuple[Measure, ...]:
    """The images that are compared: each picture's channel, if none of them has fields of its own."""
    if any(image.has_fields for image in images):
        return tuple(replace(image, channel=None) if image.channel else image for image in images)
    return tuple(map(_channel_of, images))


def _channel_of(image: Measure) -> Measure:
    if isinstance(image.channel, Message):
        raise InputError.of(image.channel)
    return image.channel or image


def _is_alone(stored: StoredImage, field: Field | None) -> bool:
    """Whether the field is a position among the channels of an array, of which none is then alpha."""
    return stored.is_array and position_in(field) is not None


def _one_channel(stored: StoredImage, field: Field) -> StoredImage:
    count = stored.colour.shape[-1]
    names = _NAMES.get(count) or tuple(f"channel {k}" for k in range(count))
    channel = choose(names if stored.alpha is None else (*names, "alpha"), field, "channel")
    if stored.alpha is not None and channel == count:
        return replace(stored, colour=stored.alpha[..., None], alpha=None, premultiplied=False)
    alpha = None if _is_alone(stored, field) else stored.alpha
    return replace(stored, colour=stored.colour[..., channel : channel + 1], alpha=alpha)
