"""Which planes of a TIFF make up each of its frames, by the series and axes that it declares."""

from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from wassimg.errors import InputError
from wassimg.options import Field, ReadOptions
from wassimg.reading.fields import choose
from wassimg.reading.pictures.ome_sets import own_series
from wassimg.reading.pictures.tiff_metadata import channel_names, ome_images
from wassimg.reading.selection import CHANNELS
from wassimg.reading.stored import Samples, StoredImage

ABSENT = -1  # a plane that is in another file, or was never recorded
_AXIS_NAMES = {"T": "time", "Z": "z", "C": CHANNELS}


class Series(NamedTuple):
    planes: Samples  # each one's number in the file, or ABSENT
    axes: str  # a letter for each
    ome: str = ""  # the XML that describes it
    channels: tuple[str, ...] = ()  # their names, if it has that axis
    is_guessed: bool = False  # the file does not say what its axes are


class Arrangement(NamedTuple):
    frames: list[Samples]  # the number of each one's plane, or those of its slices
    axes: tuple[tuple[str, int], ...]  # as in `Frames`
    has_fields: bool  # --field has chosen among channels


def series_in(file: Any, pages: list[Any], planes: int) -> list[Series]:
    """Empty unless the file declares series that are made of its pages."""
    if planes != len(pages) or not (file.is_imagej or file.is_ome or file.is_shaped or file.is_mmstack):
        return []
    try:
        listed = own_series(file)
    except (ValueError, IndexError, KeyError, RuntimeError):  # the pages can be read all the same
        return []
    # A page's index may be its position in the series, but its offset is always that in the file.
    numbers, found = {page.offset: k for k, page in enumerate(pages)}, []
    for series, ome in zip(listed, ome_images(pages[0], listed), strict=True):
        own = [numbers.get(getattr(page, "offset", None), ABSENT) for page in series.pages]
        if max(own, default=ABSENT) != ABSENT:
            axes = series.axes[: len(series.axes) - len(pages[max(own)].shape)]
            if len(own) == np.prod(shape := series.shape[: len(axes)]):
                names = channel_names(file, ome, shape[axes.index("C")]) if "C" in axes else []
                is_guessed = series.kind in ("generic", "uniform")
                one = Series(np.reshape(own, shape), axes, ome, tuple(names), is_guessed)
                found.append(_in_file_order(_present_part(one)))
    return found


def _present_part(series: Series) -> Series:
    """Leave out the times, slices and channels of which the file has no plane."""
    for axis, letter in enumerate(series.axes):
        others = tuple(k for k in range(len(series.axes)) if k != axis)
        is_present = (series.planes != ABSENT).any(axis=others)
        if letter == "Z":  # a gap between slices must stay, or they would move closer
            is_present = np.maximum.accumulate(is_present) & np.maximum.accumulate(is_present[::-1])[::-1]
        channels = tuple(compress(series.channels, is_present)) if letter == "C" else series.channels
        series = series._replace(planes=series.planes.compress(is_present, axis), channels=channels)
    return series


def _in_file_order(series: Series) -> Series:
    """Sort the axes from the slowest to the fastest, if that makes the planes follow each other."""
    planes = series.planes
    steps = [np.diff(planes, axis=axis).max(initial=0) for axis in range(planes.ndim)]
    order = sorted(range(planes.ndim), key=lambda axis: -steps[axis])
    if (np.diff(planes.ravel()) > 0).all() or not (np.diff(planes.transpose(order).ravel()) > 0).all():
        return series
    return series._replace(planes=planes.transpose(order), axes="".join(series.axes[k] for k in order))


def arranged(declared: list[Series], planes: int, options: ReadOptions) -> Arrangement:
    """A volume's slices are along the axis that ImageJ or OME call Z, or else along the last but channels."""
    if options.volume:
        declared = [one for one in declared if one.axes] or [Series(np.arange(planes), "Z")]
    with_channels = [one for one in declared if "C" in one.axes and len(one.axes) > options.volume]
    if has_fields := options.field is not None and bool(with_channels):
        declared = [_one_channel(one, options.field) for one in with_channels]
    elif not options.volume:  # the frames are the pages, in the file's order
        order = [number for one in declared for number in one.planes.flat]
        declared = declared if order == list(range(planes)) else [Series(np.arange(planes), "I")]
    if options.volume:
        declared = [_with_slices_last(one) for one in declared]
    frames = [
        frame for one in declared for frame in one.planes.reshape(-1, *one.planes.shape[len(one.axes) :])
    ]
    return Arrangement(frames, _named_axes(declared), has_fields)


def _one_channel(series: Series, field: Field | None) -> Series:
    axis = series.axes.index("C")
    channel = choose(series.channels, field, "channel")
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
