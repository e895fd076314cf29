"""AVIF: Pillow for the header and for 8 bits, imagecodecs for more."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import BinaryIO

from PIL import features

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.pictures import pillow
from wassimg.reading.stored import Frames, Samples, StoredImage, check_bulk, split_alpha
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
    info = dict(image.info)
    if codes := re.search(rb"\0\0\0\x13colrnclx\0(.)\0(.)", data, re.DOTALL):  # Pillow leaves them out
        info["nclx_profile"] = {"color_primaries": codes[1][0], "transfer_characteristics": codes[2][0]}

    @cache
    def deep_frames() -> Samples:
        """All at once, since imagecodecs crashes when it is asked for one frame of several."""
        with importing():
            import imagecodecs

        if frames.length == 1:
            return imagecodecs.avif_decode(data)[None]
        check_bulk(frames.length * image.height * image.width * len(image.mode), options)
        return imagecodecs.avif_decode(data)

    def read(frame: int) -> StoredImage:
        if not flags & _HIGH_DEPTH:
            return replace(frames.read(frame), colour_info=info)
        colour, alpha = split_alpha(deep_frames()[frame])
        turn = pillow.orientation(image)
        return StoredImage(colour, 2**bits - 1, alpha, orientation=turn, bits=bits, colour_info=info)

    yield frames._replace(read=read)
