"""Two images to the smallest problem that has their distance, and its numbers back to theirs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wassimg.measures import Floats, Geometry, floor_of
from wassimg.transport.cancelling import balanced_difference, priced_difference
from wassimg.transport.grids import scales
from wassimg.transport.grids.raster import Raster, window
from wassimg.transport.grids.resampling import whole_offset
from wassimg.transport.problem import ROUNDING, Problem
from wassimg.transport.trimming import trimmed


class Image(NamedTuple):
    mass: Floats  # sums to 1, unless it is all 0
    geometry: Geometry
    total: float = 1.0  # its true mass, which counts only if mass has a price


@dataclass(frozen=True, eq=False)
class Posed:
    """The images' distance is (`known` + `share` * the problem's +- `error`) * `length` * `mass`."""

    problem: Problem | None  # None if nothing has to move
    geometries: tuple[Geometry, Geometry]  # of the images, in the problem's plane
    length: float  # the problem's unit
    mass: float = 1.0  # the larger total
    price: float = math.inf  # in the problem's unit
    share: float = 1.0  # the rest is common to both images, and stays where it is
    known: float = 0.0
    error: float = 0.0
    cancelled: bool = False  # whether the images were subtracted
    sums: tuple[float, float] = (1.0, 1.0)  # of what then remains of each, over `mass`
    sinks: Raster | None = None  # what remains of the target, also if there is no problem

    def distance(self, value: float) -> float:
        return float((self.known + self.share * value) * self.length * self.mass)

    def enclose(self, lower: float, upper: float) -> tuple[float, float]:
        """Bounds on the problem as bounds on the images."""
        lower = (self.known + self.share * lower - self.error) * (1 - ROUNDING)
        upper = (self.known + self.share * upper + self.error) * (1 + ROUNDING)
        return float(max(lower, 0.0) * self.length * self.mass), float(upper * self.length * self.mass)


def pose(source: Image, target: Image, *, discrete: bool, price: float = math.inf, tol: float = 0.0) -> Posed:
    """The problem's plane has the target's corner as its origin, and the height of its pixels as its unit.

    Posing a density may use up a thousandth of the relative gap `tol`.
    """
    length, corner = target.geometry.pixel[1], target.geometry.origin
    first, second = (_in_units(image.geometry, corner, length) for image in (source, target))
    offset = whole_offset(first, second)
    first = window(second, *offset) if offset else first
    misplacing = ROUNDING * math.hypot(*first.origin)  # cropping may hide how large that place was
    if not discrete:
        return _of_density((source.mass, target.mass), (first, second), length, tol, misplacing)

    priced, price = price < math.inf, price / length
    mass = max(source.total, target.total) if priced else 1.0
    totals = (source.total / (mass or 1), target.total / (mass or 1)) if priced else (1.0, 1.0)
    grids, error = [(source.mass, first), (target.mass, second)], 0.0
    cancelled = offset is not None and _overlap(source.mass.shape, target.mass.shape, offset)
    if offset and cancelled:
        ends, geometry = _on_one_grid(source.mass, target.mass, second, offset)
        difference = (
            priced_difference(*ends, totals, price) if priced else balanced_difference(*ends, second.pixel)
        )
        del ends
        leaving, error = np.maximum(difference.excess, 0), difference.error
        grids = [
            (leaving, geometry),
            (np.subtract(leaving, difference.excess, out=difference.excess), geometry),
        ]
    else:
        grids = [(grid * total, geometry) for (grid, geometry), total in zip(grids, totals, strict=True)]
    sums = float(grids[0][0].sum()), float(grids[1][0].sum())
    # Where nothing is within two prices of the other side, all is destroyed or created.
    apart = min(second.pixel) if cancelled else _apart(*grids) - misplacing
    if not min(sums) or 2 * price <= apart:
        known = price * sum(sums) if priced else 0.0
        left = Raster.cropped(*grids[1]) if sums[1] else None
        return Posed(None, (first, second), length, mass, price, 1.0, known, error, cancelled, sums, left)
    share = max(sums)
    sources, sinks = (Raster.cropped(np.divide(grid, share, out=grid), geometry) for grid, geometry in grids)
    # Beyond half the longest way, a higher price is paid only on what one image has more.
    capped = min(price, Problem(sources, sinks).worst_price) if priced else price
    known = (price - capped) * abs(sums[0] - sums[1]) if priced else 0.0
    error += share * (misplacing + ROUNDING * price if priced else misplacing)
    problem = Problem(sources, sinks, capped)
    return Posed(problem, (first, second), length, mass, price, share, known, error, cancelled, sums, sinks)


def _of_density(
    masses: tuple[Floats, Floats], grids: tuple[Geometry, Geometry], length: float, tol: float, error: float
) -> Posed:
    """What is dropped is spread over the rest of its own image, so it travels that one's diagonal at most."""
    allowed, rasters = tol / 2000 * min(floor_of(grid.pixel) for grid in grids), []
    for mass, grid, spread in zip(masses, grids, (True, False), strict=True):
        diagonal = math.hypot(*np.multiply(mass.shape[::-1], grid.pixel))
        rest, dropped = trimmed(mass, allowed / diagonal)
        rasters.append(Raster.of(rest, grid, spread=spread))
        error += dropped * diagonal
    return Posed(Problem(rasters[0], rasters[1]), grids, length, error=error, sinks=rasters[1])


def is_out_of_order(source: Image, target: Image) -> bool:
    """Solving each pair in one order only makes the discrete model symmetric to the last digit."""
    keys = [
        (image.mass.shape, image.geometry.pixel, image.geometry.origin, image.total)
        for image in (source, target)
    ]
    if keys[0] != keys[1]:
        return keys[0] < keys[1]
    first = np.argmax(source.mass != target.mass)
    return bool(source.mass.flat[first] < target.mass.flat[first])


def _in_units(geometry: Geometry, corner: tuple[float, float], length: float) -> Geometry:
    (width, height), (x, y) = geometry.pixel, geometry.origin
    return Geometry((width / length, height / length), ((x - corner[0]) / length, (y - corner[1]) / length))


def _apart(*grids: tuple[Floats, Geometry]) -> float:
    """The distance between the images' edges; their centres are at least that far apart."""
    starts = np.array([geometry.origin for _, geometry in grids])
    ends = starts + [np.multiply(grid.shape[::-1], geometry.pixel) for grid, geometry in grids]
    return math.hypot(*np.maximum(starts.max(axis=0) - ends.min(axis=0), 0))


def _overlap(shape: tuple[int, ...], other: tuple[int, ...], offset: tuple[int, int]) -> bool:
    return all(-shape[axis] < offset[axis] < other[axis] for axis in (0, 1))


def _on_one_grid(
    source: Floats, target: Floats, geometry: Geometry, offset: tuple[int, int]
) -> tuple[tuple[Floats, Floats], Geometry]:
    """The source starts at `offset` on the target's grid."""
    top, left = min(offset[0], 0), min(offset[1], 0)
    shape = tuple(
        max(offset[axis] + source.shape[axis], target.shape[axis]) - (top, left)[axis] for axis in (0, 1)
    )
    pasted = (
        scales.pasted(source, shape, offset[0] - top, offset[1] - left),
        scales.pasted(target, shape, -top, -left),
    )
    return pasted, window(geometry, top, left)
