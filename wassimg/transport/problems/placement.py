"""An image's cells in the solver's own space and unit: where each lies, and which coincide with another's."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.jit import helper, kernel
from wassimg.measures import Floats, Geometry, Places
from wassimg.measures.sphere import unit_vectors
from wassimg.transport.geometry.grids import coverings
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.grids.raster import window
from wassimg.transport.geometry.grids.resampling import whole_offset
from wassimg.transport.geometry.points.cloud import Cloud, cell_centres
from wassimg.transport.geometry.points.metric import Radius
from wassimg.transport.geometry.points.morton import bounding_box
from wassimg.transport.problems.points import ROUNDING

WIDEST = 2.0**24  # units; it keeps the squares of lengths and fluxes within single precision
FARTHEST = 2.0**36  # units; an empty cell beyond, as at a fill value, is taken to be here
UNDERFLOW = 2.0**-500  # units; the square of a shorter length loses its digits

Ids = NDArray[np.integer]  # flat indices of cells
Selection = Ids | slice
Bits = NDArray[np.uint64]  # of the coordinates of points, with a row for each


@dataclass(frozen=True, eq=False)
class GridCells:
    """The cells of an even grid in flat space."""

    shape: tuple[int, ...]
    grid: Geometry

    @property
    def radius(self) -> Radius:
        """The metric, as `points.metric` encodes it."""
        return None if len(self.shape) == 2 else math.inf

    def points(self, ids: Ids) -> Floats:
        """The centres of some cells."""
        return cell_centres(ids, self.shape, self.grid)

    def cloud(self, ids: Ids, mass: Floats) -> Cloud:
        """These masses at the centres of these cells."""
        return Cloud.of(self.points(ids), mass, ids)

    def transport_to(self, mass: Floats, point: Floats) -> float:
        """At least the cost of carrying the mass on the cells to one point."""
        cost, axes = 0.0, range(mass.ndim)
        for axis, (origin, side, at) in enumerate(
            zip(self.grid.origin, self.grid.pixel, point.tolist(), strict=True)
        ):
            profile = mass.sum(axis=tuple(other for other in axes if other != axes[-1 - axis]))
            cost += float((profile * np.abs(origin + (np.arange(len(profile)) + 0.5) * side - at)).sum())
        return cost


@dataclass(frozen=True, eq=False)
class PlacedCells:
    """Cells that each have a place of their own, in flat space or on a sphere."""

    given: Floats  # a row for each cell, as in `Places`
    origin: Floats  # in those coordinates
    length: float  # of the solver's unit
    sphere: float | None  # its radius, in that unit
    graticule: Floats | None  # as `coverings.over_places` takes it

    @property
    def radius(self) -> Radius:
        """The metric, as `points.metric` encodes it."""
        return self.sphere or (None if self.given.shape[1] == 2 else math.inf)

    def points(self, ids: Selection) -> Floats:
        """The places of some cells in the solver's space, which for a sphere has three coordinates."""
        if self.sphere:
            return self.sphere * unit_vectors(self._degrees(ids))
        return ((self.given[ids] - self.origin) / self.length).clip(-FARTHEST, FARTHEST)

    def cloud(self, ids: Ids, mass: Floats) -> Cloud:
        """These masses at the places of these cells."""
        chart = np.radians(self._degrees(ids)) * self.sphere if self.sphere else None
        return Cloud.of(self.points(ids), mass, ids, chart)

    def transport_to(self, mass: Floats, point: Floats) -> float:
        """At least the cost of carrying the mass to one point. An arc is at most pi / 2 times its chord."""
        ids = np.flatnonzero(mass)
        return math.pi / 2 * float((mass.ravel()[ids, None] * np.abs(self.points(ids) - point)).sum())

    def _degrees(self, ids: Selection) -> Floats:
        """With longitudes that run once round from the origin's."""
        degrees = self.given[ids].copy()
        degrees[:, 0] = np.mod(np.fmod(degrees[:, 0], 360) - self.origin[0], 360)
        return degrees


