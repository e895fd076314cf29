"""TIFF, all through tifffile: it keeps every depth, and unlike libtiff writes nothing to stderr."""

import math
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.decoding import logged_errors
from wassimg.reading.fields import choose
from wassimg.reading.pictures.tiff_metadata import band_name, band_scaling, located
from wassimg.reading.stored import Samples, StoredImage, check_size, chosen_frame, has_value, no_data_note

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
        all_pages, pages = pages, [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
        layers = [(page, layer) for page in pages for layer in range(page.imagedepth)]
        page, layer = layers[chosen_frame(len(layers), options)]
        check_size(page.imagelength, page.imagewidth, options)
        _check_encoding(page)
        _check_complete(
            page, file.filehandle.size, may_be_sparse=page.is_geotiff or "GDAL_NODATA" in page.tags
        )
        # Unsqueezed, the axes are planes, layers, rows, columns and samples; planes or samples is 1.
        stored = page.asarray(squeeze=False, maxworkers=1)[:, layer]
        samples = stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, 2)
        stored = _interpret(page, samples, options)
        if (mask := _mask_of(page, all_pages)) is not None:
            _check_complete(mask, file.filehandle.size, may_be_sparse=pages[0].is_geotiff)
            masked = mask.asarray(squeeze=False, maxworkers=1)[0, 0, ..., 0] == 0
            stored = replace(
                stored,
                hidden=masked if stored.hidden is None else masked | stored.hidden,
                notes=stored.notes + no_data_note(masked, "are masked"),
            )
        stored = located(stored, file, page)
        notes = stored.notes
        if logged_errors():
            notes += ("some of its tags or pages are damaged, and were passed over",)
        if len(layers) == 1 and _declares_stack(file):
            notes += ("is a stack stored as a single page, so only its first frame can be read",)
        return replace(stored, frames=len(layers), notes=notes)


def _mask_of(page: Any, pages: list[Any]) -> Any:
    """A mask follows its page, perhaps after reduced copies."""
    for later in pages[pages.index(page) + 1 :]:
        if not (later.is_mask or later.is_reduced):
            break
        if later.is_mask and not later.is_reduced and later.shaped[2:4] == page.shaped[2:4]:
            return later
    return None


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


def _check_complete(page: Any, file_size: int, *, may_be_sparse: bool) -> None:
    """tifffile would fill the strips or tiles that are missing with black."""
    segments = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(segments) < math.prod(page.chunked) or any(
        offset + length > file_size or not (may_be_sparse or (offset and length))
        for offset, length in segments
    ):
        raise ValueError("part of the pixel data is missing")


def _interpret(page: Any, samples: Samples, options: ReadOptions) -> StoredImage:
    channels = _COLOUR_CHANNELS[page.photometric]
    colour, extras = samples[..., :channels], samples[..., channels:]
    white = None if samples.dtype.kind == "f" else 2 ** (page.bitspersample - (samples.dtype.kind == "i")) - 1
    notes: list[str] = []

    # Writers that leave a single extra channel undeclared mean alpha by it.
    roles = page.extrasamples or ((_PLAIN_ALPHA,) if extras.shape[2] == 1 else ())
    alpha_at = next((i for i, role in enumerate(roles) if role in (_ASSOCIATED_ALPHA, _PLAIN_ALPHA)), None)
    alpha = None if alpha_at is None else extras[..., alpha_at]
    band, unused = 0, extras.shape[2] - (alpha is not None)
    if unused and channels == 1 and options.field is not None:
        bands = [i for i in range(samples.shape[2]) if i - 1 != alpha_at]
        band = bands[choose([band_name(page, i) for i in bands], options.field, "band")]
        colour = samples[..., band : band + 1]
    elif unused:
        notes.append(
            f"{unused} of its {samples.shape[2]} channels are neither colour nor alpha, and were left out"
            + ("; --field N picks another" if channels == 1 else "")
        )

    hidden = _without_data(page, colour)
    notes += no_data_note(hidden)
    scale, offset = band_scaling(page, band) if channels == 1 else (1.0, 0.0)

    indices, bits = None, page.bitspersample
    if page.photometric == _PALETTE:
        palette, palette_white = _palette(page)
        indices = colour[..., 0].astype(np.uint16)
        colour = palette[indices]
        if not options.raw:
            scale, offset, bits = 1.0, 0.0, palette_white.bit_length()
            if (palette != palette[:, :1]).any():
                notes.append("was read as the brightness of its palette's colours; --raw reads the indices")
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
        indices=indices,
        scale=scale,
        offset=offset,
        bits=bits,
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
    hidden = np.asarray(has_value(colour, float(marker.replace(",", "."))).all(axis=2))
    return hidden if hidden.any() else None
