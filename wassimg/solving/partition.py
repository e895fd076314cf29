"""A density and sites to a Partition."""

import math
from dataclasses import replace

import numpy as np

from wassimg.errors import InputError
from wassimg.measures import Density, Floats, Sites
from wassimg.options import PartitionOptions
from wassimg.placing.site_plane import SitePlane, place_sites
from wassimg.results import Partition, Progress, no_progress
from wassimg.solving.common import result_fields, working_on
from wassimg.transport.grids.resampling import spread_out
from wassimg.transport.plans import Cells
from wassimg.transport.problem import Problem
from wassimg.transport.runtime.vectors import summed_by
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.solver import solve
from wassimg.transport.voronoi.diagram import Indices
from wassimg.transport.voronoi.raster import Raster

FURTHEST = 1e9  # pixels; beyond this, rounding moves borders visibly
MOST_STRETCH = 100  # of a pixel's longer side over its shorter
FEWEST_TALLIED = 1 << 16  # samples; fewer would give poor mean distances
FEWEST_RESAMPLED, MOST_RESAMPLED = 1 << 18, 1 << 24  # square pixels that stand in for oblong ones
SMALL_PRICE = 0.01  # pixels; a fifth of the allowed gap, as it widens both bounds


def partition_density(
    density: Density,
    sites: Sites,
    options: PartitionOptions,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Partition:
    plane = place_sites(density, sites, options)
    points = plane.to_image(sites.points)
    _check_geometry(points, plane)
    length = plane.length

    # Sites at one place act as the first of them, and sites without mass take no part.
    active = np.flatnonzero(sites.mass)
    _, first, place = np.unique(points[active] + 0.0, axis=0, return_index=True, return_inverse=True)
    leaders, joint_mass = active[first], summed_by(place, sites.mass[active])
    notes = density.notes + plane.notes
    notes += _site_notes(points[active], len(leaders), plane.pixel * density.shape[::-1])

    with working_on(density.name, threads, progress) as workers:
        raster, price = _square_pixels(density, plane)
        problem = Problem(raster, Sites(points[leaders], joint_mass), price=price)
        solution = solve(
            problem, options.accuracy, workers, coarsen="lloyd", want_cells=True, progress=progress
        )
        seconds = workers.seconds()
        assert solution.cells
        cells = solution.cells
        if cells.raster.samples < FEWEST_TALLIED:
            cells = replace(cells, raster=raster.with_split(_power_of_two(FEWEST_TALLIED / raster.pixels)))
        received, travel = cells.tally(workers)
        if solution.shortfall:  # the solver's own count may be of a coarser level
            solution = replace(solution, misplaced_mass=float(np.abs(received - joint_mass).sum()) / 2)
        labels = leaders.astype(np.int32)[_labels(cells, density.shape, plane, workers)]

    weights, assigned, mean_distance = (
        np.empty(len(points)),
        np.zeros(len(points)),
        np.full(len(points), np.nan),
    )
    weights[active] = cells.weights[place]
    for idle in np.flatnonzero(sites.mass == 0):  # a pixel too low to own even its own place
        weights[idle] = (cells.weights - np.hypot(*(cells.sites.points - points[idle]).T)).max() - 1
    assigned[active] = received[place] * (sites.mass[active] / joint_mass[place])
    mean_distance[active] = (travel / np.where(received > 0, received, np.nan))[place]
    return Partition(
        **result_fields(solution, notes, length=length),
        seconds=seconds,
        units=plane.units,
        weights=(weights - weights.min()) * length,
        assigned_mass=assigned,
        mean_distance=mean_distance * length,
        labels=labels,
    )


def _check_geometry(points: Floats, plane: SitePlane) -> None:
    if plane.pixel.max() > MOST_STRETCH:
        raise InputError(
            f"the pixels are {plane.pixel.max():.3g} times as long as wide; give --extent XMIN XMAX "
            "YMIN YMAX in that order, or --pixel-size DX,DY, all in the same unit"
        )
    if not np.abs(points).max() <= FURTHEST:
        raise InputError(
            f"a site lies over {FURTHEST:g} pixels from the image; check its coordinates and --extent"
        )


def _site_notes(points: Floats, places: int, size: Floats) -> tuple[str, ...]:
    notes = []
    if places < len(points):
        notes.append(
            "sites that coincide share one cell in proportion to their masses; the first one labels it"
        )
    if ((points < 0) | (points > size)).any(axis=1).all():
        notes.append(
            "every site lies outside the image; if these are map coordinates, check --extent and --units"
        )
    return tuple(notes)


def _power_of_two(cells: float) -> int:
    """The least split of a side that gives this many cells."""
    return 1 << max(math.ceil(math.log2(cells) / 2), 0)


def _square_pixels(density: Density, plane: SitePlane) -> tuple[Raster, float]:
    """Return the density on square pixels, and a bound on how far that moved it."""
    if plane.has_square_pixels:
        return Raster.of(density.mass, 1, spread=True), 0.0
    cells = density.mass.size * plane.pixel.max()
    split = _power_of_two(FEWEST_RESAMPLED / cells)
    while True:
        width, height = plane.pixel * split
        mass, price = spread_out(density.mass, height, width)
        if price / split <= SMALL_PRICE or 4 * mass.size > MOST_RESAMPLED:
            return Raster.of(mass, 1 / split, spread=True), price / split
        split *= 2


def _labels(cells: Cells, shape: tuple[int, int], plane: SitePlane, workers: Workers) -> Indices:
    if plane.has_square_pixels:
        return cells.diagram(workers).label(Raster.of(np.ones(shape), 1, spread=False))[0]
    # Each row is a raster of square pixels, once the sites are moved to make up for its height.
    width, height = plane.pixel
    line = Raster.of(np.ones((1, shape[1])), width, spread=False)
    shifts = [(0, width / 2 - (row + 0.5) * height) for row in range(shape[0])]
    return np.concatenate([cells.diagram(workers, shift).label(line)[0] for shift in shifts])
