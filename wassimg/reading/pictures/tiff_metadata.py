"""What GDAL, ImageJ and OME metadata say about a TIFF's place and values."""

import html
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.errors import Message
from wassimg.measures.coordinates import Coordinates, StraightGrid, cell_size
from wassimg.reading.axes import UnusableCoordinatesError, common_unit, upright, without_coordinates
from wassimg.reading.axis_names import unit_named
from wassimg.reading.pictures.tiff_geo import georeference, is_georeferenced
from wassimg.reading.stored import StoredImage

_CALIBRATION_ERROR = 1e-6  # ImageJ keeps six decimals of the resolution, and OME often single precision
_CENTIMETRE = 3  # among the units of resolution
_STRAIGHT_LINE = 0  # among ImageJ's calibration functions
_NO_CALIBRATION = ("", "pixel", "pixels", "px", "inch", "inches", "in")  # inches are a printer's


def band_name(page: Any, band: int) -> str:
    return _band_item(page, band, "description") or f"band {band}"


def band_scaling(page: Any, band: int) -> tuple[float, float]:
    return float(_band_item(page, band, "scale") or 1), float(_band_item(page, band, "offset") or 0)


def _band_item(page: Any, band: int, role: str) -> str | None:
    for attributes, text in re.findall(r"<Item ([^<>]*)>([^<]*)<", str(page.tags.valueof("GDAL_METADATA"))):
        if f'role="{role}"' in attributes and f'sample="{band}"' in attributes:
            return html.unescape(text)
    return None


def located(stored: StoredImage, file: Any, page: Any, first: Any, ome: str) -> StoredImage:
    """The image with its coordinates, if it has any. The first page's hold for the others of its size."""
    tags = first.tags if not is_georeferenced(page.tags) and first.shaped == page.shaped else page.tags
    try:
        if not is_georeferenced(tags):
            coordinates = _calibration(stored, _ome_sides(ome) or _imagej_sides(file, first))
            return (
                replace(stored, coordinates=coordinates)
                if ome
                else _from_imagej_origin(stored, coordinates, file)
            )
        if len(stored.shape) == 3:
            raise UnusableCoordinatesError("its georeferencing gives its pages no heights")
        if stored.orientation != 1:
            raise UnusableCoordinatesError("it has both georeferencing and an orientation tag")
        return upright(stored, georeference(tags, stored.shape))
    except UnusableCoordinatesError as error:
        return without_coordinates(stored, str(error))
    except (ValueError, TypeError, IndexError, ZeroDivisionError):
        return without_coordinates(stored, "its georeferencing or calibration is damaged")


def ome_images(first: Any, series: Sequence[Any]) -> list[str]:
    """For each series, the XML of its image. Images whose pixels are in other files have no series."""
    images = re.split(r"<(?:\w+:)?Image(?=\s)", first.description)[1:] if first.is_ome else []
    if len(images) == len(series):
        return images
    by_name = {_name_in(image): image for image in reversed(images)}
    return [by_name.get(getattr(one, "name", ""), images[0]) if images else "" for one in series]


def declares_channels(file: Any, first: Any) -> bool:
    """Whether ImageJ or OME count more than one channel. It is quick to tell, unlike their order."""
    counts = re.findall(r"""\sSizeC=["'](\d+)""", first.description) if first.is_ome else []
    return (file.imagej_metadata or {}).get("channels", 1) != 1 or any(int(count) > 1 for count in counts)


def channel_names(file: Any, ome: str, count: int) -> list[str]:
    """ImageJ has a label for each plane, and its channels run fastest."""
    names = [_name_in(tag) for tag in re.findall(r"<(?:\w+:)?Channel\s[^>]*", ome)]
    labels = (file.imagej_metadata or {}).get("Labels")
    if not ome and isinstance(labels, list):
        names = [str(label) for label in labels[:count]]
    is_usable = len(set(names)) == len(names) == count and all(names)
    return names if is_usable else [f"channel {k}" for k in range(count)]


