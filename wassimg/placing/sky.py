"""Places on the sky, through astropy.wcs, which is imported on first use."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from wassimg.measures.coordinates import Floats, System
from wassimg.placing.earth import UnknownSystemError
from wassimg.system.imports import importing


def to_angles(points: Floats, system: System, into: System) -> Floats:
    """From the plane of one projection to longitude and latitude in the celestial frame of another."""
    angles = points.reshape(-1, 2)
    if system.definition:
        angles = _projection(system).wcs_pix2world(angles, 1)
    if _frame_name(system) != _frame_name(into):
        with importing():
            from astropy.coordinates import SkyCoord

        moved = SkyCoord(*angles.T, unit="deg", frame=_frame(system)).transform_to(_frame(into)).spherical
        angles = np.stack([moved.lon.deg, moved.lat.deg], axis=-1)
    return angles.reshape(points.shape)


def to_plane(angles: Floats, system: System) -> Floats:
    if not system.definition:
        return angles
    return np.reshape(_projection(system).wcs_world2pix(angles.reshape(-1, 2), 1), angles.shape)


@lru_cache(maxsize=32)
def _projection(system: System) -> Any:
    try:
        from astropy.wcs import WCS
    except ImportError:
        raise UnknownSystemError("placing the sky needs astropy", "pip install astropy") from None
    with warnings.catch_warnings(action="ignore"):
        projection = WCS(system.definition)
        projection.wcs.set()
    return projection


def _frame_name(system: System) -> tuple[str, str, str]:
    if not system.definition:
        return "RA", "ICRS", "nan"
    found = _projection(system).wcs
    return found.lngtyp, found.radesys, str(found.equinox)


def _frame(system: System) -> Any:
    from astropy.coordinates import ICRS
    from astropy.wcs.utils import wcs_to_celestial_frame

    try:
        if _frame_name(system)[0] in ("RA", "GLON"):
            return wcs_to_celestial_frame(_projection(system)) if system.definition else ICRS()
    except ValueError:
        pass
    raise UnknownSystemError("only equatorial and galactic coordinates can be converted", "reproject one")
