"""Flat, even grids with parallel axes, which the solver is fastest on and the density model needs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.measures import Geometry
from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid, arithmetic_error
from wassimg.placing.layout import Layout, Ruler
from wassimg.placing.planes import ANGLE_TOLERANCE
from wassimg.placing.rounding import NEARLY_EVEN, EvenLine, Stated, allowance, even_lines, step_error
from wassimg.placing.sizes import is_upright
from wassimg.placing.spaces import Space


class Boxes(NamedTuple):
    """Two even grids of rectangular cells with the same axes. The numbers are for x, y and perhaps z."""

    corner: Floats  # the outer one of the source's first cell, in the file's coordinates
    directions: Floats  # a unit vector for each axis
    pixel: Floats
    other_pixel: Floats
    offset: Floats  # from that corner to the target's, along the axes
    pixel_error: Floats  # how far rounding may have changed the source's sides
    error: float  # the most that making them so has changed the distance, beyond their rounding


def boxes_of(first: Coordinates, second: Coordinates, *, may_even: bool) -> Boxes | None:
    """None unless both grids are even, rectangular and parallel: within their rounding, or with `may_even`
    nearly so.
    """
    own, other = first.cells, second.cells
    if not (
        isinstance(own, StraightGrid)
        and isinstance(other, StraightGrid)
        and len(own.steps) == len(own.origin)
    ):
        return None
    directions, other_directions = (g.steps / np.linalg.norm(g.steps, axis=1)[:, None] for g in (own, other))
    skew = directions @ directions.T - np.eye(len(directions))
    if max(abs(skew).max(), abs(directions - other_directions).max()) > ANGLE_TOLERANCE:
        return None
    (axes, _), (other_axes, turned) = (_along(grid, own.origin, directions) for grid in (first, second))

    lines: dict[int, tuple[EvenLine, EvenLine]] = {}
    for k in np.argsort([step_error(axis) for axis in axes], kind="stable").tolist():
        # Sides that only rounding tells apart are made equal.
        steps = [line.step for line, _ in lines.values() if len(axes[k].centres) > 1]
        lines[k] = even_lines(axes[k], other_axes[k], steps if len(other_axes[k].centres) > 1 else [])
    starts, pixels, excesses = np.array([lines[k] for k in range(len(axes))]).T
    excesses[1] += turned
    if (excesses > (NEARLY_EVEN * pixels if may_even else 0)).any():
        return None

    corners = starts - pixels / 2
    ends = corners + pixels * [own.counts, other.counts]
    # Taking the axes as at right angles changes a length by this share at most, in both grids alike.
    shear = np.linalg.norm(skew, 2) if abs(skew).max() > arithmetic_error(1.0) else 0.0
    sheared = shear * np.linalg.norm(ends.max(0) - corners.min(0))
    rounded = sum(np.linalg.norm([axis.allowed.min() for axis in side]) for side in (axes, other_axes))
    error = np.linalg.norm(excesses, axis=1).sum() + (sheared if sheared > rounded else 0.0)
    offset = corners[1] - corners[0]
    whole = np.rint(offset / pixels[0]) * pixels[0]
    noise = arithmetic_error(abs(starts).max() + pixels.max())
    return Boxes(
        own.origin + corners[0] @ directions, directions, pixels[0], pixels[1],
        np.where(abs(offset - whole) <= noise, whole, offset) + 0.0,
        np.array([step_error(axis) for axis in axes]), float(error),
    )  # fmt: skip


def _along(grid: Coordinates, origin: Floats, directions: Floats) -> tuple[list[Stated], Floats]:
    """The grid's axes in this frame, and for each the excess of leaving out the angle between the two."""
    cells, inverse = grid.cells, np.linalg.inv(directions)
    assert isinstance(cells, StraightGrid)
    start, steps = (cells.origin - origin) @ inverse, cells.steps @ inverse
    spans = np.array([ticks[-1] for ticks in cells.ticks])
    turned = spans @ abs(steps - np.diag(steps.diagonal()))
    noise = arithmetic_error(abs(cells.origin).max() + abs(start).max() + spans @ abs(steps.diagonal()))
    axes, excesses = [], np.zeros(len(steps))
    for k, ticks in enumerate(cells.ticks):
        centres = cells.origin + np.outer(ticks, cells.steps[k])
        allowed = allowance(grid, centres, steps[k, k]) @ abs(directions[k]) + noise
        excesses[k] = max(turned[k] - allowed.min(), 0)
        left = np.maximum(allowed - turned[k], noise)
        axes.append(Stated(start[k] + ticks * steps[k, k], left, float(steps[k, k])))
    return axes, excesses


def on_parallel_grids(space: Space, *, may_even: bool) -> Layout | None:
    """The layout in map units, or None if the grids are not of that kind."""
    boxes = None if space.radius else boxes_of(*space.grids, may_even=may_even)
    if boxes is None:
        return None
    layout = of_pixels(boxes.pixel, boxes.other_pixel, "map", boxes.offset, boxes.error)
    ruler = layout.ruler._replace(unit=space.unit)
    if is_upright(space.source):
        ruler = Ruler(floats(boxes.corner), floats(boxes.directions.diagonal()), space.unit)
    return replace(layout, ruler=ruler)


def of_pixels(
    pixel: Floats, other_pixel: Floats, alignment: str, offset: Floats | None = None, error: float = 0.0
) -> Layout:
    origin = (0.0,) * len(pixel)
    source = Geometry(floats(pixel), origin)
    target = Geometry(floats(other_pixel), origin if offset is None else floats(offset), error)
    ruler = Ruler(origin, (1.0,) * len(pixel))
    return Layout(source, target, "map", (), alignment, ruler, cell=min(source.pixel))


def floats(values: Floats) -> tuple[float, ...]:
    return tuple(map(float, values))
