"""Which planes of a TIFF make up each of its volumes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wassimg.errors import InputError
from wassimg.options import ReadOptions
from wassimg.reading.fields import choose
from wassimg.reading.stored import Samples, StoredImage


class Volumes(NamedTuple):
    planes: Samples  # (volumes, slices): each plane's number in the file
    has_fields: bool  # --field has chosen among channels


def volumes_in(file: Any, pages: list[Any], planes: int, options: ReadOptions) -> Volumes:
    """The slices are along the axis that ImageJ or OME call Z, or else along the last one but channels."""
    numbers, axes = _declared_order(file, pages) if planes == len(pages) else (np.arange(planes), "Z")
    has_fields = options.field is not None and "C" in axes and len(axes) > 1
    if has_fields:
        names = [f"channel {k}" for k in range(numbers.shape[axes.index("C")])]
        numbers = np.moveaxis(numbers, axes.index("C"), 0)[choose(names, options.field, "channel")]
        axes = axes.replace("C", "")
    z = axes.index("Z") if "Z" in axes else max(len(axes.rstrip("C")) - 1, 0)
    return Volumes(np.moveaxis(numbers, z, -1).reshape(-1, numbers.shape[z]), has_fields)


def _declared_order(file: Any, pages: list[Any]) -> tuple[Samples, str]:
    """The pages' numbers in the shape of the file's first series, and the letters of its axes."""
    if file.is_imagej or file.is_ome or file.is_shaped:
        series, numbers = file.series[0], {page.index: k for k, page in enumerate(pages)}
        axes = series.axes[: len(series.axes) - len(pages[0].shape)]
        shape = series.shape[: len(axes)]
        found = [numbers.get(getattr(page, "index", None), -1) for page in series.pages]
        if axes and -1 not in found and len(found) == np.prod(shape):
            return np.reshape(found, shape), axes
    return np.arange(len(pages)), "Z"


def stacked(slices: list[StoredImage]) -> StoredImage:
    first = slices[0]
    kinds = {(one.colour.shape, one.colour.dtype, one.alpha is None, one.indices is None) for one in slices}
    if len(kinds) > 1:
        raise InputError("has pages of different kinds, which make no volume; leave out --volume")
    hidden = None
    if any(plane.hidden is not None for plane in slices):
        hidden = np.stack([np.zeros(first.shape, bool) if p.hidden is None else p.hidden for p in slices])

    def of_all(part: str) -> Any:
        return None if getattr(first, part) is None else np.stack([getattr(plane, part) for plane in slices])

    return replace(
        first, colour=of_all("colour"), alpha=of_all("alpha"), indices=of_all("indices"), hidden=hidden
    )
