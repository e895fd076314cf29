"""TIFF, all through tifffile: it keeps every depth, and unlike libtiff writes nothing to stderr."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np
import tifffile

from wassimg.errors import InputError, Message, Messages
from wassimg.options import Field, ReadOptions
from wassimg.reading.decoding import logged_errors
from wassimg.reading.fields import choose
from wassimg.reading.pictures.tiff_metadata import (
    band_name,
    band_scaling,
    declares_channels,
    imagej_values,
    located,
    ome_images,
)
from wassimg.reading.pictures.tiff_stacks import ABSENT, arranged, series_in, stacked
from wassimg.reading.stored import (
    PALETTE_NOTE,
    Frames,
    Samples,
    StoredImage,
    check_bulk,
    check_shape,
    check_size,
    has_value,
    no_data_note,
)

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_COLOUR_CHANNELS = {_MIN_IS_WHITE: 1, _MIN_IS_BLACK: 1, _RGB: 3, _PALETTE: 1, _CMYK: 4, _YCBCR: 3}
_ASSOCIATED_ALPHA, _PLAIN_ALPHA = 1, 2
_JPEG_COMPRESSIONS = (6, 7, 33007, 34892)
_DAMAGED = Message("damaged tags", "some of its tags or pages are damaged, and were passed over")
_REMEDY = "save it as a gray or RGB TIFF with LZW or no compression"


@contextmanager
def open_frames(stream: BinaryIO, options: ReadOptions) -> Iterator[Frames]:
    # With these flags off, every page is parsed in full and stands for itself, and no other file is opened.
    flags: dict[str, Any] = dict.fromkeys(("is_lsm", "is_ndpi", "is_scanimage", "_multifile"), False)
    with tifffile.TiffFile(stream, name="TIFF", **flags) as file:
        planes = _Planes(file, options)
        if options.volume and planes.are_bands:
            yield Frames(1, lambda _: planes.bands_as_volume())
            return
        found = arranged(planes.series, len(planes), options)
        read = planes.volume if options.volume else planes.picture
        yield Frames(
            len(found.frames),
            lambda k: read(found.frames[k], found.has_fields),
            not options.volume,
            found.axes,
        )


class _Planes:
    """The pictures in a file: its pages other than masks and reduced copies, and the layers of deep pages."""

    def __init__(self, file: Any, options: ReadOptions) -> None:
        self._file, self._options = file, options
        listed: list[Any] = list(file.pages)
        if not listed:
            raise ValueError("no pages")
        self.pages = [page for page in listed if not (page.is_reduced or page.is_mask)] or listed
        self._masks = _masks_of(listed)
        self._starts = np.cumsum([0, *(page.imagedepth for page in self.pages)])
        self._decoded = lru_cache(maxsize=1)(self._decode) if len(self) > len(self.pages) else self._decode
        self._notes: Messages = ()
        if logged_errors():
            self._notes += (_DAMAGED,)
        if len(self) == 1 and _declares_stack(file):
            cause = "is a stack stored as a single page, so only its first frame can be read"
            self._notes += (Message("single page", cause),)
        # Parsing the series takes long in a large file, and the first plane is the first of any.
        asks_for_more = options.volume or options.select or (options.field, options.frame) != (None, None)
        needs_series = len(self) > 1 and (asks_for_more or declares_channels(file, self.pages[0]))
        self.series = series_in(file, self.pages, len(self)) if needs_series else []
        if options.volume and file.is_ome and all(one.is_guessed for one in self.series):
            cause = "does not say in which order its planes are, so all were taken for slices"
            remedy = "if it has several times or channels, save its whole set as one file"
            self._notes += (Message("unknown order", cause, remedy),)
        self._ome = {int(plane): one.ome for one in self.series if one.ome for plane in one.planes.flat}

    def __len__(self) -> int:
        return int(self._starts[-1])

    @property
    def are_bands(self) -> bool:
        """Writers store a stack of three or four slices, and GDAL any stack, as the bands of one page."""
        page = self.pages[0]
        is_colour = page.photometric != _MIN_IS_BLACK and page.planarconfig == 1
        return len(self) == 1 and page.samplesperpixel > 1 and not is_colour

    def picture(self, plane: Any, has_fields: bool) -> StoredImage:
        stored = self._read(int(plane), replace(self._options, field=None) if has_fields else self._options)
        return self._finished(replace(stored, has_fields=has_fields or stored.has_fields), int(plane))

    def volume(self, planes: Samples, has_fields: bool) -> StoredImage:
        page = self._page_of(planes[0])
        if len(self) == 1:
            raise InputError("has a single page, and is no volume", option="leave out --volume")
        shapes = {self._page_of(plane).shaped[2:] for plane in planes}
        if len(shapes) > 1:
            raise InputError(
                "has pages of different sizes, which make no volume", option="leave out --volume"
            )
        check_shape((len(planes), page.imagelength, page.imagewidth), self._options)
        options = replace(self._options, field=None) if has_fields else self._options
        stored = stacked([self._read(plane, options) for plane in planes])
        return self._finished(replace(stored, has_fields=has_fields or stored.has_fields), int(planes[0]))

    def bands_as_volume(self) -> StoredImage:
        page = self.pages[0]
        check_shape((page.samplesperpixel, page.imagelength, page.imagewidth), self._options)
        colour = np.moveaxis(self._samples(0), 2, 0)[..., None]
        scale, offset = band_scaling(page, 0)
        stored = StoredImage(
            colour, _white(page), hidden=_without_data(page, colour), scale=scale, offset=offset
        )
        return self._finished(stored, 0)

    def _page_of(self, plane: int) -> Any:
        if plane == ABSENT:
            cause = "lacks a plane of this frame, which is in another file or was never recorded"
            raise InputError(cause, "save its whole set as one file", option="pick another with --frame")
        return self.pages[int(np.searchsorted(self._starts, plane, "right")) - 1]

    def _decode(self, page: Any) -> Samples:
        """Unsqueezed, the axes are planes, layers, rows, columns and samples; planes or samples is 1."""
        check_size(page.imagelength, page.imagewidth, self._options)
        if page.imagedepth > 1 or page.samplesperpixel > 4:
            check_bulk(math.prod(page.shaped), self._options)
        is_map = page.is_geotiff or self.pages[0].is_geotiff or "GDAL_NODATA" in page.tags
        _check_complete(page, self._file.filehandle.size, may_be_sparse=is_map)
        return page.asarray(squeeze=False, maxworkers=1)

    def _samples(self, plane: int) -> Samples:
        page = self._page_of(plane)
        _check_encoding(page)
        stored = self._decoded(page)[:, plane - self._starts[self._starts <= plane][-1]]
        return stored[0] if len(stored) == 1 else np.moveaxis(stored[..., 0], 0, 2)

    def _read(self, plane: int, options: ReadOptions) -> StoredImage:
        page = self._page_of(plane)
        stored = imagej_values(_interpret(page, self._samples(plane), options), self._file)
        # For a fourth channel of any array, tifffile declares alpha.
        is_guess = stored.alpha is not None and not stored.premultiplied
        stored = replace(stored, is_array=is_guess and (self._file.is_shaped or not page.extrasamples))
        if (mask := self._masks.get(page.index)) is None:
            return stored
        masked = self._decode(mask)[0, 0, ..., 0] == 0
        return replace(stored, hidden=masked if stored.hidden is None else masked | stored.hidden)

    def _finished(self, stored: StoredImage, plane: int) -> StoredImage:
        page, first = self._page_of(plane), self.pages[0]
        ome = self._ome.get(plane) or ome_images(first, [None])[0]
        reason = "are masked" if page.index in self._masks else "have its no-data value"
        stored = located(stored.noting(*no_data_note(stored.hidden, reason)), self._file, page, first, ome)
        is_calibrated = self._file.is_imagej and stored.coordinates is not None
        is_arranged = bool(self.series) and (self._file.is_ome or self._file.is_micromanager)
        stored = replace(stored, is_described=is_calibrated or is_arranged)
        return stored.noting(*dict.fromkeys(self._notes + ((_DAMAGED,) if logged_errors() else ())))


def _masks_of(pages: list[Any]) -> dict[int, Any]:
    """By the index of the page that each one masks. A mask follows its page, perhaps after reduced copies."""
    masks: dict[int, Any] = {}
    owner = None
    for page in pages:
        if not (page.is_mask or page.is_reduced):
            owner = page
        elif owner is not None and not page.is_reduced and page.shaped[2:4] == owner.shaped[2:4]:
            masks.setdefault(owner.index, page)
    return masks


def _declares_stack(file: Any) -> bool:
    """ImageJ and tifffile can store further frames without a page for each."""
    imagej_frames = (file.imagej_metadata or {}).get("images", 1)
    return imagej_frames > 1 or any(series.get("truncated") for series in file.shaped_metadata or ())


def _check_encoding(page: Any) -> None:
    def refuse(kind: str) -> InputError:
        return InputError(f"is a TIFF with {kind}, which is not read", _REMEDY)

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
    white = _white(page)
    notes: list[Message] = []

    # Writers that leave a single extra channel undeclared mean alpha by it.
    roles = page.extrasamples or ((_PLAIN_ALPHA,) if extras.shape[2] == 1 else ())
    alpha_at = next((i for i, role in enumerate(roles) if role in (_ASSOCIATED_ALPHA, _PLAIN_ALPHA)), None)
    alpha = None if alpha_at is None else extras[..., alpha_at]
    band, unused = 0, extras.shape[2] - (alpha is not None)
    is_named = page.photometric == _RGB and _names_a_band(page, options.field, range(3, 3 + unused))
    has_fields = options.field is not None and (unused > 0 if channels == 1 else is_named)
    if has_fields:
        bands = [i for i in range(samples.shape[2]) if i - channels != alpha_at]
        band = bands[choose([band_name(page, i) for i in bands], options.field, "band")]
        colour = samples[..., band : band + 1]
    elif unused and options.field is None:
        cause = f"of its {samples.shape[2]} channels are neither colour nor alpha, and were left out"
        notes.append(Message("unused channels", cause, "--field N picks another", tally=unused))
    if page.photometric == _RGB and options.field is None and page.is_geotiff:
        cause = "its first three bands were read as red, green and blue"
        notes.append(Message("bands as colours", cause, "--field N picks one band"))

    hidden = _without_data(page, colour)
    scale, offset = band_scaling(page, band) if colour.shape[2] == 1 else (1.0, 0.0)

    indices, bits = None, page.bitspersample
    if page.photometric == _PALETTE:
        palette, palette_white = _palette(page)
        indices = colour[..., 0].astype(np.uint16)
        colour = palette[indices]
        if not options.raw:
            scale, offset, bits = 1.0, 0.0, palette_white.bit_length()
            if (palette != palette[:, :1]).any():
                notes.append(PALETTE_NOTE)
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
        has_fields=has_fields,
        colour_info={"icc_profile": page.tags.valueof("InterColorProfile")},
    )


def _white(page: Any) -> int | None:
    return None if page.dtype.kind == "f" else 2 ** (page.bitspersample - (page.dtype.kind == "i")) - 1


def _names_a_band(page: Any, field: Field | None, further: range) -> bool:
    """Whether the field is a band's own name, or the number of one beyond the colours."""
    names = [band_name(page, band).casefold() for band in range(page.samplesperpixel)]
    text = str(field).casefold()
    return text in names or (text.isdecimal() and int(text) in further)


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
    hidden = np.asarray(has_value(colour, float(marker.replace(",", "."))).all(axis=-1))
    return hidden if hidden.any() else None
