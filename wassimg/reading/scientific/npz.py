"""NumPy's .npz archives."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.axes import unread_axes
from wassimg.reading.fields import choose
from wassimg.reading.scientific.variables import is_plane
from wassimg.reading.stored import Frames


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    with zipfile.ZipFile(stream) as archive:
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as content:
                    headers[member.removesuffix(".npy")] = arrays.read_header(content)[:2]
        if not headers:
            raise InputError(
                "is a ZIP archive without arrays (such as .xlsx)", "unpack it, or save it as CSV"
            )
        numeric = [
            name for name, (shape, dtype) in headers.items() if len(shape) > 1 and dtype.kind in "biuf"
        ]
        planes = [name for name in numeric if is_plane(headers[name][0]) or name == options.field]
        names = planes or numeric or [*headers]
        name = names[choose(names, options.field, "array")]
        with archive.open(name + ".npy") as content:
            frames = arrays.frames_in(content, options, is_field=True)
            others = [
                other for other, (shape, _) in headers.items() if other != name and math.prod(shape) > 1
            ]
            yield frames._replace(
                read=lambda k: unread_axes(replace(frames.read(k), has_fields=True), others)
            )
