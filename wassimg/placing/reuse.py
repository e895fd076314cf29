"""When one result can stand for another: the reverse direction, or a solve that was stored earlier."""

import math

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Geometry, Measure, Places
from wassimg.measures.coordinates import DEGREES, Coordinates, StraightGrid
from wassimg.measures.lengths import EARTH_RADIUS
from wassimg.options import CompareOptions
from wassimg.placing import earth
from wassimg.placing.layout import Layout
from wassimg.placing.pairs import lay_out
from wassimg.placing.pictures import corner_of, has_position, only_sized
from wassimg.placing.rounding import ROUGHEST, evening_excess
from wassimg.placing.spaces import common_space, coordinates_of, own_space
from wassimg.system.imports import importing

_AGREEMENT = 1e-12  # relative; the arithmetic of the two directions rounds differently
_FORMER_ROUNDING = 1.5e-3, 3e-7  # the most, fixed and relative, within which points used to be merged


def can_mirror(options: CompareOptions) -> bool:
    """Whether the distance from the target to the source usually follows from that the other way."""
    if options.model != "discrete" or options.target_field is not None or options.target_frame is not None:
        return False
    units, align = options.units or "side", options.align
    if options.mass_cost is None:
        return units != "map" or align not in ("side", "pixels") or options.pixel_size is not None
    # A mass cost does not scale with the lengths, so these must be the same both ways.
    has_one_pixel = units == "map" and align == "pixels" and options.pixel_size is not None
    return align == units or (units == "map" and align is None) or has_one_pixel


def mirror_factor(source: Measure, target: Measure, options: CompareOptions) -> float | None:
    """The distance the other way over that this way; None if the two are not the same problem.

    They differ since the units are the source's.
    """
    if not can_mirror(options):
        return None
    try:
        there, back = lay_out(source, target, options), lay_out(target, source, options)
    except InputError:
        return None
    if type(there.source) is not type(back.source):
        return None
    lengths, reverse = _lengths(there.source, there.target), _lengths(back.target, back.source)
    factor = float(reverse[0] / lengths[0]) if lengths[0] else 1.0
    if lengths.shape != reverse.shape or not np.allclose(reverse, factor * lengths, _AGREEMENT, 0):
        return None
    if options.mass_cost is None:
        return factor
    # Neither a mass cost nor the masses of --per-area are rescaled with the lengths.
    if options.per_area and not options.pixel_size and own_space(source).unit != own_space(target).unit:
        return None
    return 1.0 if math.isclose(factor, 1, rel_tol=_AGREEMENT) else None


def _lengths(first: Geometry | Places, second: Geometry | Places) -> np.ndarray:
    """Lengths that fix a layout's scale, and do not depend on which way its axes point."""
    if isinstance(first, Geometry) and isinstance(second, Geometry):
        return np.array([*first.pixel, *second.pixel, math.dist(first.origin, second.origin)])
    assert isinstance(first, Places) and isinstance(second, Places)
    if first.radius is not None:
        return np.array([first.radius])
    ends = np.array([grid.points.reshape(-1, grid.points.shape[-1])[[0, -1]] for grid in (first, second)])
    ends = ends.reshape(4, -1)
    return -np.sort(-np.linalg.norm(ends[:, None] - ends, axis=-1).ravel())


def placed_as_first_released(source: Measure, target: Measure, options: CompareOptions) -> bool:
    """Whether the releases that laid every file on a flat, even grid placed this pair as it is placed now."""
    try:
        layout = lay_out(source, target, options)
    except InputError:
        return False
    if not isinstance(layout.source, Geometry) or len(layout.source.pixel) != 2:
        return False
    if options.pixel_size or (layout.alignment != "map" and layout.units != "map"):
        return True
    if not (has_position(source) and has_position(target)):
        return not any(image.coordinates and own_space(image).is_sky for image in (source, target))
    space = common_space(source, target) if layout.alignment == "map" else own_space(source)
    if space.is_sky:  # it was measured in the header's unit, and between reference points as if flat
        return layout.units != "map" and space.source.system == space.target.system
    grids = coordinates_of(source), coordinates_of(target)
    if space.radius is not None:  # only axes that named themselves longitude and latitude were laid flat
        return all(grid.unit == DEGREES or not (grid.unit or grid.system) for grid in grids)
    # A unit that only the reference system gives was taken to be the other file's.
    return bool(grids[0].unit) == bool(grids[1].unit) or space.unit in (grids[0].unit, grids[1].unit)


