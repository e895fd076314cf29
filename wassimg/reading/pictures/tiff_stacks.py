"""Which planes of a TIFF make up each of its frames, by the series and axes that it declares."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wassimg.errors import InputError
from wassimg.options import Field, ReadOptions
from wassimg.reading.fields import choose
from wassimg.reading.pictures.tiff_metadata import channel_names, ome_images
from wassimg.reading.selection import CHANNELS
from wassimg.reading.stored import Samples, StoredImage

_AXIS_NAMES = {"T": "time", "Z": "z", "C": CHANNELS}


class Series(NamedTuple):
    planes: Samples  # each one's number in the file
    axes: str  # a letter for each
    ome: str = ""  # the XML that describes it


class Arrangement(NamedTuple):
    frames: list[Samples]  # the number of each one's plane, or those of its slices
    axes: tuple[tuple[str, int], ...]  # as in `Frames`
    has_fields: bool  # --field has chosen among channels


def series_in(file: Any, pages: list[Any], planes: int) -> list[Series]:
    """Empty unless the file declares series that are made of its pages."""
    if planes != len(pages) or not (file.is_imagej or file.is_ome or file.is_shaped):
        return []
    try:
        listed = file.series
    except (ValueError, IndexError, KeyError, RuntimeError):  # the pages can be read all the same
        return []
    numbers, found = {page.index: k for k, page in enumerate(pages)}, []
    for series, ome in zip(listed, ome_images(pages[0], listed), strict=True):
        own = [numbers.get(getattr(page, "index", None), -1) for page in series.pages]
        if -1 not in own:
            axes = series.axes[: len(series.axes) - len(pages[own[0]].shape)]
            if len(own) == np.prod(shape := series.shape[: len(axes)]):
                found.append(Series(np.reshape(own, shape), axes, ome))
    return found


def arranged(file: Any, declared: list[Series], planes: int, options: ReadOptions) -> Arrangement:
    """A volume's slices are along the axis that ImageJ or OME call Z, or else along the last but channels."""
    if options.volume:
        declared = [one for one in declared if one.axes] or [Series(np.arange(planes), "Z")]
    with_channels = [one for one in declared if "C" in one.axes and len(one.axes) > options.volume]
    if has_fields := options.field is not None and bool(with_channels):
        declared = [_one_channel(file, one, options.field) for one in with_channels]
    elif not options.volume:  # the frames are the pages, in the file's order
        order = [number for one in declared for number in one.planes.flat]
        declared = declared if order == list(range(planes)) else [Series(np.arange(planes), "I")]
    if options.volume:
        declared = [_with_slices_last(one) for one in declared]
    frames = [
        frame for one in declared for frame in one.planes.reshape(-1, *one.planes.shape[len(one.axes) :])
    ]
    return Arrangement(frames, _named_axes(declared), has_fields)


def _one_channel(file: Any, series: Series, field: Field | None) -> Series:
    axis = series.axes.index("C")
    channel = choose(channel_names(file, series.ome, series.planes.shape[axis]), field, "channel")
    return series._replace(
        planes=np.asarray(series.planes.take(channel, axis)), axes=series.axes.replace("C", "")
    )


def _with_slices_last(series: Series) -> Series:
    """Their axis loses its letter, since it counts no frames."""
    axes = series.axes
    z = axes.index("Z") if "Z" in axes else max(len(axes.rstrip("C")) - 1, 0)
    return series._replace(planes=np.moveaxis(series.planes, z, -1), axes=axes[:z] + axes[z + 1 :])


def _named_axes(declared: list[Series]) -> tuple[tuple[str, int], ...]:
    layouts = {(one.axes, one.planes.shape[: len(one.axes)]) for one in declared}
    if len(layouts) > 1:
        return ()
    [(letters, lengths)] = layouts
    names = [_AXIS_NAMES.get(letter, f"axis{k}") for k, letter in enumerate(letters)]
    return (("series", len(declared)), *zip(names, lengths, strict=True))


def stacked(slices: list[StoredImage]) -> StoredImage:
    first = slices[0]
    kinds = {(one.colour.shape, one.colour.dtype, one.alpha is None, one.indices is None) for one in slices}
    if len(kinds) > 1:
        raise InputError("has pages of different kinds, which make no volume", option="leave out --volume")
    hidden = None
    if any(plane.hidden is not None for plane in slices):
        hidden = np.stack([np.zeros(first.shape, bool) if p.hidden is None else p.hidden for p in slices])

    def of_all(part: str) -> Any:
        return None if getattr(first, part) is None else np.stack([getattr(plane, part) for plane in slices])

    return replace(
        first, colour=of_all("colour"), alpha=of_all("alpha"), indices=of_all("indices"), hidden=hidden
    )
