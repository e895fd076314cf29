"""Where the pixels of a FITS image lie, through astropy.wcs."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid, System, affine
from wassimg.reading.axes import UnusableCoordinatesError, common_unit
from wassimg.reading.axis_names import unit_named
from wassimg.reading.precision import header_rounding, printed_rounding
from wassimg.system.imports import importing

_SCALE_CARD = re.compile(r"CDELT\d|(?:CD|PC)\d_\d")
_PLACE_CARD = re.compile(r"CRVAL\d[A-Z]?|PLTRAH")  # also of an alternative system, or a plate solution
_LONGITUDES = {"RA": "DEC", "GLON": "GLAT", "ELON": "ELAT"}
_LINEAR = 1e-6  # pixels, by which a grid may miss its linear terms


def has_coordinates(header: Any) -> bool:
    return any(_SCALE_CARD.fullmatch(key) or _PLACE_CARD.fullmatch(key) for key in header)


def coordinates_in(header: Any, file: Any, axes: list[int], shape: tuple[int, ...]) -> Coordinates:
    """`axes` are the header's numbers for x, y and perhaps z. The sky lies in its projection's plane."""
    with importing():
        from astropy.wcs import WCS

    if not any(map(_SCALE_CARD.fullmatch, header)):
        raise UnusableCoordinatesError("its primary world coordinates give no pixel size (CDELT, CD or PC)")
    try:
        whole = WCS(_with_projection(header), file)
        wcs = whole if axes == list(range(1, whole.naxis + 1)) else whole.sub(axes)
        wcs.wcs.set()
    except (ValueError, MemoryError) as error:  # astropy's errors for a header, of which one is of that type
        cause = " ".join(str(error).split())[-100:]
        raise UnusableCoordinatesError(f"astropy cannot use its world coordinates ({cause})") from None
    if wcs.has_celestial and len(axes) == 3:
        raise UnusableCoordinatesError("two of its axes are on the sky, and share no unit with the third")
    grid = _linear_part(wcs, shape)
    assert isinstance(grid.cells, StraightGrid)
    few = tuple(ticks[np.linspace(0, len(ticks) - 1, 7).astype(int)] for ticks in grid.cells.ticks)
    misses = _true_centres(wcs, few) - replace(grid.cells, ticks=few).centres()
    if (abs(misses) > _LINEAR * np.linalg.norm(grid.cells.steps, axis=1).min()).any():
        return replace(grid, cells=_true_centres(wcs, grid.cells.ticks))
    return grid


def _with_projection(header: Any) -> Any:
    """Axes that are plain longitudes and latitudes are the plate carrée, counted from the equator."""
    kinds = [str(header.get(f"CTYPE{axis}", "")).strip("- ") for axis in (1, 2)]
    is_upright = not any(re.fullmatch(r"(?:CD|PC)\d_\d|CROTA\d", key) and header[key] for key in header)
    if _LONGITUDES.get(kinds[0]) != kinds[1] or not (is_upright and header.get("CDELT2")):
        return header
    header = header.copy()
    equator = header.get("CRPIX2", 0) - header.get("CRVAL2", 0) / header["CDELT2"]
    header.update(CTYPE1=f"{kinds[0]:-<5}CAR", CTYPE2=f"{kinds[1]:-<5}CAR", CRVAL2=0.0, CRPIX2=equator)
    return header


def _linear_part(wcs: Any, shape: tuple[int, ...]) -> Coordinates:
    matrix = wcs.wcs.get_cdelt()[:, None] * wcs.wcs.get_pc()
    first = matrix @ (1 - wcs.wcs.crpix)  # pixel centres count from 1
    if _is_projected(wcs):
        order, unit = [wcs.wcs.lng, wcs.wcs.lat], "deg"
        system = System.sky(_projection_header(wcs).tostring())
        first, matrix = first[order], matrix[order]
    else:
        unit, factors = _unit_and_factors(wcs)
        first, matrix, system = (first + wcs.wcs.crval) * factors, matrix * factors[:, None], None
    if not (np.isfinite(matrix).all() and np.linalg.det(matrix)):
        raise UnusableCoordinatesError("its pixels have no size")
    reference = first - matrix @ (1 - wcs.wcs.crpix)
    fixed = abs(matrix) @ np.array([printed_rounding(pixel) for pixel in wcs.wcs.crpix])
    rounding = header_rounding(reference, matrix.T)._replace(fixed=fixed)
    return affine(shape, first, matrix.T, unit, system, rounding)


def _is_projected(wcs: Any) -> bool:
    return bool(wcs.has_celestial and wcs.wcs.ctype[wcs.wcs.lng][5:8].strip("- "))


def _unit_and_factors(wcs: Any) -> tuple[str, Floats]:
    return common_unit([unit_named(str(unit)) for unit in wcs.wcs.cunit])


def _projection_header(wcs: Any) -> Any:
    """The same projection without distortions, and with degrees in its plane for pixels."""
    from astropy.io.fits import Header

    found, header = wcs.wcs, Header({"WCSAXES": 2})
    numbers = {found.lng + 1: 1, found.lat + 1: 2}
    is_polynomial = found.ctype[found.lng][5:8] in ("TPV", "TNX", "ZPX")
    for old, new in numbers.items():
        kind = found.ctype[old - 1][:5] + ("TAN" if is_polynomial else found.ctype[old - 1][5:8])
        header.update({f"CTYPE{new}": kind, f"CRVAL{new}": found.crval[old - 1], f"CRPIX{new}": 0.0})
    for axis, term, value in () if is_polynomial else found.get_pv():
        header[f"PV{numbers[axis]}_{term}"] = value
    header.update(LONPOLE=found.lonpole, LATPOLE=found.latpole)
    if found.radesys:
        header["RADESYS"] = found.radesys
    if np.isfinite(found.equinox):
        header["EQUINOX"] = found.equinox
    return header


def _true_centres(wcs: Any, ticks: tuple[Floats, ...]) -> Floats:
    """With distortions and axes that are not linear; NaN off the sky."""
    from astropy.wcs import WCS

    pixels = StraightGrid(np.zeros(len(ticks)), np.eye(len(ticks)), ticks).centres()
    world = wcs.all_pix2world(pixels.reshape(-1, len(ticks)), 0)
    if not _is_projected(wcs):
        return np.reshape(world * _unit_and_factors(wcs)[1], pixels.shape)
    plane = WCS(_projection_header(wcs)).wcs_world2pix(world[:, [wcs.wcs.lng, wcs.wcs.lat]], 1)
    return np.reshape(plane, pixels.shape)
