"""DICOM images and dose grids, through pydicom. The display window is not applied."""

import io
import zlib
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Coordinates
from wassimg.options import ReadOptions
from wassimg.reading.axes import header_slack
from wassimg.reading.decoding import optional_library
from wassimg.reading.stored import Samples, StoredImage, check_bulk, check_size, chosen_frame, no_data_note

_DEFLATED = b"1.2.840.10008.1.2.1.99"
_META_START = 144  # after the preamble, and the element that gives the length of the rest
_SPACINGS = ("PixelSpacing", "ImagePlanePixelSpacing", "ImagerPixelSpacing", "NominalScannedPixelSpacing")
# pydicom needs further packages for these: 12-bit and lossless JPEG, and JPEG-LS.
_CODECS = {f"1.2.840.10008.1.2.4.{n}": "jpeg8" if n < 80 else "jpegls" for n in (51, 57, 70, 80, 81)}
_AXIAL = (1, 0, 0, 0, 1, 0)


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    pydicom = optional_library("pydicom", "DICOM")
    pixels = optional_library("pydicom.pixels", "DICOM")
    content = stream.read()
    _check_deflated(content, options)
    data = pydicom.dcmread(io.BytesIO(content))
    if not any(key in data for key in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
        raise InputError("is DICOM without pixels, such as a plan, or is cut short; name an image or a dose")
    check_size(data.Rows, data.Columns, options)
    frames = int(data.get("NumberOfFrames") or 1)
    frame = chosen_frame(frames, options)
    syntax = data.file_meta.TransferSyntaxUID
    if syntax in _CODECS and data.SamplesPerPixel == 1:
        samples = _decompressed(
            pydicom.encaps.get_frame(data.PixelData, frame, number_of_frames=frames), data
        )
    elif pixels.get_decoder(syntax).is_available:
        samples = pixels.pixel_array(data, index=frame)
    else:
        raise InputError(f"is DICOM in {syntax.name}, which needs a decoder; pip install python-gdcm")

    if data.PhotometricInterpretation == "PALETTE COLOR":
        colour = pixels.apply_color_lut(samples, data)[..., :3]
        stored = StoredImage(colour, np.iinfo(colour.dtype).max, indices=samples)
    else:
        stored = _gray_or_colour(samples, data, frame)
        if data.get("ModalityLUTSequence"):
            values = pixels.apply_modality_lut(samples, data).astype(np.float64)
            stored = replace(stored, colour=values[..., None], white=None, indices=samples)
    return replace(stored, frames=frames, coordinates=_coordinates(data, frame))


def _check_deflated(content: bytes, options: ReadOptions) -> None:
    """pydicom inflates such a file whole before it tells anything."""
    end = _META_START + int.from_bytes(content[_META_START - 4 : _META_START], "little")
    if _DEFLATED not in content[_META_START:end]:
        return
    inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    for start in range(end, len(content), 1 << 14):
        size += len(inflater.decompress(content[start : start + (1 << 14)]))
    check_bulk(size, options)


def _decompressed(codestream: bytes, data: Any) -> Samples:
    import imagecodecs

    decode = getattr(imagecodecs, _CODECS[data.file_meta.TransferSyntaxUID] + "_decode")
    size = 1 if data.BitsStored <= 8 else 2
    samples = decode(codestream, out=np.empty((data.Rows, data.Columns), f"u{size}"))  # refuses another size
    if data.PixelRepresentation == 0:
        return samples
    unused = 8 * size - data.BitsStored  # these codecs know no sign
    return (samples << unused).view(f"i{size}") >> unused


def _gray_or_colour(samples: Samples, data: Any, frame: int) -> StoredImage:
    bits = None if samples.dtype.kind == "f" else int(data.BitsStored)
    hidden = None
    if (padding := data.get("PixelPaddingValue")) is not None and samples.ndim == 2:
        limit = data.get("PixelPaddingRangeLimit")
        low, high = sorted((padding, padding if limit is None else limit))
        hidden = (low <= samples) & (samples <= high)
    rescale = _of_frame(data, frame, "PixelValueTransformationSequence")
    return StoredImage(
        np.atleast_3d(samples),
        white=bits and 2 ** (bits - (samples.dtype.kind == "i")) - 1,
        hidden=hidden,
        min_is_white=data.PhotometricInterpretation == "MONOCHROME1",
        notes=no_data_note(hidden, "are padding"),
        scale=float(data.get("DoseGridScaling") or rescale.get("RescaleSlope") or 1),
        offset=float(rescale.get("RescaleIntercept") or 0),
        bits=bits,
    )


def _of_frame(data: Any, frame: int, sequence: str) -> Any:
    """An enhanced file keeps attributes in groups, for each frame or for all."""
    for groups, index in (("PerFrameFunctionalGroupsSequence", frame), ("SharedFunctionalGroupsSequence", 0)):
        if index < len(data.get(groups) or ()) and (items := data.get(groups)[index].get(sequence)):
            return items[0]
    return data


def _coordinates(data: Any, frame: int) -> Coordinates | None:
    """In the image's own plane: x along its rows, and y down its columns."""
    measures = _of_frame(data, frame, "PixelMeasuresSequence")
    spacing = next(filter(None, map(measures.get, _SPACINGS)), None)
    if spacing is None:
        return None
    height, width = np.resize(np.array(spacing, np.float64), 2).tolist()  # between rows, then between columns
    if not (0 < width < np.inf and 0 < height < np.inf):
        return None
    shape = data.Rows, data.Columns
    position = _of_frame(data, frame, "PlanePositionSequence").get("ImagePositionPatient")
    if not position:
        return Coordinates((width, height), unit="mm", slack=header_slack((0, 0), (width, height), shape))
    cosines = _of_frame(data, frame, "PlaneOrientationSequence").get("ImageOrientationPatient") or _AXIAL
    directions = np.array(cosines, np.float64).reshape(2, 3)
    x, y = (directions @ np.array(position, np.float64)).tolist()  # of the first pixel's centre
    rounded = tuple((directions.ravel().round(4) + 0.0).tolist())
    reference = data.get("FrameOfReferenceUID")
    return Coordinates(
        (width, height),
        (x - width / 2, y - height / 2),
        "mm",
        system=f"DICOM:{reference}" if reference else "",
        slack=header_slack((x, y), (width, height), shape),
        turn="" if rounded == _AXIAL else f"oriented as {rounded}",
    )
