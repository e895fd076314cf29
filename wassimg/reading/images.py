"""Any image to a density: picks the decoder, then applies the rules of brightness."""

import importlib
import os
import sys
from dataclasses import replace
from typing import BinaryIO, TypeAlias

from numpy.typing import ArrayLike
from PIL import Image

from wassimg.measures import Density
from wassimg.options import ReadOptions
from wassimg.reading.brightness import to_density
from wassimg.reading.decoding import decoding
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.pictures import pillow
from wassimg.reading.sources import NamedBytes, errors_named, open_source, source_name
from wassimg.reading.stored import StoredImage

ImageLike: TypeAlias = str | os.PathLike | NamedBytes | Image.Image | ArrayLike

_DEFAULT_OPTIONS = ReadOptions()


def load_image(image: ImageLike, options: ReadOptions = _DEFAULT_OPTIONS, name: str = "image") -> Density:
    """The mass on each pixel of a file, an array or a PIL image, scaled to sum to 1.

    `name` is what messages call an array or PIL image; a file goes by its own name.
    Raises `InputError` for anything that cannot be read with certainty.
    """
    if isinstance(image, str | os.PathLike | NamedBytes):
        name = source_name(image)
    with errors_named(name):
        if isinstance(image, str | os.PathLike | NamedBytes):
            with open_source(image) as stream:
                stored = _from_stream(stream, options)
        elif isinstance(image, Image.Image):
            stored = _from_pil_image(image, options)
        else:
            stored = _from_array(image, options)
        notes = stored.notes
        if stored.frames > 1 and options.frame is None:
            notes += (f"has {stored.frames} frames, and the first was read; --frame N picks another",)
        return to_density(replace(stored, notes=tuple(f"{name}: {note}" for note in notes)), options, name)


def _from_stream(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    format_name, module = identify(stream.read(HEAD_BYTES))
    stream.seek(0)
    decoder = importlib.import_module(f"wassimg.reading.{module}")
    if format_name == "text":
        return decoder.decode(stream, options)
    with decoding(format_name):
        if format_name == "gzip":
            return decoder.decode_with(_from_stream, stream, options)
        if decoder is pillow:
            return pillow.to_stored(pillow.open_as(format_name, stream), options)
        return decoder.decode(stream, options)


def _from_array(values: ArrayLike, options: ReadOptions) -> StoredImage:
    xarray = sys.modules.get("xarray")  # whoever passes one of its objects has imported it
    if xarray and isinstance(values, xarray.DataArray | xarray.Dataset):
        from wassimg.reading.scientific import data_arrays

        return data_arrays.to_stored(values, options)
    from wassimg.reading import arrays

    return arrays.to_stored(values, options)


def _from_pil_image(image: Image.Image, options: ReadOptions) -> StoredImage:
    stream = getattr(image, "fp", None)
    undecoded = getattr(image, "tile", None) and stream is not None and not getattr(stream, "closed", False)
    if stream is not None and undecoded and image.format in ("PNG", "TIFF", "PPM") and image.tell() == 0:
        # Pillow would cut some of these to 8 bits, and the file behind the image is still at hand.
        position = stream.tell()
        try:
            stream.seek(0)
            return _from_stream(stream, options)
        finally:
            stream.seek(position)
    with decoding("PIL image"):
        return pillow.borrow(image, options)
