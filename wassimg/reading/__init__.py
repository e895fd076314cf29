"""Files and arrays to measures: images, number grids, site tables and pair tables."""

from wassimg.reading.formats import IMAGE_SUFFIXES
from wassimg.reading.images import ImageLike, load_image
from wassimg.reading.pairs import read_pairs
from wassimg.reading.sites import make_sites, read_sites
from wassimg.reading.sources import NamedBytes

__all__ = [
    "IMAGE_SUFFIXES",
    "ImageLike",
    "NamedBytes",
    "load_image",
    "make_sites",
    "read_pairs",
    "read_sites",
]