def _name_in(element: str) -> str:
    name = re.search(r"""\sName=(["'])(.*?)\1""", element.partition(">")[0])
    return html.unescape(name[2]) if name else ""


def imagej_values(stored: StoredImage, file: Any) -> StoredImage:
    """ImageJ calibrates integers by a function, and stores signed ones as a straight line from -32768."""
    given = file.imagej_metadata or {}
    if "cf" not in given or stored.colour.dtype.kind != "u" or stored.colour.shape[-1] != 1:
        return stored
    if given["cf"] != _STRAIGHT_LINE:
        remedy = "save it as 32-bit in ImageJ to apply that"
        return stored.noting(Message("calibration curve", "was read without its calibration curve", remedy))
    scale, offset = float(given.get("c1", 1)), float(given.get("c0", 0))
    return replace(stored, scale=scale, offset=offset, is_shown_unscaled=True)


def _from_imagej_origin(stored: StoredImage, coordinates: Coordinates | None, file: Any) -> StoredImage:
    """The origin is given in pixels from the top left corner."""
    given = file.imagej_metadata or {}
    origin = np.array([float(given.get(f"{axis}origin", 0)) for axis in "xyz"[: len(stored.shape)]])
    if not origin.any():
        return replace(stored, coordinates=coordinates)
    if coordinates is None or stored.orientation != 1 or not np.isfinite(origin).all():
        return replace(stored, coordinates=coordinates).noting(
            Message("unused origin", "its origin was left aside", "give it a unit of length in ImageJ")
        )
    assert isinstance(coordinates.cells, StraightGrid)
    return replace(stored, coordinates=coordinates.shifted(-origin @ coordinates.cells.steps))


def _ome_sides(image: str) -> list[tuple[float, str]]:
    """The width, height and perhaps depth of a pixel, each with its unit."""
    pixels = re.search(r"<(?:\w+:)?Pixels\s[^>]*", image)
    given = (
        dict(re.findall(r"""PhysicalSize(\w+)=["']([^"']*)""", html.unescape(pixels[0]))) if pixels else {}
    )
    if "X" not in given:
        return []
    axes = "X" + ("Y" if "Y" in given else "X") + ("Z" if "Z" in given else "")
    return [(float(given[axis]), given.get(f"{axis}Unit", "µm")) for axis in axes]


def _imagej_sides(file: Any, page: Any) -> list[tuple[float, str]]:
    given = file.imagej_metadata or {}
    if "unit" not in given or "XResolution" not in page.tags:
        return []
    x = page.tags.valueof("XResolution")
    y = page.tags.valueof("YResolution", x)  # pixels per unit, as a fraction
    # With just this spelling, ImageJ heeds a resolution in pixels per centimetre.
    scale = 1e4 if given["unit"] == "um" and page.tags.valueof("ResolutionUnit") == _CENTIMETRE else 1
    depth = abs(float(given.get("spacing", 1)))  # ImageJ leaves out a spacing of 1
    sides = scale * x[1] / x[0], scale * y[1] / y[0], depth
    return [
        (side, str(given.get(f"{axis}unit", given["unit"]))) for axis, side in zip("xyz", sides, strict=True)
    ]


def _calibration(stored: StoredImage, given: list[tuple[float, str]]) -> Coordinates | None:
    given = given[: len(stored.shape)]
    sides, units = np.array([side for side, _ in given]), [unit_named(unit) for _, unit in given]
    if not given or units[0].casefold() in _NO_CALIBRATION or not ((sides > 0) & (sides < np.inf)).all():
        return None
    if len(given) < len(stored.shape):
        raise UnusableCoordinatesError("its calibration gives no distance between slices")
    unit, factors = common_unit(units)
    shape, size = list(stored.shape), (sides * factors).tolist()
    if stored.orientation > 4:  # rows and columns will be swapped
        shape[-2:], size[:2] = shape[:-3:-1], size[1::-1]
    return cell_size(shape, size, unit, _CALIBRATION_ERROR)
