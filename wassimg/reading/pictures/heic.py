"""HEIC, through pillow-heif, which turns the picture the right way up."""

from typing import BinaryIO

import numpy as np

from wassimg.options import ReadOptions
from wassimg.reading.decoding import optional_library
from wassimg.reading.stored import StoredImage, check_size, chosen_frame, split_alpha


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    heif = optional_library("pillow_heif", "HEIC")
    file = heif.open_heif(stream.read(), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    order = sorted(range(len(file)), key=lambda index: index != file.primary_index)  # what viewers show first
    image = file[order[chosen_frame(len(order), options)]]
    check_size(image.size[1], image.size[0], options)
    colour, alpha = split_alpha(np.array(image)[:, : image.size[0]])
    bits = image.info["bit_depth"]
    return StoredImage(
        colour, 2**bits - 1, alpha, premultiplied="a" in image.mode, frames=len(order), bits=bits
    )
