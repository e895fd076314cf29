"""The target as a sequence of ever finer sets of sites."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wassimg.measures import Floats, Sites
from wassimg.transport.problem import Problem
from wassimg.transport.runtime.vectors import summed_by
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.raster import Raster

COARSEST_SIDE = 8  # blocks; coarser levels cost more in overhead than they save
FEWEST_CLUSTERS = 8
CLUSTER_SIZE = 5  # as in the thesis
LLOYD_ITERATIONS = 4  # clusters need only be compact, not optimal
SEED = 2016
QUERY_BATCH = 1 << 15  # points; keeps Ctrl-C and the time limit prompt


@dataclass(frozen=True, eq=False)
class Level:
    count: int
    spacing: float  # the usual distance between neighbouring sites
    make_sites: Callable[[], Sites]  # a solve often ends before it needs the largest levels

    @cached_property
    def sites(self) -> Sites:
        return self.make_sites()


def finest_level(problem: Problem) -> Level:
    target = problem.target
    if isinstance(target, Raster):
        return Level(target.pixels, target.pixel, target.centres)
    return Level(len(target.mass), math.sqrt(problem.source.area / len(target.mass)), lambda: target)


def block_levels(target: Raster, finest: Level) -> list[Level]:
    levels = [finest]
    while max(target.mass.shape) > COARSEST_SIDE:
        target = target.coarser()
        levels.append(Level(target.pixels, target.pixel, target.centres))
    return levels[::-1]


def lloyd_levels(finest: Level, workers: Workers) -> list[Level]:
    random = np.random.default_rng(SEED)
    levels = [finest]
    while levels[-1].count >= CLUSTER_SIZE * FEWEST_CLUSTERS:
        levels.append(_clustered(levels[-1], random, workers))
    return levels[::-1]


def _clustered(level: Level, random: np.random.Generator, workers: Workers) -> Level:
    """Weighted k-means: each cluster becomes one site with its mass, at its centre of mass."""
    points, mass = level.sites.points, level.sites.mass
    centres = points[np.sort(random.choice(level.count, level.count // CLUSTER_SIZE, replace=False))]
    for _ in range(LLOYD_ITERATIONS):
        cluster = _nearest(centres, points, workers)
        held = summed_by(cluster, mass)
        portion = mass / held[cluster]
        centres = np.column_stack([summed_by(cluster, portion * axis) for axis in points.T])[held > 0]
    sites = Sites(centres, held[held > 0])
    return Level(len(centres), level.spacing * math.sqrt(level.count / len(centres)), lambda: sites)


def _nearest(centres: Floats, points: Floats, workers: Workers) -> np.ndarray:
    from scipy.spatial import KDTree  # slow to import, and blocks do without it

    tree = KDTree(centres, balanced_tree=False)
    batches = range(0, len(points), QUERY_BATCH)
    return np.concatenate(workers.map(lambda at: tree.query(points[at : at + QUERY_BATCH])[1], batches))
