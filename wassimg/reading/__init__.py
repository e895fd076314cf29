"""Files and arrays to measures. A module is imported when its kind of file turns up.

`images.load_image`, `sites.read_sites` and `pairs.read_pairs` are the ways in. `formats` tells which module
decodes a file; each of those hands over a `stored.StoredImage`, which `brightness` turns into mass.
"""

import importlib
from typing import TYPE_CHECKING, Any

from wassimg.reading.channels import settle_fields
from wassimg.reading.images import ImageLike, Stack, count_frames, load_image
from wassimg.reading.sources import NamedBytes
from wassimg.system.imports import importing

if TYPE_CHECKING:
    from wassimg.reading.tables.pair_lists import read_pairs
    from wassimg.reading.tables.sites import make_sites, read_sites, read_sites_or_picture

__all__ = [
    "ImageLike", "NamedBytes", "Stack", "count_frames", "load_image", "make_sites", "read_pairs",
    "read_sites", "read_sites_or_picture", "settle_fields",
]  # fmt: skip

_TABLE_READERS = {
    "make_sites": "tables.sites",
    "read_sites": "tables.sites",
    "read_sites_or_picture": "tables.sites",
    "read_pairs": "tables.pair_lists",
}


def __getattr__(name: str) -> Any:
    if name not in _TABLE_READERS:
        raise AttributeError(name)
    with importing():
        return getattr(importlib.import_module(f"{__name__}.{_TABLE_READERS[name]}"), name)
