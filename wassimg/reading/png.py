"""PNG, with libpng for the kinds that Pillow reads inexactly."""

from typing import BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading import pillow
from wassimg.reading.raster import Raster, check_size, chosen_frame, split_alpha

_DEPTH_OFFSET = 24  # of the bit depth and colour type in the header
_GRAY = 0


def decode(stream: BinaryIO, options: ReadOptions) -> Raster:
    image = pillow.open_as("PNG", stream)
    check_size(image.height, image.width, options)
    image.verify()  # decoding alone skips the checksums of the pixel data
    stream.seek(_DEPTH_OFFSET)
    depth, colour_type = stream.read(2)
    image = pillow.open_as("PNG", stream)

    # Pillow cuts 16-bit colour to 8 bits, and scales shallow gray but not its transparent value.
    inexact = depth < 8 and "transparency" in image.info if colour_type == _GRAY else depth == 16
    if not inexact:
        return pillow.to_raster(image, options)

    import imagecodecs

    frames = pillow.frame_count(image)
    if chosen_frame(frames, options) > 0:
        raise InputError(f"only frame 0 of this {depth}-bit animated PNG can be read; save the frame alone")
    orientation = pillow.orientation(image)
    stream.seek(0)
    colour, alpha = split_alpha(imagecodecs.png_decode(stream.read()))
    return Raster(colour, np.iinfo(colour.dtype).max, alpha, orientation=orientation, frames=frames)
