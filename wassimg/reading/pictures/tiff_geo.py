"""Where a GeoTIFF lies: its transformation or control points, and the keys of its reference system."""

from typing import Any

import numpy as np

from wassimg.measures.coordinates import DEGREES, Coordinates, Floats, System, affine
from wassimg.reading.axes import UnusableCoordinatesError
from wassimg.reading.precision import header_rounding

# The keys, and some of their values.
_MODEL, _RASTER_TYPE, _GEOGRAPHIC_SYSTEM, _ANGULAR_UNIT = 1024, 1025, 2048, 2054
_PROJECTED_SYSTEM, _PROJECTION, _METHOD, _LINEAR_UNIT = 3072, 3074, 3075, 3076
_GEOGRAPHIC_MODEL, _GEOCENTRIC_MODEL, _PIXEL_IS_POINT, _USER_DEFINED = 2, 3, 2, 32767
_LINEAR_UNITS = {9001: "m", 9002: "ft", 9003: "US ft", 9036: "km"}
_DEGREES_IN = {9101: 180 / np.pi, 9103: 1 / 60, 9104: 1 / 3600, 9105: 0.9, 9106: 0.9}
_FIGURE_KEYS = (2050, 2056, 2057, 2058, 2059, 2061, 2062)  # datum, ellipsoid, meridian, and shift to WGS 84
_DOUBLES_TAG, _RPC_TAG = 34736, 50844
_ESRI_DEFINITION = "ESRI PE String = "

_CONTROL_POINT_MISS = 0.01  # pixels


def is_georeferenced(tags: Any) -> bool:
    return "ModelTransformationTag" in tags or "ModelTiepointTag" in tags or _RPC_TAG in tags


def georeference(tags: Any, shape: tuple[int, ...]) -> Coordinates:
    """The coordinates of the samples as they are stored."""
    keys = _geo_keys(tags)
    if keys.get(_MODEL) == _GEOCENTRIC_MODEL:
        raise UnusableCoordinatesError("its coordinates are geocentric")
    tie, steps = _transformation(tags)
    if not (np.isfinite([tie, *steps]).all() and np.linalg.det(steps)):
        raise UnusableCoordinatesError("its georeferencing gives the pixels no size")
    centre = tie if keys.get(_RASTER_TYPE) == _PIXEL_IS_POINT else tie + steps.sum(axis=0) / 2
    rounding = header_rounding(tie, steps)
    if not _is_geographic(keys):
        unit = _LINEAR_UNITS.get(int(keys.get(_LINEAR_UNIT, 0)), "")
        system = _projected_system(keys, str(tags.valueof("GeoAsciiParamsTag", "")))
        return affine(shape, centre, steps, unit, system, rounding)
    code, size = int(keys.get(_GEOGRAPHIC_SYSTEM, 0)), _DEGREES_IN.get(int(keys.get(_ANGULAR_UNIT, 0)), 1)
    figure = tuple(sorted((key, keys[key]) for key in _FIGURE_KEYS if key in keys))
    system = System("geotiff", figure) if figure else None
    system = System.crs(f"EPSG:{code}") if 0 < code < _USER_DEFINED else system
    return affine(shape, centre, steps, DEGREES, system, rounding).mapped(float(size))


def _transformation(tags: Any) -> tuple[Floats, Floats]:
    """Where the raster's point 0, 0 lies, and the steps to the next column and row."""
    ties, scale = tags.valueof("ModelTiepointTag"), tags.valueof("ModelPixelScaleTag")
    if ties is not None and scale is not None:
        column, row, _, x, y = np.ravel(ties)[:5]
        steps = np.diag([scale[0], -scale[1]]).astype(np.float64)
        return np.array([x, y]) - np.array([column, row]) @ steps, steps
    if "ModelTransformationTag" in tags:
        matrix = np.reshape(tags.valueof("ModelTransformationTag"), (4, 4))[:2].astype(np.float64)
        return matrix[:, 3], matrix[:, :2].T
    if ties is None:
        raise UnusableCoordinatesError("it is placed by a camera model (RPC), which needs a terrain")
    return _through_control_points(np.reshape(ties, (-1, 6)))


def _through_control_points(ties: Floats) -> tuple[Floats, Floats]:
    pixels, places = ties[:, :2] - ties[0, :2], ties[:, 3:5] - ties[0, 3:5]
    fit = np.linalg.lstsq(pixels, places)
    steps, rank = fit[0].astype(np.float64), fit[2]
    if rank < 2 or abs(pixels @ steps - places).max() > _CONTROL_POINT_MISS * np.hypot(*steps.T).min():
        raise UnusableCoordinatesError("its control points lie on no regular grid, and need warping")
    steps[abs(steps) < 1e-12 * abs(steps).max()] = 0
    return ties[0, 3:5] - ties[0, :2] @ steps, steps


def _geo_keys(tags: Any) -> dict[int, Any]:
    """The keys that hold one number, or a tuple of them."""
    entries = np.reshape(tags.valueof("GeoKeyDirectoryTag", (0,) * 4), (-1, 4))[1:].tolist()
    doubles = np.ravel(tags.valueof(_DOUBLES_TAG, ())).tolist()
    return {
        key: value if tag == 0 else doubles[value] if count == 1 else tuple(doubles[value : value + count])
        for key, tag, count, value in entries
        if tag in (0, _DOUBLES_TAG)
    }


def _is_geographic(keys: dict[int, Any]) -> bool:
    if _MODEL in keys:
        return bool(keys[_MODEL] == _GEOGRAPHIC_MODEL)
    return _GEOGRAPHIC_SYSTEM in keys and not keys.keys() & {_PROJECTED_SYSTEM, _PROJECTION, _METHOD}


def _projected_system(keys: dict[int, Any], citations: str) -> System | None:
    code = int(keys.get(_PROJECTED_SYSTEM, 0))
    if 0 < code < _USER_DEFINED:
        return System.crs(f"EPSG:{code}")
    if _ESRI_DEFINITION in citations:  # for projections that GeoTIFF has no keys for
        return System.crs(citations.partition(_ESRI_DEFINITION)[2].partition("|")[0])
    if _METHOD in keys or 0 < keys.get(_PROJECTION, 0) < _USER_DEFINED:
        return System("geotiff", tuple(sorted(item for item in keys.items() if item[0] != _RASTER_TYPE)))
    name = citations.partition("|")[0]
    return System.crs(f'LOCAL_CS["{name}"]') if name and _USER_DEFINED in (code, keys.get(_MODEL)) else None
