"""TIFF, all through tifffile: it keeps every depth, and unlike libtiff writes nothing to stderr."""

import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.decoding import logged_errors
from wassimg.reading.stored import Samples, StoredImage, check_size, chosen_frame

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_COLOUR_CHANNELS = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _YCBCR: 3}
_ASSOCIATED_ALPHA, _PLAIN_ALPHA = 1, 2
_JPEG_COMPRESSIONS = (6, 7, 33007, 34892)
_REMEDY = "save it as a gray or RGB TIFF with LZW or no compression"


def decode(stream: BinaryIO, options: ReadOptions) -> StoredImage:
    import tifffile

    # With these flags off, every page is parsed in full and stands for itself.
    with tifffile.TiffFile(stream, name="TIFF", is_lsm=False, is_ndpi=False, is_scanimage=False) as file:
        pages: list[Any] = list(file.pages)
        if not pages:
            raise ValueError("no pages")
        pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
        layers = [(page, layer) for page in pages for layer in range(page.imagedepth)]
        page, layer = layers[chosen_frame(len(layers), options)]
        check_size(page.imagelength, page.imagewidth, options)
        _check_encoding(page)
        _check_complete(page, file.filehandle.size)
        # Unsqueezed, the axes are planes, layers, rows, columns and samples; planes or samples is 1.
        stored = page.asarray(squeeze=False, maxworkers=1)[:, layer]
        samples = stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, 2)
        stored = _interpret(page, samples)
        notes = stored.notes
        if logged_errors():
            notes += ("some of its tags or pages are damaged, and were passed over",)
        if len(layers) == 1 and _declares_stack(file):
            notes += ("is a stack stored as a single page, so only its first frame can be read",)
        return replace(stored, frames=len(layers), notes=notes)


def _declares_stack(file: Any) -> bool:
    """ImageJ and tifffile can store further frames without a page for each."""
    imagej_frames = (file.imagej_metadata or {}).get("images", 1)
    return imagej_frames > 1 or any(series.get("truncated") for series in file.shaped_metadata or ())


def _check_encoding(page: Any) -> None:
    import tifffile

    def refuse(kind: str) -> InputError:
        return InputError(f"is a TIFF with {kind}, which is not read; {_REMEDY}")

    if page.photometric not in _COLOUR_CHANNELS:
        raise refuse(f"colour model {getattr(page.photometric, 'name', page.photometric)}")
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        raise refuse(f"compression {getattr(page.compression, 'name', page.compression)}")
    if page.dtype is None or page.dtype.kind not in "biuf" or not isinstance(page.bitspersample, int):
        raise refuse(f"complex or unusual samples ({page.bitspersample} bits)")
    if page.samplesperpixel < _COLOUR_CHANNELS[page.photometric]:
        raise refuse("too few channels for its colour model")
    if page.photometric == _CMYK and page.tags.valueof("InkSet", 1) != 1:
        raise refuse("inks other than CMYK")
    if page.photometric == _YCBCR and (page.compression not in _JPEG_COMPRESSIONS or page.planarconfig != 1):
        raise refuse("YCbCr colour outside interleaved JPEG compression")
    if page.predictor != 1 and page.bitspersample not in (8, 16, 24, 32, 64):
        raise refuse(f"a predictor on {page.bitspersample}-bit samples")


def _check_complete(page: Any, file_size: int) -> None:
    """tifffile would fill the strips or tiles that are missing with black."""
    segments = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    may_be_sparse = page.is_geotiff or "GDAL_NODATA" in page.tags
    if len(segments) < math.prod(page.chunked) or any(
        offset + length > file_size or not (may_be_sparse or (offset and length))
        for offset, length in segments
    ):
        raise ValueError("part of the pixel data is missing")


def _interpret(page: Any, samples: Samples) -> StoredImage:
    channels = _COLOUR_CHANNELS[page.photometric]
    colour, extras = samples[..., :channels], samples[..., channels:]
    white = None if samples.dtype.kind == "f" else 2 ** (page.bitspersample - (samples.dtype.kind == "i")) - 1
    notes = []

    # Writers that leave a single extra channel undeclared mean alpha by it.
    roles = page.extrasamples or ((_PLAIN_ALPHA,) if extras.shape[2] == 1 else ())
    alpha_at = next((i for i, role in enumerate(roles) if role in (_ASSOCIATED_ALPHA, _PLAIN_ALPHA)), None)
    alpha = None if alpha_at is None else extras[..., alpha_at]
    if unused := extras.shape[2] - (alpha is not None):
        notes.append(
            f"{unused} of its {samples.shape[2]} channels are neither colour nor alpha, and were left out"
        )

    hidden = _without_data(page, colour)
    if hidden is not None:
        notes.append(f"{hidden.sum():,} pixels have its no-data value, and were left empty")

    if page.photometric == _PALETTE:
        palette, palette_white = _palette(page)
        colour = palette[colour[..., 0].astype(np.uint16)]
        if alpha is not None:
            alpha = alpha * (palette_white / (white or 1))
        white = palette_white

    return StoredImage(
        colour,
        white,
        alpha,
        hidden,
        premultiplied=alpha_at is not None and roles[alpha_at] == _ASSOCIATED_ALPHA,
        # tifffile reports a missing tag as min-is-white, which is the convention only for fax images.
        min_is_white=page.photometric == _MIN_IS_WHITE and (white == 1 or 262 in page.tags),
        orientation=int(page.tags.valueof("Orientation", 1)),
        notes=tuple(notes),
    )


def _palette(page: Any) -> tuple[Samples, int]:
    """The colours and their white. Writers often store 8-bit colours unscaled, or only shifted."""
    palette = page.colormap.T
    if palette.max() < 256:
        return palette, 255
    return (palette, 65535) if (palette % 256).any() else (palette // 256, 255)


def _without_data(page: Any, colour: Samples) -> Samples | None:
    """The pixels that a GeoTIFF marks as having no data, which map viewers show as transparent."""
    marker = page.tags.valueof("GDAL_NODATA")
    if marker is None:
        return None
    value = float(marker.replace(",", "."))
    hidden = np.asarray((np.isnan(colour) if math.isnan(value) else colour == value).all(axis=2))
    return hidden if hidden.any() else None
