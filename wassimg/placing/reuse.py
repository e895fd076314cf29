"""When one result can stand for another: a layout, the reverse direction, or a solve that was stored."""

import hashlib
import math
from functools import lru_cache

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Geometry, Measure, Places
from wassimg.options import CompareOptions
from wassimg.placing.colour_notes import unseen_notes
from wassimg.placing.layout import Layout
from wassimg.placing.pairs import lay_out, place
from wassimg.placing.pictures import AS_PICTURES
from wassimg.placing.resizing import resized
from wassimg.placing.spaces import own_space

_AGREEMENT = 1e-12  # relative; the arithmetic of the two directions rounds differently


def place_one_of_many(
    source: Measure, target: Measure, options: CompareOptions
) -> tuple[Measure, Measure, Layout]:
    """Return what `place` does. Plain pictures of one shape all lie alike, which is worked out once."""
    layout = _shared_layout(source, target, options)
    if layout is None:
        return place(source, target, options)
    notes = unseen_notes(source, target)
    return resized(source, options), resized(target, options), layout.noting(*notes) if notes else layout


def _shared_layout(source: Measure, target: Measure, options: CompareOptions) -> Layout | None:
    are_plain = all(image.coordinates is None and image.missing is None for image in (source, target))
    if are_plain and source.shape == target.shape and not options.per_area:
        return _layout_of_shape(source.shape, options)
    return None


@lru_cache(maxsize=64)
def _layout_of_shape(shape: tuple[int, ...], options: CompareOptions) -> Layout | None:
    """None if there is a note or an error, which must name the files."""
    blank = Measure(np.broadcast_to(0.0, shape), 0.0, "")
    try:
        layout = lay_out(blank, blank, options)
    except InputError:
        return None
    return None if layout.notes else layout


def can_mirror(options: CompareOptions) -> bool:
    """Whether the distance from the target to the source usually follows from that the other way."""
    if options.model != "discrete" or options.target_field is not None or options.target_frame is not None:
        return False
    units, align = options.units or "side", options.align
    if options.mass_cost is None:
        return units != "map" or align not in AS_PICTURES or options.pixel_size is not None
    # A mass cost does not scale with the lengths, so these must be the same both ways.
    has_one_pixel = units == "map" and align == "pixels" and options.pixel_size is not None
    return align == units or (units == "map" and align is None) or has_one_pixel


def mirror_factor(source: Measure, target: Measure, options: CompareOptions) -> float | None:
    """The distance the other way over that this way; None if the two are not the same problem.

    They differ since the units are the source's.
    """
    if not can_mirror(options):
        return None
    if _shared_layout(source, target, options):
        return 1.0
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


def problem_digest(source: Measure, target: Measure, layout: Layout) -> str:
    """Return a digest of the masses and places that are solved, which changes with any bit of them."""
    digest = hashlib.sha256(f"{layout.model} {layout.units}".encode())
    for image, where in ((source, layout.source), (target, layout.target)):
        cells = (
            (where.pixel, where.origin) if isinstance(where, Geometry) else (where.points, where.radius or 0)
        )
        for part in (image.shape, image.total, image.mass, *cells):
            digest.update(np.ascontiguousarray(part, "<f8").data)
    return digest.hexdigest()[:32]
