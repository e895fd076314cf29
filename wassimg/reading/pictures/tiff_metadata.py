"""What GeoTIFF, GDAL, ImageJ and OME metadata say about a TIFF's place and values."""

import html
import re
from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.lengths import METRES
from wassimg.measures import DEGREES, Coordinates, Floats
from wassimg.reading.axes import flipped, from_vectors, header_slack, without_coordinates
from wassimg.reading.axis_names import unit_named
from wassimg.reading.stored import StoredImage

# GeoTIFF's keys, and some of their values.
_MODEL, _RASTER_TYPE, _GEOGRAPHIC_SYSTEM, _ANGULAR_UNIT = 1024, 1025, 2048, 2054
_PROJECTED_SYSTEM, _LINEAR_UNIT = 3072, 3076
_PROJECTION_KEYS = (3074, 3075, *range(3078, 3097))
_GEOGRAPHIC_MODEL, _PIXEL_IS_POINT, _USER_DEFINED, _DOUBLES_TAG = 2, 2, 32767, 34736
_LINEAR_UNITS = {9001: "m", 9002: "ft", 9003: "US ft", 9036: "km"}
_DEGREE_CODES = (9102, 9122)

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


def located(stored: StoredImage, file: Any, page: Any) -> StoredImage:
    """The image with its coordinates, if it has any. The first page's hold for the others of its size."""
    tags, first = page.tags, file.pages.first
    if not _is_georeferenced(tags) and first.shaped == page.shaped:
        tags = first.tags
    try:
        if _is_georeferenced(tags):
            return _georeferenced(stored, tags)
        coordinates = _ome_calibration(first) or _imagej_calibration(file, first.tags)
    except (ValueError, TypeError, IndexError, ZeroDivisionError):
        return without_coordinates(stored, "its georeferencing or calibration is damaged")
    if coordinates and stored.orientation > 4:
        coordinates = replace(coordinates, step=coordinates.step[::-1], slack=coordinates.slack[::-1])
    return replace(stored, coordinates=coordinates)


def _is_georeferenced(tags: Any) -> bool:
    return "ModelTransformationTag" in tags or "ModelTiepointTag" in tags


def _georeferenced(stored: StoredImage, tags: Any) -> StoredImage:
    vectors = _vectors(tags)
    if vectors is None or stored.orientation != 1:
        return without_coordinates(stored, "it is placed by control points or has an orientation tag")
    corner, across, down = vectors
    keys = _geo_keys(tags)
    if keys.get(_RASTER_TYPE) == _PIXEL_IS_POINT:
        corner = corner - (across + down) / 2
    rows, columns = stored.colour.shape[:2]
    is_upright = across[1] == down[0] == 0
    mirror, upend = is_upright and across[0] < 0, is_upright and down[1] > 0
    if mirror:
        corner, across = corner + columns * across, -across
    if upend:
        corner, down = corner + rows * down, -down
    found = from_vectors(corner, across, down)
    if found is None or found.corner is None:
        return without_coordinates(stored, "its georeferencing is sheared or has no size")
    unit, system = _reference(keys, str(tags.valueof("GeoAsciiParamsTag", "")).partition("|")[0])
    found = replace(
        found, unit=unit, system=system, slack=header_slack(found.corner, found.step, (rows, columns))
    )
    return flipped(replace(stored, coordinates=found), bool(mirror), bool(upend))


def _vectors(tags: Any) -> tuple[Floats, Floats, Floats] | None:
    """The first pixel's corner, and the steps to the next column and row."""
    tie, scale = tags.valueof("ModelTiepointTag"), tags.valueof("ModelPixelScaleTag")
    if tie is not None and scale is not None:
        column, row, _, x, y = np.ravel(tie)[:5]
        across, down = np.array([scale[0], 0.0]), np.array([0.0, -scale[1]])
        return np.array([x, y]) - column * across - row * down, across, down
    if "ModelTransformationTag" not in tags:
        return None
    matrix = np.reshape(tags.valueof("ModelTransformationTag"), (4, 4))[:2]
    return matrix[:, 3], matrix[:, 0], matrix[:, 1]


