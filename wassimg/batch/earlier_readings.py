"""Which results still stand that were stored before files brought coordinates, masks and markers."""

import math
from typing import Any

from wassimg.batch.parcels import Parcel
from wassimg.errors import InputError
from wassimg.options import CompareOptions
from wassimg.placing import lay_out
from wassimg.reading import NamedBytes, load_image
from wassimg.reading.formats import HEAD_BYTES, identify

_CORRECTED_FORMATS = ("TIFF", "text", "DICOM")  # the last was read if it was a TIFF as well


def still_stands(record: dict[str, Any], parcels: tuple[Parcel, ...], options: CompareOptions) -> bool:
    """Each correction changes an image's shape, its total, the order of its pixels or its place."""
    files = [parcel.content for parcel in parcels if isinstance(parcel.content, NamedBytes)]
    try:
        if not any(identify(file.data[:HEAD_BYTES])[0] in _CORRECTED_FORMATS for file in files):
            return True
        source, target = (load_image(file, options.reading) for file in files)
        if lay_out(source, target, options).alignment != "side":
            return False
    except InputError:
        return False
    for role, image in (("source", source), ("target", target)):
        total = record[f"{role}_mass"] or math.inf
        if list(image.shape) != record[f"{role}_shape"] or not math.isclose(
            image.total, total, rel_tol=1e-13
        ):
            return False
    # Two images that are turned over alike, each within the same box, stay as far apart.
    flips = {image.coordinates.flips if image.coordinates else (False, False) for image in (source, target)}
    return flips == {(False, False)} or (len(flips) == 1 and source.shape == target.shape)
