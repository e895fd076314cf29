"""HDF5's own specification for images: which end is white, which corner comes first, and palettes."""

from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.options import ReadOptions
from wassimg.reading.scientific.datasets import number_in, text_in
from wassimg.reading.scientific.hdf5_chunks import read_values
from wassimg.reading.stored import GUESSED_COLOUR, PALETTE_NOTE, Frames, Samples, StoredImage, check_bulk

_ORIENTATIONS = {"UR": 2, "LR": 3, "LL": 4}  # as in EXIF, by the corner of the first pixel


def as_shown(frames: Frames, dataset: Any, options: ReadOptions) -> Frames:
    attributes = dataset.attrs
    if text_in(attributes, "CLASS") != "IMAGE":
        return frames
    kind = text_in(attributes, "IMAGE_SUBCLASS")
    palette = _palette(dataset, options) if kind == "IMAGE_INDEXED" else None

    def read(frame: int) -> StoredImage:
        stored = replace(frames.read(frame), is_array=False)
        if stored.coordinates is None:
            stored = replace(stored, orientation=_ORIENTATIONS.get(text_in(attributes, "DISPLAY_ORIGIN"), 1))
        if kind == "IMAGE_TRUECOLOR":  # so its colours are no guess
            return replace(stored, notes=tuple(note for note in stored.notes if note.kind != GUESSED_COLOUR))
        if palette is None or stored.colour.shape[-1] != 1:
            return replace(stored, min_is_white=bool(number_in(attributes, "IMAGE_WHITE_IS_ZERO", 0)))
        indices = stored.colour[..., 0]
        stored = replace(
            stored, colour=palette.take(indices, axis=0, mode="clip"), white=255, indices=indices
        )
        if options.raw or (palette == palette[:, :1]).all():
            return stored
        return stored.noting(PALETTE_NOTE)

    return frames._replace(read=read)


def _palette(dataset: Any, options: ReadOptions) -> Samples | None:
    """The first that it refers to, if that has the usual bytes of red, green and blue."""
    references = np.ravel(dataset.attrs.get("PALETTE", ()))
    if not len(references) or dataset.dtype.kind not in "iu":
        return None
    table = dataset.file[references[0]]
    if table.is_virtual or table.shape[1:] != (3,) or table.dtype != np.uint8:
        return None
    check_bulk(table.size, options)
    return read_values(table, (slice(None), slice(None)), options)
