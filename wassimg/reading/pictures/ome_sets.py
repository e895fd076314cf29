"""One file of an OME-TIFF set, whose XML describes the planes of all its files."""

import re
from typing import Any

import tifffile

_PLANES_IN_A_FILE = re.compile(
    r"(<(?:\w+:)?TiffData\b[^>]*)>\s*<(?:\w+:)?UUID\b[^>]*>\s*([^<\s]*)\s*</[^>]*>\s*</[^>]*>"
)


def own_series(file: Any) -> list[Any]:
    """Return tifffile's series, with None for each plane that is in another file. No other is opened."""
    xml = file.ome_metadata
    files = {planes[2] for planes in _PLANES_IN_A_FILE.finditer(xml)} if xml else set()
    if not files or file.series[0].kind in ("ome", "mmstack"):
        return file.series
    root = re.search(r"""<(?:\w+:)?OME\b[^>]*\sUUID=["']([^"']*)""", xml)
    own = {root[1]} if root else files if len(files) == 1 else set()
    xml = _PLANES_IN_A_FILE.sub(lambda planes: f"{planes[1]}/>" if planes[2] in own else "", xml)
    file.filehandle.seek(0)
    with tifffile.TiffFile(file.filehandle, omexml=xml, _multifile=False) as alone:
        return alone.series
