"""Reference systems on the Earth, through pyproj, which is imported on first use."""

from functools import lru_cache
from typing import Any

import numpy as np

from wassimg.coordinates import DEGREES, Floats, System
from wassimg.lengths import DEGREES_IN, METRES

LONGITUDE_LATITUDE = System.crs("EPSG:4326")

_WHOLE_DEFINITIONS = ("crs_wkt", "spatial_ref", "esri_pe_string")
_SHORT_DEFINITIONS = ("epsg_code", "proj4", "proj4_params", "proj4text", "proj4string")


class UnknownSystemError(Exception):
    """pyproj is missing, or cannot interpret a system. The message gives the cause."""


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


def metres_in(unit: str, system: System) -> float | None:
    """The length of a unit of the coordinates; None if they are angles."""
    crs = _interpreted(system)
    return None if crs.is_geographic or unit in DEGREES_IN else METRES.get(unit, _size_of_unit(crs))


def converted(points: Floats, unit: str, system: System, into_unit: str, into: System) -> Floats:
    """Points of one system in another. Those that it cannot show are infinite."""
    x, y = np.moveaxis(points * _to_own_unit(unit, system), -1, 0)[:2]
    moved = np.stack(_transformer(system, into).transform(x, y), axis=-1)
    return moved / _to_own_unit(into_unit, into)


def _size_of_unit(crs: Any) -> float:
    """In degrees or metres."""
    size = float(crs.axis_info[0].unit_conversion_factor)
    return float(np.degrees(size)) if crs.is_geographic else size


def _to_own_unit(unit: str, system: System) -> float:
    crs, unit = _interpreted(system), "deg" if unit == DEGREES else unit
    if mapping_name(system) == "geostationary" and unit in DEGREES_IN:  # CF gives the satellite's scan angles
        return float(np.radians(DEGREES_IN[unit]) * dict(system.definition)["perspective_point_height"])
    sizes = DEGREES_IN if crs.is_geographic else METRES
    return sizes[unit] / _size_of_unit(crs) if unit in sizes else 1.0


@lru_cache(maxsize=32)
def _interpreted(system: System) -> Any:
    try:
        import pyproj
    except ImportError:
        raise UnknownSystemError("converting them needs pyproj; pip install pyproj") from None
    try:
        crs = pyproj.CRS(_for_pyproj(system)).to_2d()
        crs = crs.sub_crs_list[0] if crs.is_compound else crs
    except (pyproj.exceptions.CRSError, KeyError, TypeError, ValueError) as error:
        raise _failure("does not know one of them", error) from None
    if not (crs.is_geographic or crs.is_projected):
        raise UnknownSystemError("one of them is local, with no place on the Earth; reproject it")
    return crs


def _for_pyproj(system: System) -> Any:
    import pyproj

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
    return first_of(_SHORT_DEFINITIONS) or pyproj.CRS.from_cf(attributes)


@lru_cache(maxsize=32)
def _transformer(system: System, into: System) -> Any:
    ends = _interpreted(system), _interpreted(into)
    import pyproj

    try:
        return pyproj.Transformer.from_crs(*ends, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise _failure("cannot convert between them", error) from None


def _failure(what: str, error: Exception) -> UnknownSystemError:
    return UnknownSystemError(f"pyproj {what} ({str(error)[:100]}); reproject one file")
