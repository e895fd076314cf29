"""What L-BFGS starts from: a flow's potential, the simplex's weights, or those of a coarser level."""

from collections.abc import Callable

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.grids.bins import Bins
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.problems.deposits import values_at
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Descent, Start
from wassimg.transport.semidiscrete.levels import Level, finest_level
from wassimg.transport.semidiscrete.resolution import Resolution

CELLS_PER_SITE = 16  # of a grid on which cones are sampled
CROWDED = 16  # sites for each pixel of the source, from which its pixels are like points
TOLERANCE = 0.01  # spacings, for the rounding of a start


def start_from_flow(certifier: Certifier, fluxes: Fluxes) -> Start:
    """Take the flow's potential at the sites. Its errors are local, which suits the grid's Laplacian."""
    problem, workers = certifier.problem, certifier.workers
    source, level = problem.source, finest_level(problem)
    points, resolution = level.sites.points, Resolution.for_good_weights(problem, level, fluxes.cost)
    weights = problem.centred(-fluxes.potential_at(points))
    if CROWDED * min(source.pixels, source.area / level.spacing**2) <= level.count:
        # A flow blurs the potential round a lone pixel, so also try weights with which each site wins one.
        cones = Diagram(points, weights, workers, TOLERANCE * level.spacing).c_transform(source)
        reaching = _lowest_cones(source.centres.points, cones, level, points, workers)
        return Start(level, resolution, [weights, reaching], fluxes.cost, "grid", is_local=True)
    return Start(level, resolution, [weights], fluxes.cost, "grid", is_local=True)


def start_from_weights(certifier: Certifier, weights: Callable[[], Floats]) -> Start:
    """Take the weights of Newton's method on smoothed cells, which may still be far off.

    A resampled source gets a finer raster, since its pixels cut through the cells.
    """
    start = start_from_simplex(certifier, weights())._replace(preconditioner="grid")
    if not certifier.images.resampling:
        return start
    return start._replace(resolution=start.resolution.finer() or start.resolution)


def start_from_simplex(certifier: Certifier, weights: Floats) -> Start:
    """Take the weights that are optimal between the pixel centres."""
    level, distance = finest_level(certifier.problem), certifier.best.estimate.value
    resolution = Resolution.for_good_weights(certifier.problem, level, distance)
    return Start(level, resolution, [weights], distance, "Hessian")


def start_from_level(certifier: Certifier, level: Level, coarser: Descent | None) -> Start:
    """Let the level's cones about touch the lowest of the coarser level's.

    The first level's weights are 0, but for sites outside the source, which are raised to reach its border.
    """
    problem, best, points = certifier.problem, certifier.best, level.sites.points
    if coarser:
        solved, point = coarser.start.level, coarser.point
        weights = -_lowest_cones(solved.sites.points, point.weights, solved, points, certifier.workers)
    else:
        weights = np.hypot(*(points - points.clip(*problem.source.box)).T)
    distance = min(max(coarser.point.value if coarser else 0, best.lower, 0), best.upper)
    return Start(
        level, Resolution.for_rough_weights(problem, level, distance), [weights], distance, "Hessian"
    )


def _lowest_cones(sites: Floats, weights: Floats, level: Level, points: Floats, workers: Workers) -> Floats:
    """Sample the lowest cone on a grid over the level, and interpolate it at the points, less its mean."""
    grid = Bins.of(level.sites.points, level.cell, CELLS_PER_SITE * max(level.count, 1024))
    everywhere = Raster.of(np.ones(grid.shape), grid.geometry)
    cones = Diagram(sites, weights, workers, TOLERANCE * level.spacing).c_transform(everywhere)
    lattice = Lattice((*grid.shape[::-1], 1), (*everywhere.pixel, 1.0), (*everywhere.origin, 0.0))
    values = values_at((cones - cones.mean()).astype(np.float32).reshape(lattice.shape), lattice, points)
    return values - values.mean()
