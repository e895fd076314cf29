"""A density and sites to a Partition."""

from typing import Any

import numpy as np

from wassimg.errors import InputError, Message, Messages
from wassimg.kernels.types import Indices
from wassimg.kernels.vectors import summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Geometry, Measure, Sites
from wassimg.options import PartitionOptions
from wassimg.placing.site_plane import SitePlane, place_sites
from wassimg.results import Answer, OnLevel, Partition, Progress, no_levels, no_progress
from wassimg.solving.common import (
    answer_of,
    check_stretch,
    fitted_cells,
    in_user_terms,
    result_fields,
    working_on,
)
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.goal import Goal
from wassimg.transport.problems.density import DensityProblem, misplaced_mass
from wassimg.transport.problems.placement import GridCells, Placement
from wassimg.transport.problems.posing import Posed
from wassimg.transport.proof.sectors import cell_integrals
from wassimg.transport.record import FittedCells
from wassimg.transport.solver import solve

CORNER = 0.05  # of the image's sides
FURTHEST = 1e9  # pixels; beyond this, rounding moves borders visibly


def partition_density(
    density: Measure,
    sites: Sites,
    options: PartitionOptions,
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
    on_level: OnLevel = no_levels,
) -> Answer[Partition]:
    """Compute the cells that give each site its mass at the least average distance."""
    plane = place_sites(density, sites, options)
    density = plane.density
    points = plane.to_image(sites.points)
    _check_geometry(points, plane)
    length = plane.length

    # Sites at one place act as the first of them, and sites without mass take no part.
    active = np.flatnonzero(sites.mass)
    first, place = (active, active) if sites.picture else _distinct(points[active])
    leaders, joint_mass = active[first], summed_by(place, sites.mass[active])
    notes = density.notes + plane.notes + sites.notes
    notes += _site_notes(points[active], len(leaders), plane.pixel * density.shape[::-1])

    with working_on(
        density.name, "semidiscrete" if sites.picture else "partition", threads, progress
    ) as workers:
        grid = Geometry((float(plane.pixel[0]), float(plane.pixel[1])))
        target = Raster.of(*sites.picture) if sites.picture else Sites(points[leaders], joint_mass)
        problem = DensityProblem(Raster.of(density.mass, grid, spread=True), target)
        error = plane.error + (sites.picture[1].error if sites.picture else 0.0)
        error += (len(active) - len(leaders)) * 2.0**-52 * problem.diameter  # for adding up joint masses
        pixels = GridCells(density.shape, grid)
        posed = Posed(problem, Placement(pixels, pixels, length), error)
        goal = Goal(problem, options.accuracy, error=error, method=options.method)
        solution = solve(
            goal, workers, options.coarsen, progress, lambda level: on_level(in_user_terms(level, posed))
        )
        seconds, cells = workers.seconds(), fitted_cells(problem, solution.best)
        diagram = Diagram(problem.sites.points, cells.weights, workers)
        received, travel = _tally(problem, diagram, cells, workers)
        if solution.shortfall:  # the solver's own count may be of a coarser level
            solution = solution._replace(misplaced_mass=misplaced_mass(received, joint_mass))
        winners, _ = diagram.label(Raster.of(np.ones(density.shape), grid))
        labels = leaders.astype(np.int32)[winners].reshape(density.shape)

    weights, assigned = np.empty(len(points)), np.zeros(len(points))
    mean_distance = np.full(len(points), np.nan)
    weights[active] = cells.weights[place]
    for idle in np.flatnonzero(sites.mass == 0):  # a pixel too low to own even its own place
        weights[idle] = (cells.weights - np.hypot(*(problem.sites.points - points[idle]).T)).max() - 1
    assigned[active] = received[place] * (sites.mass[active] / joint_mass[place])
    mean_distance[active] = (travel / np.where(received > 0, received, np.nan))[place]
    fields = result_fields(solution, posed, options.accuracy.tol, length) | {
        "seconds": seconds,
        "units": plane.units,
        "weights": (weights - weights.min()) * length,
        "assigned_mass": assigned,
        "mean_distance": mean_distance * length,
        "labels": labels,
    }
    return answer_of(Partition, notes, fields)


def _distinct(points: Floats) -> tuple[Any, Any]:
    """Return the first point at each place, and the place of each point."""
    return np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)[1:]


def _check_geometry(points: Floats, plane: SitePlane) -> None:
    remedy = "give --extent XMIN XMAX YMIN YMAX in that order, or --pixel-size DX,DY, all in the same unit"
    check_stretch(tuple(plane.pixel), remedy)
    if not np.abs(points).max() <= FURTHEST:
        raise InputError(
            f"a site lies over {FURTHEST:g} pixels from the image", "check its coordinates and --extent"
        )


def _site_notes(points: Floats, places: int, size: Floats) -> Messages:
    notes = []
    if places < len(points):
        cause = "sites that coincide share one cell in proportion to their masses"
        notes.append(Message("coinciding sites", cause, "the first one labels it"))
    if ((points < 0) | (points > size)).any(axis=1).all():
        remedy = "if these are map coordinates, check --extent and --units"
        notes.append(Message("sites outside", "every site lies outside the image", remedy))
    elif len(points) > 2 and (np.abs(points) < CORNER * size).all():
        cause = "every site lies in the image's first corner"
        notes.append(Message("sites in a corner", cause, "if these are not pixels, give --extent"))
    return tuple(notes)


def _tally(problem: DensityProblem, diagram: Diagram, cells: FittedCells, workers: Workers) -> Floats:
    """Return the mass of each cell, and that mass times the distance that it moves."""
    if not cells.sampling:
        return np.array(cell_integrals(problem, cells.weights, workers)[:2])

    def by_site(raster: Raster, pixels: Any, winners: Indices, cones: Floats) -> Floats:
        mass = raster.masses[pixels] / raster.split**2
        amounts = mass, mass * (cones + cells.weights[winners])
        return np.array([summed_by(winners, amount, len(cells.weights)) for amount in amounts])

    return sum(diagram.each_tile(cells.sampling.rasters, by_site), np.zeros((2, 1)))
