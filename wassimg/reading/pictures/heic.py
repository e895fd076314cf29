"""HEIC, through pillow-heif, which turns the picture the right way up."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from wassimg.options import ReadOptions
from wassimg.reading.decoding import optional_library
from wassimg.reading.stored import Frames, StoredImage, check_size, split_alpha


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    heif = optional_library("pillow_heif", "HEIC")
    file = heif.open_heif(stream.read(), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    order = sorted(range(len(file)), key=lambda index: index != file.primary_index)  # what viewers show first

    def read(frame: int) -> StoredImage:
        image = file[order[frame]]
        check_size(image.size[1], image.size[0], options)
        colour, alpha = split_alpha(np.array(image)[:, : image.size[0]])
        bits, info = image.info["bit_depth"], image.info
        return StoredImage(
            colour, 2**bits - 1, alpha, premultiplied="a" in image.mode, bits=bits, colour_info=info
        )

    yield Frames(len(order), read)