def _geo_keys(tags: Any) -> dict[int, float]:
    """The keys that hold a number."""
    entries = np.reshape(tags.valueof("GeoKeyDirectoryTag", (0,) * 4), (-1, 4))[1:].tolist()
    doubles = np.ravel(tags.valueof(_DOUBLES_TAG, ())).tolist()
    return {
        key: doubles[value] if tag else value for key, tag, _, value in entries if tag in (0, _DOUBLES_TAG)
    }


def _reference(keys: dict[int, float], citation: str) -> tuple[str, str]:
    """The unit and the reference system."""
    is_projected = any(key in keys for key in (_PROJECTED_SYSTEM, *_PROJECTION_KEYS))
    if keys.get(_MODEL) == _GEOGRAPHIC_MODEL or (
        _MODEL not in keys and _GEOGRAPHIC_SYSTEM in keys and not is_projected
    ):
        code = keys.get(_GEOGRAPHIC_SYSTEM, 0)
        unit = DEGREES if keys.get(_ANGULAR_UNIT, _DEGREE_CODES[0]) in _DEGREE_CODES else "angular units"
        return unit, f"EPSG:{code}" if 0 < code < _USER_DEFINED else ""
    code, unit = keys.get(_PROJECTED_SYSTEM, 0), _LINEAR_UNITS.get(int(keys.get(_LINEAR_UNIT, 0)), "")
    if 0 < code < _USER_DEFINED:
        return unit, f"EPSG:{code}"
    parameters = " ".join(f"{key}={keys[key]:.9g}" for key in _PROJECTION_KEYS if keys.get(key))
    if parameters:
        return unit, f"GeoTIFF:{parameters}"
    return unit, f"named:{citation[:60]}" if citation and _USER_DEFINED in (code, keys.get(_MODEL)) else ""


def _ome_calibration(page: Any) -> Coordinates | None:
    pixels = re.search(r"<(?:\w+:)?Pixels\s[^>]*", page.description) if page.is_ome else None
    given = (
        dict(re.findall(r"""PhysicalSize(\w+)=["']([^"']*)""", html.unescape(pixels[0]))) if pixels else {}
    )
    if "X" not in given:
        return None
    x_unit = given.get("XUnit", "µm")
    y_unit = given.get("YUnit", "µm") if "Y" in given else x_unit
    return _calibration(page.tags, float(given["X"]), float(given.get("Y", given["X"])), x_unit, y_unit)


def _imagej_calibration(file: Any, tags: Any) -> Coordinates | None:
    given = file.imagej_metadata or {}
    if "unit" not in given or "XResolution" not in tags:
        return None
    x = tags.valueof("XResolution")
    y = tags.valueof("YResolution", x)  # pixels per unit, as a fraction
    return _calibration(
        tags, x[1] / x[0], y[1] / y[0], str(given["unit"]), str(given.get("yunit", given["unit"]))
    )


def _calibration(tags: Any, width: float, height: float, x_unit: str, y_unit: str) -> Coordinates | None:
    x_unit, y_unit = unit_named(x_unit), unit_named(y_unit)
    if x_unit.casefold() in _NO_CALIBRATION or not (0 < width < np.inf and 0 < height < np.inf):
        return None
    if x_unit != y_unit:
        if not {x_unit, y_unit} <= METRES.keys():
            return None
        height *= METRES[y_unit] / METRES[x_unit]
    # ImageJ keeps six decimals of the resolution, and OME often single precision.
    slack = 1e-6 * width * tags.valueof("ImageWidth"), 1e-6 * height * tags.valueof("ImageLength")
    return Coordinates((width, height), unit=x_unit, slack=slack)
