"""Weights to start a level from, made out of other weights."""

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.descent.decomposition import Level
from wassimg.transport.grids import scales
from wassimg.transport.grids.bins import Bins
from wassimg.transport.grids.raster import Raster
from wassimg.transport.voronoi.diagram import Diagram

CELLS_PER_SITE = 16  # of a grid on which cones are sampled
TOLERANCE = 0.01  # spacings, for the rounding of a start


def carried_weights(level: Level, weights: Floats, points: Floats, workers: Workers) -> Floats:
    """Return weights for other sites, whose cones then about touch the lowest of the level's."""
    return -_lowest_cones(level.sites.points, weights, level, points, workers)


def reflected_weights(level: Level, weights: Floats, source: Raster, workers: Workers) -> Floats:
    """Raise each weight until its site wins the centre of some source pixel.

    A flow blurs the potential around a lone bright pixel, which sites near and far must share.
    """
    points = level.sites.points
    _, cones = Diagram(points, weights, workers, TOLERANCE * level.spacing).label(source)
    return _lowest_cones(source.centres.points, cones, level, points, workers)


def reaching_weights(source: Raster, points: Floats) -> Floats:
    """With these, a site outside the source reaches its border."""
    return np.sqrt(np.square(points - points.clip(*source.box)).sum(axis=1))


def _lowest_cones(sites: Floats, weights: Floats, level: Level, points: Floats, workers: Workers) -> Floats:
    """Sample the lowest cone on a grid over the level, and interpolate it at the points, less its mean."""
    grid = Bins.of(level.sites.points, level.cell, CELLS_PER_SITE * max(level.count, 1024))
    everywhere = Raster.of(np.ones(grid.shape), grid.geometry)
    _, cones = Diagram(sites, weights, workers, TOLERANCE * level.spacing).label(everywhere)
    values = scales.interpolate(cones.reshape(grid.shape), everywhere.pixel, everywhere.origin, points)
    return values - values.mean()
