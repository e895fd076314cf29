"""Files and arrays to measures. A module is imported when its kind of file turns up.

`load_image` is the way in for images, `tables/sites.py` for sites, and `tables/pair_lists.py` for pairs.
`formats` picks a file's decoder, which hands over a `StoredImage`, and `brightness` turns that into mass.
"""

from wassimg.reading.channels import settle_fields
from wassimg.reading.images import ImageLike, Stack, count_frames, load_image
from wassimg.reading.sources import NamedBytes

__all__ = ["ImageLike", "NamedBytes", "Stack", "count_frames", "load_image", "settle_fields"]
