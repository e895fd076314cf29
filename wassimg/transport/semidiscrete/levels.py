"""The target as a sequence of ever finer sets of sites."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wassimg.kernels.vectors import summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Sites
from wassimg.system.imports import importing
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.problems.density import DensityProblem

COARSEST_SIDE = 4  # blocks
FEWEST_CLUSTERS = 8
CLUSTER_SIZE = 5  # as in the thesis
LLOYD_ITERATIONS = 4  # clusters need only be compact, not optimal
SEED = 2016
QUERY_BATCH = 1 << 15  # points; keeps Ctrl-C and the time limit prompt


@dataclass(frozen=True, eq=False)
class Level:
    """The target, or a coarser version of it, as `count` sites."""

    count: int
    cell: tuple[float, float]  # the usual distance between neighbouring sites, in x and y
    make_sites: Callable[[], Sites]  # a solve often ends before it needs the largest levels

    @cached_property
    def sites(self) -> Sites:
        """The sites, which are made on first use."""
        return self.make_sites()

    @property
    def spacing(self) -> float:
        """The side of a square with the area of `cell`."""
        return math.sqrt(self.cell[0] * self.cell[1])

    def cell_size(self, problem: DensityProblem) -> float:
        """The usual width of a Voronoi cell: the spacing, or more if the sites are sparse."""
        return max(self.spacing, math.sqrt(problem.source.area / self.count))


def finest_level(problem: DensityProblem) -> Level:
    """The level of all the target's sites."""
    if isinstance(problem.target, Raster):
        return _level_of(problem.target)
    spacing = math.sqrt(problem.source.area / problem.site_count)
    return Level(problem.site_count, (spacing, spacing), lambda: problem.sites)


def levels_of(problem: DensityProblem, coarsen: str, workers: Workers) -> list[Level]:
    """Return the levels from the coarsest to all sites. Scattered sites have no blocks."""
    target, levels = problem.target, [finest_level(problem)]
    if coarsen == "blocks" and isinstance(target, Raster):
        while max(target.mass.shape) > COARSEST_SIDE:
            levels.append(_level_of(target := target.coarser))
    else:
        random = np.random.default_rng(SEED)
        while levels[-1].count >= CLUSTER_SIZE * FEWEST_CLUSTERS:
            levels.append(_clustered(levels[-1], random, workers))
    return [level for level in levels[:0:-1] if level.count < levels[0].count] + levels[:1]


def _level_of(raster: Raster) -> Level:
    return Level(raster.pixels, raster.pixel, lambda: raster.centres)


def _clustered(level: Level, random: "np.random.Generator", workers: Workers) -> Level:
    """Coarsen by Lloyd's weighted k-means. Each cluster becomes a site at its centre of mass.

    S. P. Lloyd, Least squares quantization in PCM, IEEE Trans. Inf. Theory 28 (1982).
    """
    points, mass = level.sites.points, level.sites.mass
    centres = points[np.sort(random.choice(level.count, level.count // CLUSTER_SIZE, replace=False))]
    for _ in range(LLOYD_ITERATIONS):
        cluster = _nearest(centres, points, workers)
        held = summed_by(cluster, mass)
        portion = mass / held[cluster]
        centres = np.column_stack([summed_by(cluster, portion * axis) for axis in points.T])[held > 0]
    sites = Sites(centres, held[held > 0])
    spacing = level.spacing * math.sqrt(level.count / len(centres))
    return Level(len(centres), (spacing, spacing), lambda: sites)


def _nearest(centres: Floats, points: Floats, workers: Workers) -> np.ndarray:
    with importing():
        from scipy.spatial import KDTree  # slow to import, and blocks do without it

    tree = KDTree(centres, balanced_tree=False)
    batches = range(0, len(points), QUERY_BATCH)
    return np.concatenate(workers.map(lambda at: tree.query(points[at : at + QUERY_BATCH])[1], batches))
