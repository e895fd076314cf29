"""Reference systems on the Earth or another planet, through pyproj, which is imported on first use."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from wassimg.errors import InputError
from wassimg.measures.coordinates import DEGREES, Floats, System
from wassimg.measures.lengths import DEGREES_IN, EARTH_RADIUS, METRES
from wassimg.system.imports import importing

LONGITUDE_LATITUDE = System.crs("EPSG:4326")

_WHOLE_DEFINITIONS = ("crs_wkt", "spatial_ref", "esri_pe_string")
_SHORT_DEFINITIONS = ("epsg_code", "proj4", "proj4_params", "proj4text", "proj4string")
_CENTRAL_MERIDIANS = ("longitude_of_projection_origin", "longitude_of_central_meridian")
_SEMI_MAJOR_AXIS = 2057  # a GeoTIFF's key
_LIKE_THE_EARTH = 0.01  # relative; the radius of Venus differs by 5 %


class UnknownSystemError(InputError):
    """pyproj is missing, or cannot interpret a reference system."""


def mapping_name(system: System | None) -> str:
    """The name of a CF grid mapping's projection, which tells angles from lengths without pyproj."""
    return str(dict(system.definition).get("grid_mapping_name", "")) if system and system.kind == "cf" else ""


def unit_of(system: System) -> str:
    """The unit in which the system counts: DEGREES, "deg" around a rotated pole, or a length."""
    crs = _interpreted(system)
    size = _size_of_unit(crs)
    sizes = DEGREES_IN if crs.is_geographic else METRES
    unit = next((name for name, known in sizes.items() if abs(size / known - 1) < 1e-9), None)
    if unit is None:
        return str(crs.axis_info[0].unit_name)
    return DEGREES if unit == "deg" and not crs.is_derived else unit


def radius_of(system: System | None) -> float:
    """In metres, that of the sphere which stands for the system's planet. The Earth's needs no pyproj."""
    if system is None or system.kind not in ("crs", "cf", "geotiff"):
        return EARTH_RADIUS
    if system.kind == "crs" and system.definition.startswith("EPSG:"):
        return EARTH_RADIUS
    given = {} if system.kind == "crs" else dict(system.definition)
    stated = given.get("earth_radius") or given.get("semi_major_axis") or given.get(_SEMI_MAJOR_AXIS)
    if isinstance(stated, float | int) and (_is_the_earths(stated) or _is_the_earths(stated * METRES["km"])):
        return EARTH_RADIUS
    if not stated and system.kind == "cf" and not given.keys() & {*_WHOLE_DEFINITIONS, *_SHORT_DEFINITIONS}:
        return EARTH_RADIUS
    try:
        figure = _interpreted(system).ellipsoid
        radius = (2 * figure.semi_major_metre + figure.semi_minor_metre) / 3
    except UnknownSystemError:
        radius = stated if isinstance(stated, float | int) and stated > 0 else EARTH_RADIUS
    return EARTH_RADIUS if _is_the_earths(radius) else float(radius)


def _is_the_earths(radius: float) -> bool:
    return abs(radius / EARTH_RADIUS - 1) < _LIKE_THE_EARTH


def degrees_in_a_unit(system: System) -> float:
    """Of a CF grid mapping for longitude and latitude, whose whole definition may count in grads."""
    given = dict(system.definition)
    text = " ".join(str(given.get(key, "")) for key in _WHOLE_DEFINITIONS)
    if not re.search(r'UNIT\["(?:grad|gon)', text, re.IGNORECASE):
        return 1.0
    crs = _interpreted(system)
    return _size_of_unit(crs) if crs.is_geographic else 1.0


def metres_in(unit: str, system: System) -> float | None:
    """The length of a unit of the coordinates; None if they are angles."""
    crs = _interpreted(system)
    if crs.is_geographic or _is_scan_angle(unit, system):
        return None
    return _to_own_unit(unit, system) * _size_of_unit(crs)


def to_angles(points: Floats, unit: str, system: System) -> Floats:
    """Longitude from Greenwich and latitude, in degrees and on the system's own datum."""
    crs = _interpreted(system)
    x, y = np.moveaxis(points * _to_own_unit(unit, system), -1, 0)[:2]
    angles = np.stack(_unprojector(system).transform(x, y), axis=-1) * _size_of_unit(_base_of(crs))
    meridian = crs.prime_meridian
    return angles + np.array([np.degrees(meridian.longitude * meridian.unit_conversion_factor), 0])


