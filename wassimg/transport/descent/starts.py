"""Weights to start a level from, made out of other weights."""

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.density_problem import DensityProblem
from wassimg.transport.descent.levels import Level, finest_level
from wassimg.transport.flow.beckmann import Fluxes
from wassimg.transport.flow.deposits import values_at
from wassimg.transport.flow.lattice import Lattice
from wassimg.transport.grids.bins import Bins
from wassimg.transport.grids.raster import Raster
from wassimg.transport.voronoi.diagram import Diagram

CELLS_PER_SITE = 16  # of a grid on which cones are sampled
CROWDED = 16  # sites for each pixel of the source, from which its pixels are like points
TOLERANCE = 0.01  # spacings, for the rounding of a start


def carried_weights(level: Level, weights: Floats, points: Floats, workers: Workers) -> Floats:
    """Return weights for other sites, whose cones then about touch the lowest of the level's."""
    return -_lowest_cones(level.sites.points, weights, level, points, workers)


def weights_from_flow(problem: DensityProblem, fluxes: Fluxes, workers: Workers) -> list[Floats]:
    """The flow's potential at the sites, and perhaps a second start.

    A flow blurs the potential around a lone bright pixel, which sites near and far must share. In the second
    start, each weight is raised until its site wins the centre of some source pixel.
    """
    source, level = problem.source, finest_level(problem)
    points = level.sites.points
    weights = problem.centred(-fluxes.potential_at(points))
    if CROWDED * min(source.pixels, source.area / level.spacing**2) > level.count:
        return [weights]
    _, cones = Diagram(points, weights, workers, TOLERANCE * level.spacing).label(source)
    return [weights, _lowest_cones(source.centres.points, cones, level, points, workers)]


def reaching_weights(source: Raster, points: Floats) -> Floats:
    """With these, a site outside the source reaches its border."""
    return np.sqrt(np.square(points - points.clip(*source.box)).sum(axis=1))


def _lowest_cones(sites: Floats, weights: Floats, level: Level, points: Floats, workers: Workers) -> Floats:
    """Sample the lowest cone on a grid over the level, and interpolate it at the points, less its mean."""
    grid = Bins.of(level.sites.points, level.cell, CELLS_PER_SITE * max(level.count, 1024))
    everywhere = Raster.of(np.ones(grid.shape), grid.geometry)
    _, cones = Diagram(sites, weights, workers, TOLERANCE * level.spacing).label(everywhere)
    lattice = Lattice((*grid.shape[::-1], 1), (*everywhere.pixel, 1.0), (*everywhere.origin, 0.0))
    values = values_at((cones - cones.mean()).astype(np.float32).reshape(lattice.shape), lattice, points)
    return values - values.mean()
