"""A pandas DataFrame, which is an array unless `axes` names its columns of coordinates."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any

from wassimg.options import ReadOptions
from wassimg.reading import arrays
from wassimg.reading.axes import unread_axes
from wassimg.reading.doubts import is_long, list_doubt
from wassimg.reading.stored import Frames
from wassimg.reading.tables import text_images
from wassimg.reading.tables.list_doubts import axes_to_suggest


@contextmanager
def open_frames(table: Any, options: ReadOptions) -> Iterator[Frames]:
    is_named = all(isinstance(name, str) for name in table.columns)
    if options.axes:  # as text, it follows the same rules as its file would
        has_header = not all(isinstance(name, Integral) for name in table.columns)
        text = table.to_csv(index=any(table.index.names), header=has_header)
        with text_images.open_frames(io.BytesIO(text.encode()), options) as frames:
            yield frames
        return
    picture = arrays.frames_of(table, options)
    if is_named and is_long(*table.shape) and len(table.columns) > 1:
        doubt = list_doubt(len(table.columns), *axes_to_suggest(list(table.columns)))
        yield picture._replace(read=lambda frame: replace(picture.read(frame), doubt=doubt))
    else:
        names = [str(table.index.name), str(table.columns.name)]
        yield picture._replace(read=lambda frame: unread_axes(picture.read(frame), names))
