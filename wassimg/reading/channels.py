"""What --field means for a picture: a colour channel, unless it is meant for another file's fields."""

from dataclasses import replace

from wassimg.errors import InputError, Message
from wassimg.measures import Measure
from wassimg.options import Field, ReadOptions
from wassimg.reading.brightness import to_measure
from wassimg.reading.fields import choose
from wassimg.reading.stored import StoredImage

_NAMES = {3: ("red", "green", "blue"), 4: ("cyan", "magenta", "yellow", "black")}


def with_channel(stored: StoredImage, field: Field, options: ReadOptions, name: str) -> Measure:
    """The whole picture, which passes over the field, and with it the channel that the field may mean."""
    if stored.colour.shape[-1] == 1 or (options.raw and stored.indices is not None):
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


def settle_fields(*images: Measure) -> tuple[Measure, ...]:
    """The images that are compared: each picture's channel, if none of them has fields of its own."""
    if any(image.has_fields for image in images):
        return tuple(replace(image, channel=None) if image.channel else image for image in images)
    return tuple(map(_channel_of, images))


def _channel_of(image: Measure) -> Measure:
    if isinstance(image.channel, Message):
        raise InputError.of(image.channel)
    return image.channel or image


def _one_channel(stored: StoredImage, field: Field) -> StoredImage:
    names = _NAMES[stored.colour.shape[-1]]
    channel = choose(names if stored.alpha is None else (*names, "alpha"), field, "channel")
    if stored.alpha is not None and channel == len(names):
        return replace(stored, colour=stored.alpha[..., None], alpha=None, premultiplied=False)
    return replace(stored, colour=stored.colour[..., channel : channel + 1])
