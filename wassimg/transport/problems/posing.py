"""Two images to the smallest problem that has their distance, and its numbers back to theirs."""

import math
import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Geometry, Places, quantisation_error
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.grids.resampling import whole_offset
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.points.metric import place_error
from wassimg.transport.problems.cancelling import difference
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.grouping import groups_of, packed
from wassimg.transport.problems.placement import GridCells, Ids, Placement
from wassimg.transport.problems.points import ROUNDING, Problem
from wassimg.transport.problems.trimming import trimmed

FEW_CELLS = 1 << 14  # are sorted sooner than a thread starts


class Image(NamedTuple):
    """The masses of an image's cells, and where those lie."""

    mass: Floats  # sums to 1, unless it is all 0
    where: Geometry | Places
    total: float = 1.0  # its true mass, which counts only with a mass cost


@dataclass(frozen=True, eq=False)
class Posed:
    """The images' distance is (`known` + `share` * the problem's +- `error`) * the unit * `mass`."""

    problem: Problem | DensityProblem | None  # None if nothing has to move
    placement: Placement
    error: float = 0.0
    mass: float = 1.0  # the larger total
    mass_cost: float = math.inf  # in the problem's unit
    share: float = 1.0  # the rest is common to both images, and stays where it is
    known: float = 0.0
    sums: tuple[float, float] = (1.0, 1.0)  # of what remains of each image after cancelling, over `mass`
    sinks: Cloud | None = None  # what remains of the target between points, also if there is no problem
    trimmed: float = 0.0  # the mass of the pixels that were too faint to keep

    def distance(self, value: float) -> float:
        """A value of the problem as a distance between the images."""
        return float((self.known + self.share * value) * self.placement.length * self.mass)

    def enclose(self, lower: float, upper: float) -> tuple[float, float]:
        """Bounds on the problem as bounds on the images."""
        lower = (self.known + self.share * lower - self.error) * (1 - ROUNDING)
        upper = (self.known + self.share * upper + self.error) * (1 + ROUNDING)
        scaled = [float(max(bound, 0.0) * self.placement.length * self.mass) for bound in (lower, upper)]
        if upper and scaled[0] < sys.float_info.min:  # below that, a product loses its relative precision
            return 0.0, max(scaled[1], 2 * sys.float_info.min)
        return scaled[0], scaled[1]


def pose_points(source: Image, target: Image, cell: float, mass_cost: float, workers: Workers) -> Posed:
    """The problem between the centres of two images' cells, without the mass that they share.

    `cell` is the rough size of one. `mass_cost` is infinite for images that are scaled to mass 1.
    """
    placement = Placement.of([source.mass, target.mass], [source.where, target.where], cell)
    is_priced, mass_cost = mass_cost < math.inf, mass_cost / placement.length
    mass = max(source.total, target.total) if is_priced else 1.0
    totals = (source.total / (mass or 1), target.total / (mass or 1)) if is_priced else (1.0, 1.0)
    at_source, at_target, error = difference(source.mass, target.mass, totals, mass_cost, placement)
    ids = np.flatnonzero(at_source > 0), np.flatnonzero(at_target < 0)
    masses = at_source.take(ids[0]), -at_target.take(ids[1])
    del at_source, at_target
    sums = float(masses[0].sum()), float(masses[1].sum())

    if is_priced and max(sums):  # for the plain sums behind the totals, the masses and these
        error += 4 * ROUNDING * mass_cost

    def without_moves(sinks: Cloud | None) -> Posed:
        known = mass_cost * sum(sums) if is_priced else 0.0
        return Posed(None, placement, error, mass, mass_cost, 1.0, known, sums, sinks)

    if not min(sums):
        return without_moves(placement.target.cloud(ids[1], masses[1]) if sums[1] else None)

    packed_points = _packed_points(placement, ids, mass_cost) if is_priced else None

    def cloud(side: int) -> Cloud:
        shares = np.divide(masses[side], max(sums), out=masses[side])
        if packed_points:
            return Cloud.of(packed_points[side], shares, ids[side])
        return (placement.source, placement.target)[side].cloud(ids[side], shares)

    sources, sinks = workers.map(cloud, (0, 1)) if len(ids[0]) > FEW_CELLS else map(cloud, (0, 1))
    true_sinks = sinks
    if packed_points:  # a potential is evaluated where the cells really are
        points = placement.target.points(ids[1])[np.searchsorted(ids[1], sinks.ids)]
        true_sinks = replace(sinks, points=points, chart=points)
    if 2 * mass_cost <= _least_move(placement, sources, sinks):
        return without_moves(true_sinks)
    problem = Problem(
        sources, sinks, partial(placement.lattice_over, sources, sinks), placement.target.radius
    )
    share, known = max(sums), 0.0
    error += share * placement.error
    if is_priced:
        problem = problem.with_mass_cost(mass_cost)
        known = (mass_cost - problem.mass_cost) * abs(sums[0] - sums[1])
    return Posed(problem, placement, error, mass, mass_cost, share, known, sums, true_sinks)


