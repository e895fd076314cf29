"""What --field means for a picture: a colour channel, unless it is meant for another file's fields."""

from dataclasses import replace

from wassimg.errors import InputError
from wassimg.measures import Measure
from wassimg.options import Field, ReadOptions
from wassimg.reading.brightness import to_measure
from wassimg.reading.fields import choose
from wassimg.reading.stored import StoredImage

_NAMES = {3: ("red", "green", "blue"), 4: ("cyan", "magenta", "yellow", "black")}


def with_channel(stored: StoredImage, field: Field, options: ReadOptions, name: str) -> Measure:
    """The whole picture, which passes over the field, and with it the channel that the field may mean."""
    if stored.colour.shape[-1] == 1 or (options.raw and stored.indices is not None):
        return to_measure(
            stored.noting("has no fields or colours, so --field was passed over"), options, name
        )
    note = "was read as brightness, since --field is taken to name a field of the other file"
    channel: Measure | str
    try:
        channel = to_measure(_one_channel(stored, field), options, name)
    except InputError as error:
        channel = f"{name}: {error}"
    try:
        return replace(to_measure(stored.noting(note), options, name), channel=channel)
    except InputError:
        if isinstance(channel, str):
            raise
        return channel  # only the other channels are unusable


def settle_fields(*images: Measure) -> tuple[Measure, ...]:
    """The images that are compared: each picture's channel, if none of them has fields of its own."""
    if any(image.has_fields for image in images):
        return tuple(replace(image, channel=None) if image.channel else image for image in images)
    return tuple(map(_channel_of, images))


def _channel_of(image: Measure) -> Measure:
    if isinstance(image.channel, str):
        raise InputError(image.channel)
    return image.channel or image


def _one_channel(stored: StoredImage, field: Field) -> StoredImage:
    names = _NAMES[stored.colour.shape[-1]]
    channel = choose(names if stored.alpha is None else (*names, "alpha"), field, "channel")
    if stored.alpha is not None and channel == len(names):
        return replace(stored, colour=stored.alpha[..., None], alpha=None, premultiplied=False)
    return replace(stored, colour=stored.colour[..., channel : channel + 1])