def was_not_moved(source: Measure, target: Measure, layout: Layout) -> bool:
    """Whether the releases that moved cells beyond their rounding surely placed this pair as it is now."""
    placed = [image for image in (source, target) if image.coordinates]
    if layout.alignment == "map" or layout.units == "map":
        for image in placed:
            grid = coordinates_of(image)
            if only_sized(image) and (image.frames > 1 or corner_of(image).any()):  # a series, or an origin
                return False
            is_in_grads = (
                grid.system and grid.system.kind == "cf" and earth.degrees_in_a_unit(grid.system) != 1
            )
            if is_in_grads or earth.radius_of(grid.system) != EARTH_RADIUS:
                return False
            if evening_excess(grid).any():
                return False
    if len(placed) < 2:
        return True
    first, second = coordinates_of(source), coordinates_of(target)
    if first.system != second.system:
        return layout.alignment == "pixels"
    if first.unit != second.unit and first.system and first.system.kind == "cf":
        return False  # equal false eastings were stated in two units, and so taken to differ
    if layout.alignment != "map":
        return True
    if not (first.has_position and second.has_position):
        return layout.source == layout.target
    space = common_space(source, target)
    is_nested = space.radius is None and _are_nested(*space.grids)
    return not space.notes and (is_nested or _had_nothing_to_merge(*space.grids))


def _are_nested(first: Coordinates, second: Coordinates) -> bool:
    """Whether two even grids have clearly different cells, and corners that are whole cells apart."""
    own, other = first.cells, second.cells
    if not (
        isinstance(own, StraightGrid) and isinstance(other, StraightGrid) and own.is_even and other.is_even
    ):
        return False
    steps = np.array([own.steps.diagonal(), other.steps.diagonal()])
    if not all(np.array_equal(cells.steps, np.diag(cells.steps.diagonal())) for cells in (own, other)):
        return False
    finer = abs(steps).min(axis=0)
    offset = (other.origin - steps[1] / 2 - own.origin + steps[0] / 2) / finer
    are_distinct = (abs(steps[1] - steps[0]) > ROUGHEST * finer).all()
    return bool(are_distinct) and np.allclose(offset, np.rint(offset), rtol=0, atol=1e-9)


def _had_nothing_to_merge(first: Coordinates, second: Coordinates) -> bool:
    own, other = first.cells, second.cells
    if isinstance(own, StraightGrid) and isinstance(other, StraightGrid):
        if not np.array_equal(own.steps, other.steps):
            return False
        if np.array_equal(own.origin, other.origin):
            return True
        offset = (other.origin - own.origin) @ np.linalg.pinv(own.steps)
        is_dicom = first.system is not None and first.system.kind == "dicom"  # some had no position
        return not is_dicom and np.allclose(offset, np.rint(offset), rtol=0, atol=1e-9)
    if np.array_equal(first.centres(), second.centres(), equal_nan=True):
        return True
    if not (first.is_scattered and second.is_scattered):
        return False
    with importing():
        from scipy.spatial import KDTree

    starts, ends = (np.nan_to_num(grid.centres()[:, 0]) for grid in (first, second))
    if first.unit == DEGREES:
        starts[:, 0], ends[:, 0] = starts[:, 0] % 360, ends[:, 0] % 360
    apart, _ = KDTree(starts).query(ends, p=np.inf)
    fixed, relative = _FORMER_ROUNDING
    return not ((apart > 0) & (apart <= fixed + relative * max(abs(starts).max(), abs(ends).max()))).any()