def _base_of(crs: Any) -> Any:
    """The plain longitudes and latitudes behind a projection or a rotated pole."""
    return _base_of(crs.source_crs) if crs.is_bound or crs.is_projected or crs.is_derived else crs


@lru_cache(maxsize=32)
def _unprojector(system: System) -> Any:
    crs = _interpreted(system)
    return _between(crs.source_crs if crs.is_bound else crs, _base_of(crs))


def converted(points: Floats, unit: str, system: System, into_unit: str, into: System) -> Floats:
    """Points of one system in another. Those that it cannot show are infinite."""
    x, y = np.moveaxis(points * _to_own_unit(unit, system), -1, 0)[:2]
    moved = np.stack(_transformer(system, into).transform(x, y), axis=-1)
    return moved / _to_own_unit(into_unit, into)


def _size_of_unit(crs: Any) -> float:
    """In degrees or metres."""
    size = float(crs.axis_info[0].unit_conversion_factor)
    return float(np.degrees(size)) if crs.is_geographic else size


def _is_scan_angle(unit: str, system: System) -> bool:
    return mapping_name(system) == "geostationary" and unit in DEGREES_IN


def _to_own_unit(unit: str, system: System) -> float:
    crs, unit = _interpreted(system), "deg" if unit == DEGREES else unit
    if _is_scan_angle(unit, system):
        return float(np.radians(DEGREES_IN[unit]) * dict(system.definition)["perspective_point_height"])
    sizes = DEGREES_IN if crs.is_geographic else METRES
    if unit in sizes:
        return sizes[unit] / _size_of_unit(crs)
    if unit in ("", crs.axis_info[0].unit_name):
        return 1.0
    kind, example = ("an angle", "degrees") if crs.is_geographic else ("a length", "m or km")
    raise UnknownSystemError(f"the unit {unit!r} is not known as {kind}", f"give the axes in {example}")


@lru_cache(maxsize=32)
def _interpreted(system: System) -> Any:
    try:
        with importing():
            import pyproj
    except ImportError:
        raise UnknownSystemError("converting them needs pyproj", "pip install pyproj") from None
    try:
        crs = pyproj.CRS(_for_pyproj(system)).to_2d()
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError) as error:
        raise _failure("does not know one of them", error) from None
    if not (crs.is_geographic or crs.is_projected):
        raise UnknownSystemError("one of them is local, with no place on the Earth", "reproject it")
    return crs


def _for_pyproj(system: System) -> Any:
    import pyproj

    with importing():
        from wassimg.placing import geotiff_keys

    if system.kind == "crs":
        return system.definition
    attributes = dict(system.definition)
    if system.kind == "geotiff":
        return geotiff_keys.interpreted(attributes)

    def first_of(keys: tuple[str, ...]) -> Any:
        return next((attributes[key] for key in keys if attributes.get(key)), None)

    if whole := first_of(_WHOLE_DEFINITIONS):
        return whole
    return first_of(_SHORT_DEFINITIONS) or pyproj.CRS.from_cf(_spelled_for_pyproj(attributes))


def _spelled_for_pyproj(attributes: dict[str, Any]) -> dict[str, Any]:
    """It knows one name for each projection's meridian, and would put a cone's origin on its one parallel."""
    if meridians := [attributes[key] for key in _CENTRAL_MERIDIANS if key in attributes]:
        attributes = dict.fromkeys(_CENTRAL_MERIDIANS, meridians[0]) | attributes
    parallel = attributes.get("standard_parallel")
    if "conic" in attributes.get("grid_mapping_name", "") and isinstance(parallel, float | int):
        origin = {"latitude_of_projection_origin": parallel}
        attributes = origin | attributes | {"standard_parallel": (parallel, parallel)}
    return attributes


@lru_cache(maxsize=32)
def _transformer(system: System, into: System) -> Any:
    return _between(_interpreted(system), _interpreted(into))


def _between(crs: Any, into: Any) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(crs, into, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise _failure("cannot convert between them", error) from None


def _failure(what: str, error: Exception) -> UnknownSystemError:
    return UnknownSystemError(f"pyproj {what} ({str(error)[:100]})", "reproject one file")
