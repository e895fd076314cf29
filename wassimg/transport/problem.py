"""A transport problem in the solver's own units, where target pixels have side 1."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wassimg.measures import FLOOR, Floats, Sites
from wassimg.transport.grids import scales
from wassimg.transport.runtime.jit import helper, kernel
from wassimg.transport.voronoi.raster import Raster

ROUNDING = 1e-14  # relative; what scaling and summing in double precision may change
SINGLE_PRECISION_EXTENT = 1 << 14  # pixels; rounding reaches a thousandth of one there


@dataclass(frozen=True, eq=False)
class Problem:
    """Move the source to the target: the centres of a raster's pixels, or scattered sites."""

    source: Raster
    target: Raster | Sites
    share: float = 1.0  # of the images' mass: the rest is common to both, and stays where it is
    corner: tuple[int, int] = (0, 0)  # the row and column of the images at which the rasters start
    price: float = 0.0  # at least the distance from the true source to this one, if that was resampled

    @property
    def is_difference(self) -> bool:
        """Whether the mass that both images have in a pixel has been cancelled."""
        return not self.source.spread and self.source.pixel == 1

    @property
    def user_pixel(self) -> float:
        """At most a pixel of the user's source. A discrete problem may have been turned round."""
        if not isinstance(self.target, Raster):
            return 1.0
        return self.source.pixel if self.source.spread else min(self.source.pixel, 1)

    @property
    def precision(self) -> type[np.floating]:
        """Single is twice as fast, but too coarse for scattered sites, which may lie anywhere."""
        fits = isinstance(self.target, Raster) and self.extent <= SINGLE_PRECISION_EXTENT
        return np.float32 if fits else np.float64

    @property
    def resolution(self) -> float:
        """About the smallest difference between two cones that is not rounding."""
        return float(np.finfo(self.precision).eps) * self.extent

    @cached_property
    def extent(self) -> float:
        """The diagonal of a box around everything."""
        corners: list[Any] = [(0, 0), np.multiply(self.source.mass.shape[::-1], self.source.pixel)]
        if isinstance(self.target, Raster):
            corners.append(self.target.mass.shape[::-1])
        else:
            corners += [self.target.points.min(axis=0), self.target.points.max(axis=0)]
        return math.hypot(*np.ptp(corners, axis=0))

    def unpooled(self, raster: Raster) -> Raster:
        """A pooled source is another measure, about which nothing is promised."""
        return raster if raster.pixel == self.source.pixel else self.source

    def first_bounds(self) -> tuple[float, float]:
        """Bounds that need no solve: no plan moves mass less than its centre, or further than the extent."""
        source, target = self.source, self.target
        on_grid = isinstance(target, Raster)
        centre = (
            _centre(target) if isinstance(target, Raster) else (target.points.T * target.mass).sum(axis=1)
        )
        lower = max(math.dist(_centre(source), centre) - ROUNDING * self.extent, 0.0)
        if not (on_grid and source.spread and source.mass.shape == target.mass.shape):
            return lower, self.extent
        # Mass travels at least to the nearest centre, and from there only what differs need go on.
        return max(lower, FLOOR), FLOOR + _differing_mass(source.mass, target.mass) * self.extent


def image_problem(source: Floats, target: Floats, *, discrete: bool) -> Problem | None:
    """Return None if nothing has to move."""
    source, target = (
        np.require(mass, requirements=["C", "W"]) for mass in (source, target)
    )  # as kernels expect
    pixel = max(target.shape) / max(source.shape)
    if not discrete or pixel != 1:
        return Problem(Raster.of(source, pixel, spread=not discrete), Raster.of(target, 1, spread=False))

    # The distance depends on the difference alone, which is a smaller problem.
    difference = _difference(*scales.padded_alike(source, target))
    rows, columns = np.flatnonzero(difference.any(axis=1)), np.flatnonzero(difference.any(axis=0))
    if not len(rows):
        return None
    difference = difference[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    leaving = np.maximum(difference, 0)
    arriving = leaving - difference
    left, arrived = float(leaving.sum()), float(arriving.sum())
    if not (left and arrived):
        return None
    leaving /= left
    arriving /= arrived
    rasters = Raster.of(leaving, 1, spread=False), Raster.of(arriving, 1, spread=False)
    return Problem(*rasters, (left + arrived) / 2, (int(rows[0]), int(columns[0])))


def is_easier_backwards(source: Floats, target: Floats) -> bool:
    """In the discrete model few sites are easiest. Both orders choose alike, and so get equal digits."""
    if source.shape != target.shape:
        return (np.count_nonzero(source), source.shape) < (np.count_nonzero(target), target.shape)
    leaves = source > target
    leaving, arriving = np.count_nonzero(leaves), np.count_nonzero(source < target)
    return bool(leaving < arriving or (leaving == arriving and leaves.flat[np.argmax(source != target)]))


@helper
def _excess(a: float, b: float) -> float:
    return a - b if abs(a - b) > ROUNDING * max(a, b) else 0.0


@kernel
def _difference(a: Any, b: Any) -> Any:
    difference = np.empty(a.shape)
    for row in range(len(a)):
        for j in range(a.shape[1]):
            difference[row, j] = _excess(a[row, j], b[row, j])
    return difference


@kernel
def _differing_mass(a: Any, b: Any) -> float:
    mass = 0.0
    for row in range(len(a)):
        for j in range(a.shape[1]):
            mass += abs(_excess(a[row, j], b[row, j]))
    return mass / 2


def _centre(raster: Raster) -> list[float]:
    profiles = raster.mass.sum(axis=0), raster.mass.sum(axis=1)
    return [raster.pixel * float((mass * (np.arange(len(mass)) + 0.5)).sum()) for mass in profiles]
