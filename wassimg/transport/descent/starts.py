"""Weights to start a level from, made out of other weights."""

import numpy as np

from wassimg.measures import Floats
from wassimg.transport.descent.decomposition import Level
from wassimg.transport.grids import scales
from wassimg.transport.grids.bins import Bins
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.diagram import Diagram
from wassimg.transport.voronoi.raster import Raster

CELLS_PER_SITE, CELLS = 64, 1 << 18  # the grid over sparse sites has at most the larger of these


def carried_weights(
    level: Level, weights: Floats, points: Floats, workers: Workers, precision: type
) -> Floats:
    """Return weights for other sites, whose cones then about touch the lowest of the level's."""
    return -_lowest_cones(level.sites.points, weights, level, points, workers, precision)


def reflected_weights(
    level: Level, weights: Floats, source: Raster, workers: Workers, precision: type
) -> Floats:
    """Raise each weight until its site wins the centre of some source pixel.

    A flow blurs the potential around a lone bright pixel, which sites near and far must share.
    """
    points = level.sites.points
    _, cones = Diagram(points, weights, workers, precision).label(source)
    return _lowest_cones(source.centres().points, cones[source.mass > 0], level, points, workers, precision)


def _lowest_cones(
    sites: Floats, weights: Floats, level: Level, points: Floats, workers: Workers, precision: type
) -> Floats:
    """Sample the lowest cone on a grid over the level, and interpolate it at the points, less its mean."""
    grid = Bins.of(level.sites.points, level.spacing, max(CELLS_PER_SITE * level.count, CELLS))
    everywhere = Raster.of(np.ones(grid.shape), grid.spacing, spread=False)
    _, cones = Diagram(sites - grid.corner, weights, workers, precision).label(everywhere)
    values = scales.interpolate(cones, grid.spacing, points - grid.corner)
    return values - values.mean()
