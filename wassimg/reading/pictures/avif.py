"""AVIF: Pillow for the header and for 8 bits, imagecodecs for more."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from PIL import features

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.pictures import pillow
from wassimg.reading.stored import Frames, StoredImage, split_alpha
from wassimg.system.imports import importing

_HIGH_DEPTH, _TWELVE_BITS = 0x40, 0x20  # flags in the codec's configuration


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    if "avif" not in features.get_supported_modules():
        raise InputError("is AVIF, which this Pillow does not read", "pip install 'pillow>=11.3'")
    data = stream.read()
    image = pillow.open_as("AVIF", stream)
    configuration = re.search(rb"av1C\x81.(.)", data, re.DOTALL)
    flags = configuration[1][0] if configuration else 0
    frames, bits = pillow.frames_of(image, options), 12 if flags & _TWELVE_BITS else 10

    def read_deep(frame: int) -> StoredImage:
        with importing():
            import imagecodecs

        colour, alpha = split_alpha(imagecodecs.avif_decode(data, index=frame))
        turn = pillow.orientation(image)
        return StoredImage(colour, 2**bits - 1, alpha, orientation=turn, bits=bits, colour_info=image.info)

    yield frames._replace(read=read_deep) if flags & _HIGH_DEPTH else frames
