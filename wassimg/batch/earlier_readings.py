"""Which results still stand that were stored without a digest of their masses and places.

This module is closed: a result with a digest needs no rule here, whatever changes in reading or placing.
The results name the edition of the rules that made them. Edition 1 knew no coordinates, masks or markers.
Edition 2 laid every file on a flat, even grid. Edition 3 moved cells further than their rounding, and knew
no channels of a TIFF and no bounds of cells. Edition 4 is the last.
"""

import math
import os
from typing import Any

import numpy as np

from wassimg.batch.outcomes import BatchImage, Pair, StackFrame
from wassimg.errors import InputError, Message, Messages
from wassimg.measures import NO_TURN, Geometry, Measure
from wassimg.measures.coordinates import DEGREES, Coordinates, StraightGrid
from wassimg.measures.lengths import EARTH_RADIUS
from wassimg.options import CompareOptions
from wassimg.placing import earth
from wassimg.placing.layout import Layout
from wassimg.placing.pairs import lay_out
from wassimg.placing.pictures import corner_of, has_position, only_sized
from wassimg.placing.rounding import ROUGHEST, evening_excess
from wassimg.placing.spaces import common_space, coordinates_of, own_space
from wassimg.reading.axis_names import TRANSPOSED
from wassimg.reading.formats import HEAD_BYTES, identify
from wassimg.reading.sources import open_source
from wassimg.system.imports import importing

_FORMER_DEFAULTS = {"model": "semidiscrete", "units": "side"}
_FORMER_ROUNDING = 1.5e-3, 3e-7  # the most, fixed and relative, within which points used to be merged
_TRANSPOSED_ENDING = ", with x down the column"  # of a stored note
_WIDEST_GAP = 0.05  # relative; a wider one between points was once called converged


def could_be_same_command(name: str, stored: object, options: CompareOptions) -> bool:
    """Whether an earlier release would have stored this value for the option as it is given now.

    It wrote its defaults out, and kept only the last --frame or --nodata.
    """
    if name in _FORMER_DEFAULTS:
        return getattr(options, name) is None and stored == _FORMER_DEFAULTS[name]
    if name == "nodata":
        return str(stored) in map(str, options.reading.nodata)
    return name == "frame" and options.target_frame is not None and stored == options.target_frame


def still_stands(
    entry: dict[str, Any], pair: Pair, images: tuple[Measure, Measure],
    placed: tuple[Measure, Measure, Layout], options: CompareOptions,
) -> bool:  # fmt: skip
    """Whether a line of FILE.resume holds for the pair, given its images as they are read and placed now."""
    record, edition, (source, target), layout = entry["result"], entry.get("reading", 1), images, placed[2]
    if (layout.model, layout.units) != (record["model"], record["units"]) or not (
        _is_read_as_stored(placed[0], record, "source") and _is_read_as_stored(placed[1], record, "target")
    ):
        return False
    # A square table keeps its shape and total when it is transposed, so only its note tells.
    transposed = {note.subject for note in source.notes + target.notes if note.kind == TRANSPOSED}
    return edition > 3 or (
        transposed
        == {text.rpartition(": ")[0] for text in entry["notes"] if text.endswith(_TRANSPOSED_ENDING)}
        and not (options.per_area and any(map(_states_areas, images)))
        and _was_not_moved(source, target, layout)
        and not _hides_a_gap(record, options.accuracy.tol)
        and not (options.reading.field is not None and any(map(_may_be_tiff, (pair.source, pair.target))))
        and (edition > 2 or _placed_as_first_released(source, target, options))
        and (edition > 1 or _needs_no_coordinates(source, target, layout))
    )


def notes_on_the_solve(entry: dict[str, Any], names: str) -> Messages:
    """Return the stored notes that begin with the names of the pair. They were stored as text alone."""
    causes = (text.removeprefix(f"{names}: ") for text in entry["notes"] if text.startswith(f"{names}: "))
    return tuple(Message("stored", cause, subject=names) for cause in causes)


def _is_read_as_stored(image: Measure, record: dict[str, Any], role: str) -> bool:
    """Whether the image has the stored shape and total, which most corrections of a reader change."""
    total = record[f"{role}_mass"]
    return list(image.shape) == record[f"{role}_shape"] and math.isclose(
        image.total, math.inf if total is None else total, rel_tol=1e-13
    )


def _states_areas(image: Measure) -> bool:
    """Whether the file gives the areas of its cells. Editions up to 3 estimated them instead."""
    return image.coordinates is not None and image.coordinates.areas is not None


def _hides_a_gap(record: dict[str, Any], tol: float | None) -> bool:
    is_wide = record["upper"] - record["lower"] > max(_WIDEST_GAP, tol or 0) * record["upper"]
    return bool(is_wide and record["converged"] and record["model"] == "discrete")


def _may_be_tiff(image: BatchImage) -> bool:
    path = image.stack if isinstance(image, StackFrame) else image
    if not (isinstance(path, str) and os.path.isfile(path)):
        return True
    with open_source(path) as stream:
        name = identify(stream.read(HEAD_BYTES))[0]
    return name == "TIFF" or (name == "gzip" and ".tif" in path.lower())


def _needs_no_coordinates(source: Measure, target: Measure, layout: Layout) -> bool:
    if not (source.coordinates or target.coordinates):
        return True
    if layout.alignment != "side":
        return False
    # Two images that are turned over alike, each within the same box, stay as far apart.
    turns = {image.turn if image.coordinates else NO_TURN for image in (source, target)}
    return turns == {NO_TURN} or (len(turns) == 1 and source.shape == target.shape)


def _placed_as_first_released(source: Measure, target: Measure, options: CompareOptions) -> bool:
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


def _was_not_moved(source: Measure, target: Measure, layout: Layout) -> bool:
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