def pose_density(source: Image, target: Image, tol: float, mass_tol: float = 1.0) -> Posed:
    """The problem from a density to the centres of the target's cells, without the faintest pixels.

    Dropping those may use up a thousandth of the relative gap `tol`, and a tenth of `mass_tol`. What is
    dropped is spread over the rest of its own image, so it travels that one's diagonal at most.
    """
    placement = Placement.of([source.mass, target.mass], [source.where, target.where], 1.0)
    assert isinstance(placement.source, GridCells) and isinstance(placement.target, GridCells)
    grids, error, rasters = (placement.source.grid, placement.target.grid), placement.error, []
    all_dropped = 0.0
    allowed = tol / 2000 * min(quantisation_error((grid.pixel[0], grid.pixel[1])) for grid in grids)
    for mass, grid, spread in zip((source.mass, target.mass), grids, (True, False), strict=True):
        diagonal = math.hypot(mass.shape[1] * grid.pixel[0], mass.shape[0] * grid.pixel[1])
        rest, dropped = trimmed(mass, min(allowed / diagonal, mass_tol / 20))
        rasters.append(Raster.of(rest, grid, spread=spread))
        error, all_dropped = error + dropped * diagonal, all_dropped + dropped
    return Posed(DensityProblem(rasters[0], rasters[1]), placement, error, trimmed=all_dropped)


def is_out_of_order(source: Image, target: Image) -> bool:
    """Whether to swap the images. One order for each pair makes the discrete model exactly symmetric."""
    keys = [
        (
            image.mass.shape,
            (image.where.pixel, image.where.origin) if isinstance(image.where, Geometry) else (),
            image.total,
        )
        for image in (source, target)
    ]
    if keys[0] != keys[1]:
        return keys[0] < keys[1]
    first = np.argmax(source.mass != target.mass)
    return bool(source.mass.flat[first] < target.mass.flat[first])


def _packed_points(placement: Placement, ids: tuple[Ids, Ids], mass_cost: float) -> list[Floats] | None:
    """Places for the cells of both sides, without the empty space between groups that exchange no mass.

    The problem keeps its value, since only moves of more than twice the mass cost change their length.
    None unless the cells lie on one flat grid and the space shrinks.
    """
    source, target = placement.source, placement.target
    if not (isinstance(source, GridCells) and isinstance(target, GridCells) and len(target.shape) == 2):
        return None
    offset = whole_offset(source.grid, target.grid)
    cell = np.array(target.grid.pixel)
    if offset is None or 4 * mass_cost >= (cell * target.shape[::-1]).max():
        return None
    if len(ids[0]) + len(ids[1]) > math.prod(target.shape) / 4:  # too little is empty to be worth the search
        return None
    across, down = (2 * mass_cost * (1 + ROUNDING) / cell).clip(1).astype(int).tolist()
    pixels = np.hstack(
        [np.divmod(ids[0], source.shape[1]) + np.array(offset)[:, None], np.divmod(ids[1], target.shape[1])]
    )
    if np.ptp(pixels, axis=1).prod(dtype=float) > math.prod(source.shape) + math.prod(target.shape):
        return None  # windows that lie far apart, with more blocks between them than they have cells
    places = packed(pixels, groups_of(pixels, (down, across)), (down, across))
    if places is None:
        return None
    return np.split(np.ascontiguousarray((places[::-1].T + 0.5) * cell + target.grid.origin), [len(ids[0])])


def _least_move(placement: Placement, sources: Cloud, sinks: Cloud) -> float:
    """What remains on one grid after cancelling is at least a cell apart. So may be the clouds' boxes."""
    cells = placement.target
    apart = float(np.maximum(sources.box[0] - sinks.box[1], sinks.box[0] - sources.box[1]).max())
    cell = min(cells.grid.pixel) if isinstance(cells, GridCells) and placement.coinciding else 0.0
    size = float(np.abs([sources.box, sinks.box]).max())
    return max(cell, apart - ROUNDING * size - place_error(cells.radius)) - placement.error
