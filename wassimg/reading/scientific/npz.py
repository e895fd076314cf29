"""NumPy's .npz archives."""

import math
import zipfile
from typing import BinaryIO

from numpy.lib import format as npy

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.fields import choose
from wassimg.reading.scientific.variables import is_plane
from wassimg.reading.stored import StoredImage, check_bulk


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    with zipfile.ZipFile(stream) as archive:
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as content:
                    headers[member.removesuffix(".npy")] = arrays.read_header(content)
        if not headers:
            raise InputError("is a ZIP archive without arrays (such as .xlsx); unpack it, or save it as CSV")
        numeric = [
            name for name, (shape, dtype) in headers.items() if len(shape) > 1 and dtype.kind in "biuf"
        ]
        planes = [name for name in numeric if is_plane(headers[name][0]) or name == options.field]
        names = planes or numeric or [*headers]
        name = names[choose(names, options.field, "array")]
        shape, dtype = headers[name]
        arrays.check_layout(shape, dtype, options)
        check_bulk(math.prod(shape), options)
        with archive.open(name + ".npy") as content:
            return arrays.to_stored(npy.read_array(content, allow_pickle=False), options)