Cells = GridCells | PlacedCells


@dataclass(frozen=True, eq=False)
class Placement:
    """The cells of both images in one space."""

    source: Cells
    target: Cells
    length: float  # of the solver's unit, in that of the result
    error: float = 0.0  # by which converting may have moved the images against each other

    @classmethod
    def of(cls, masses: list[Floats], wheres: list[Geometry | Places], cell: float) -> "Placement":
        """Choose the solver's origin and unit for two images. `cell` is the rough size of one."""
        source, target = wheres
        if isinstance(source, Geometry) and isinstance(target, Geometry):
            return _of_grids([mass.shape for mass in masses], source, target)
        assert isinstance(source, Places) and isinstance(target, Places)
        return _of_places(masses, source, target, cell)

    @cached_property
    def coinciding(self) -> tuple[Selection, Selection] | None:
        """Pairs of a source's and a target's cell at one place. Each cell is in one pair at most."""
        source, target = self.source, self.target
        if isinstance(source, GridCells) and isinstance(target, GridCells):
            return _overlap(source, target)
        assert isinstance(source, PlacedCells) and isinstance(target, PlacedCells)
        if np.array_equal(source.given, target.given):
            return slice(None), slice(None)
        partners = _partners(*((side.given + 0.0).view(np.uint64) for side in (source, target)))
        paired = np.flatnonzero(partners >= 0)
        return (partners[paired], paired) if len(paired) else None

    def lattice_over(self, source: Cloud, target: Cloud) -> Lattice:
        """The lattice for a flow between two clouds of these cells."""
        first, second = self.source, self.target
        if isinstance(first, GridCells) and isinstance(second, GridCells):
            box = np.array(
                [np.minimum(source.box[0], target.box[0]), np.maximum(source.box[1], target.box[1])]
            )
            return coverings.over_grids(
                box, first.grid, second.grid, math.prod(first.shape) + math.prod(second.shape)
            )
        assert isinstance(first, PlacedCells) and isinstance(second, PlacedCells)
        graticules = [side.graticule for side in (first, second) if side.graticule is not None]
        finer = min(graticules, key=lambda graticule: graticule[0].prod()) if len(graticules) == 2 else None
        return coverings.over_places(source, target, first.sphere, finer)


def _of_grids(shapes: list[tuple[int, ...]], source: Geometry, target: Geometry) -> Placement:
    """The origin is the target's corner, and the unit is the height of its cells."""
    length = float(target.pixel[1])
    first, second = (
        Geometry(
            tuple(float(side / length) for side in grid.pixel),
            tuple(
                float((at - corner) / length) for at, corner in zip(grid.origin, target.origin, strict=True)
            ),
        )
        for grid in (source, target)
    )
    offset = whole_offset(first, second)
    first = window(second, offset) if offset else first
    return Placement(
        GridCells(shapes[0], first),
        GridCells(shapes[1], second),
        length,
        ROUNDING * math.hypot(*first.origin) + (source.error + target.error) / length,
    )


