"""DICOM images and dose grids, through pydicom. The display window is not applied."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.scientific.dicom_pixels import DicomFile
from wassimg.reading.scientific.dicom_places import Plane, located, volumes_of
from wassimg.reading.stored import Frames, Samples, StoredImage, check_frames, check_size, no_data_note


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    file = DicomFile(stream, options)
    if not file.has_pixels:
        raise InputError(
            "is DICOM without pixels, such as a plan, or is cut short", "name an image or a dose"
        )
    check_size(file.header.Rows, file.header.Columns, options)

    def read(frame: int) -> StoredImage:
        return located(stored_plane(file, frame), Plane(file.header, frame))

    if options.volume:
        check_frames(file.frames)
        planes = [Plane(file.header, frame) for frame in range(file.frames)]
        yield volumes_of(planes, lambda frame: stored_plane(file, frame), options)
    else:
        yield Frames(file.frames, read, may_be_volume=True)


def stored_plane(file: DicomFile, frame: int) -> StoredImage:
    from pydicom import pixels

    if "MOSAIC" in (file.header.get("ImageType") or ()):
        raise InputError(
            "is a mosaic, whose tiles are the slices of a volume", "convert it to NIfTI with dcm2niix"
        )
    header, samples = file.header, file.samples(frame)
    if header.PhotometricInterpretation == "PALETTE COLOR":
        colour = pixels.apply_color_lut(samples, header)[..., :3]
        return StoredImage(colour, np.iinfo(colour.dtype).max, indices=samples)
    bits = None if samples.dtype.kind == "f" else int(header.BitsStored)
    hidden = _padding(samples, header)
    rescale = Plane(header, frame).group("PixelValueTransformationSequence")
    stored = StoredImage(
        np.atleast_3d(samples),
        white=bits and 2 ** (bits - (samples.dtype.kind == "i")) - 1,
        hidden=hidden,
        min_is_white=header.PhotometricInterpretation == "MONOCHROME1",
        notes=no_data_note(hidden, "are padding"),
        scale=float(header.get("DoseGridScaling") or rescale.get("RescaleSlope") or 1),
        offset=float(rescale.get("RescaleIntercept") or 0),
        bits=bits,
    )
    if header.get("ModalityLUTSequence"):  # it stands in place of any rescaling
        values = pixels.apply_modality_lut(samples, header).astype(np.float64)
        white = 2 ** header.ModalityLUTSequence[0].LUTDescriptor[2] - 1 if stored.min_is_white else None
        return replace(stored, colour=values[..., None], white=white, indices=samples, scale=1.0, offset=0.0)
    return stored


def _padding(samples: Samples, header: Any) -> Samples | None:
    prefix = {"f4": "Float", "f8": "DoubleFloat"}.get(samples.dtype.str[1:], "")
    given = [header.get(f"{prefix}PixelPadding{part}") for part in ("Value", "RangeLimit")]
    if given[0] is None or samples.ndim != 2:
        return None
    # Writers often store these with the wrong sign, or with none that can be told.
    ends = [
        int.from_bytes(end, "little") if isinstance(end, bytes) else end for end in given if end is not None
    ]
    limits = np.array(ends).astype(
        samples.dtype if prefix else f"{samples.dtype.kind}{max(samples.itemsize, 2)}"
    )
    if np.isnan(limits).any():
        return np.isnan(samples)
    return (limits.min() <= samples) & (samples <= limits.max())
