"""The potential behind the lower bound, as the target's weights and as the gradient by an image."""

import math
from typing import Any

import numpy as np

from wassimg.kernels.vectors import careful_dot, summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Measure
from wassimg.solving.common import fitted_cells
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.points.c_transform import c_transform
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.placement import Cells, Ids
from wassimg.transport.problems.posing import Posed
from wassimg.transport.record import Record

MOST_SAMPLES, MOST_SPLIT = 1 << 22, 16  # for the mean of the potential over each pixel of a density


def target_weights(posed: Posed, best: Record, target: Floats, workers: Workers) -> Floats:
    """Cells whose mass stays put, or is too faint, were no sites: their cones touch the lowest."""
    weights, problem = np.full(target.shape, np.nan), posed.problem
    if not target.any():
        return weights
    if isinstance(problem, DensityProblem):
        assert isinstance(problem.target, Raster)
        fitted = fitted_cells(problem, best).weights
        weights[target > 0] = -_mean_potential(
            problem, fitted, Raster.of(target, problem.target.geometry), workers
        )
        weights[problem.target.mass > 0] = fitted
    else:
        weights[target > 0] = -_potential(
            posed, best, posed.placement.target, np.flatnonzero(target), workers
        )
    return (weights - np.nanmin(weights)) * posed.placement.length


def gradient(
    posed: Posed, best: Record, image: Measure, workers: Workers, *, is_source: bool = True
) -> Floats:
    """The distance is the largest fall of a potential, so its slope in an image's mass is the best one."""
    problem = posed.problem
    if isinstance(problem, DensityProblem):
        assert is_source
        split = min(1 << int(math.log2(max(MOST_SAMPLES / image.mass.size, 4)) / 2), MOST_SPLIT)
        everywhere = Raster.of(np.ones(image.shape), problem.source.geometry, spread=True).with_split(split)
        slope = _mean_potential(problem, best.weights(), everywhere, workers)
    else:
        cells = posed.placement.source if is_source else posed.placement.target
        slope = _potential(posed, best, cells, np.arange(image.mass.size), workers)
    slope *= posed.placement.length if is_source else -posed.placement.length
    if posed.mass_cost == math.inf:  # more mass in one cell scales all others down
        slope = (slope - careful_dot(slope, image.mass.ravel())) / image.total
    return image.by_value(slope.reshape(image.shape))


def _potential(posed: Posed, best: Record, cells: Cells, ids: Ids, workers: Workers) -> Floats:
    """Between points, at some cells: the lowest cone, or the mass cost if that is lower."""
    problem, cost = posed.problem, posed.mass_cost
    assert not isinstance(problem, DensityProblem)
    surplus = np.sign(posed.sums[0] - posed.sums[1]) if cost < math.inf else 0
    if not posed.sinks or not (problem or cost < math.inf):
        return np.full(len(ids), cost if surplus else 0.0)
    if problem:
        weights = best.weights() - (surplus * (cost - problem.mass_cost) if surplus else 0)
    else:
        weights = np.full(len(posed.sinks), cost)
    cloud = cells.cloud(ids, np.zeros(len(ids)))
    values = np.empty(ids[-1] + 1)
    values[cloud.ids] = c_transform(posed.sinks.points, weights, cloud, cells.radius, workers).values
    return np.minimum(values[ids], cost)


def _mean_potential(problem: DensityProblem, weights: Floats, raster: Raster, workers: Workers) -> Floats:
    """The mean of the lowest cone over the samples of each pixel with mass."""
    means = np.zeros(raster.pixels)

    def by_pixel(_: Raster, pixels: Any, __: Any, cones: Floats) -> tuple[Any, Floats]:
        pixels, which = np.unique(pixels, return_inverse=True)
        return pixels, summed_by(which, cones) / raster.split**2

    for pixels, cones in Diagram(problem.sites.points, weights, workers).each_tile([raster], by_pixel):
        means[pixels] += cones
    return means