def _of_places(masses: list[Floats], source: Places, target: Places, cell: float) -> Placement:
    """The unit is a power of two, so that dividing by it rounds nothing. Empty cells may lie anywhere."""
    given = [
        np.ascontiguousarray(side.points, np.float64).reshape(-1, side.points.shape[-1])
        for side in (source, target)
    ]
    if not source.radius:
        filled = [
            rows[mass.ravel() > 0] for rows, mass in zip(given, masses, strict=True) if mass.any()
        ] or given
        extent = float(np.ptp(np.concatenate(list(map(bounding_box, filled))), axis=0).max())
        length = 2.0 ** round(math.log2(max(min(cell, extent or cell), extent / WIDEST)))
        origin = filled[-1][len(filled[-1]) // 2]
        first, second = (PlacedCells(rows, origin, length, None, None) for rows in given)
        return Placement(first, second, length, UNDERFLOW)
    length = 2.0 ** round(math.log2(max(cell, source.radius / WIDEST)))
    sphere = source.radius / length
    origin = np.array([_widest_gap(np.concatenate([rows[:, 0] for rows in given])), 0.0])
    first, second = (
        PlacedCells(rows, origin, length, sphere, _graticule(side.points, origin, sphere))
        for rows, side in zip(given, (source, target), strict=True)
    )
    return Placement(first, second, length)


def _widest_gap(longitudes: Floats) -> float:
    """A meridian in the widest run of whole degrees without cells, where the globe is best cut open."""
    taken = np.flatnonzero(np.bincount(np.floor(longitudes).astype(np.intp) % 360))
    gaps = np.diff(taken, append=taken[0] + 360)
    return float(taken[gaps.argmax()] + (gaps.max() + 1) // 2) % 360


def _graticule(points: Floats, origin: Floats, sphere: float) -> Floats | None:
    """If the rows are parallels and the columns meridians: the usual cell's size, and the centre of one."""
    if points.ndim != 3 or min(points.shape[:2]) < 2:
        return None
    rows = np.flatnonzero(np.abs(points[:, 0, 1]) < 90)  # at a pole, all cells are given one longitude
    if not len(rows):
        return None
    longitudes, latitudes = points[rows[0], :, 0], points[:, 0, 1]
    if (points[rows[-1], :, 0] != longitudes).any() or (points[:, -1, 1] != latitudes).any():
        return None
    cell = [np.abs((np.diff(axis) + 180) % 360 - 180).mean() for axis in (longitudes, latitudes)]
    centre = (longitudes[len(longitudes) // 2] - origin[0]) % 360, latitudes[len(latitudes) // 2]
    return np.radians([cell, centre]) * sphere if min(cell) > 0 else None


def _overlap(source: GridCells, target: GridCells) -> tuple[Selection, Selection] | None:
    offset = whole_offset(source.grid, target.grid)
    if offset is None:
        return None
    if source.shape == target.shape and not any(offset):
        return slice(None), slice(None)
    ranges = [
        np.arange(max(start, 0), min(start + count, other))
        for start, count, other in zip(offset, source.shape, target.shape, strict=True)
    ]
    if not all(map(len, ranges)):
        return None
    own = np.ix_(*(indices - start for indices, start in zip(ranges, offset, strict=True)))
    in_source = np.ravel_multi_index(own, source.shape).ravel()
    return in_source, np.ravel_multi_index(np.ix_(*ranges), target.shape).ravel()


@helper
def _bucket(rows: Bits, row: int, buckets: int) -> np.uint64:
    mixed = np.uint64(0)
    for axis in range(rows.shape[1]):
        mixed = (mixed ^ rows[row, axis]) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(32)
    return mixed % np.uint64(buckets)


@kernel
def _partners(rows: Bits, others: Bits) -> Ids:
    """For each of the others, the first equal row that no earlier one has taken, or -1."""
    first, following = np.full(2 * len(rows) + 1, -1, np.int64), np.empty(len(rows), np.int64)
    for row in range(len(rows) - 1, -1, -1):
        bucket = _bucket(rows, row, len(first))
        following[row], first[bucket] = first[bucket], row
    partners = np.empty(len(others), np.int64)
    for other in range(len(others)):
        bucket = _bucket(others, other, len(first))
        before, row = -1, first[bucket]
        while row >= 0:
            differences = 0
            for axis in range(rows.shape[1]):
                differences += rows[row, axis] != others[other, axis]
            if not differences:
                break
            before, row = row, following[row]
        partners[other] = row
        if row >= 0 and before >= 0:
            following[before] = following[row]
        elif row >= 0:
            first[bucket] = following[row]
    return partners
