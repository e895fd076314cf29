"""AVIF: Pillow for the header and for 8 bits, imagecodecs for more."""

import re
from typing import BinaryIO

from PIL import features

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.pictures import pillow
from wassimg.reading.stored import StoredImage, check_size, chosen_frame, split_alpha

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20  # flags in the codec's configuration


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    if "avif" not in features.get_supported_modules():
        raise InputError("is AVIF, which this Pillow does not read; pip install 'pillow>=11.3'")
    data = stream.read()
    image = pillow.open_as("AVIF", stream)
    configuration = re.search(rb"av1C\x81.(.)", data, re.DOTALL)
    flags = configuration[1][0] if configuration else 0
    if not flags & _HIGH_DEPTH:
        return pillow.to_stored(image, options)

    import imagecodecs

    check_size(image.height, image.width, options)
    frames, bits = pillow.frame_count(image), 12 if flags & _TWELVE_BITS else 10
    colour, alpha = split_alpha(imagecodecs.avif_decode(data, index=chosen_frame(frames, options)))
    return StoredImage(
        colour, 2**bits - 1, alpha, orientation=pillow.orientation(image), frames=frames, bits=bits
    )
