"""The potential behind the lower bound, as the target's weights and as the gradient by the source."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.kernels.vectors import careful_dot, summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Density, Floats
from wassimg.solving.common import fitted_cells
from wassimg.transport.grids.raster import Raster
from wassimg.transport.posing import Posed
from wassimg.transport.record import Record
from wassimg.transport.voronoi.diagram import Diagram

MOST_SAMPLES, MOST_SPLIT = 1 << 22, 16  # for the mean of the potential over each pixel of a density


def target_weights(posed: Posed, best: Record, target: Floats, workers: Workers) -> Floats:
    weights = np.full(target.shape, np.nan)
    if not target.any():
        return weights
    cells = fitted_cells(posed.problem, best) if posed.problem and posed.problem.source.spread else None
    best = replace(best, weights=lambda: cells.weights) if cells else best
    # Pixels whose mass stays put, or is too faint, were no sites: let their cones touch the lowest.
    weights[target > 0] = -_potential(posed, best, Raster.of(target, posed.geometries[1]), workers)
    if cells and posed.sinks:
        weights[posed.sinks.mass > 0] = cells.weights
    return (weights - np.nanmin(weights)) * posed.length


def source_gradient(posed: Posed, best: Record, source: Density, workers: Workers) -> Floats:
    """The distance is the largest fall of a potential, so its slope in the source's mass is the best one."""
    spread = posed.problem is not None and posed.problem.source.spread
    split = min(1 << int(math.log2(max(MOST_SAMPLES / source.mass.size, 4)) / 2), MOST_SPLIT)
    everywhere = Raster.of(np.ones(source.shape), posed.geometries[0], spread=spread).with_split(split)
    slope = _potential(posed, best, everywhere, workers) * posed.length
    if posed.price == math.inf:  # more mass in one pixel scales all others down
        slope = (slope - careful_dot(slope, source.mass.ravel())) / source.total
    return slope.reshape(source.shape)


def _potential(posed: Posed, best: Record, raster: Raster, workers: Workers) -> Floats:
    """Its mean on each pixel with mass: the lowest cone, or the price if that is lower."""
    surplus = np.sign(posed.sums[0] - posed.sums[1]) if posed.price < math.inf else 0
    if not posed.sinks or not (posed.problem or posed.price < math.inf):
        return np.full(raster.pixels, posed.price if surplus else 0.0)
    if posed.problem and best.weights:
        weights = best.weights() - (surplus * (posed.price - posed.problem.price) if surplus else 0)
    else:
        weights = np.full(posed.sinks.pixels, posed.price)
    means = np.zeros(raster.pixels)

    def by_pixel(_: Raster, pixels: Any, __: Any, cones: Floats) -> tuple[Any, Floats]:
        if raster.split == 1:
            return pixels, cones
        pixels, which = np.unique(pixels, return_inverse=True)
        return pixels, summed_by(which, cones) / raster.split**2

    for pixels, cones in Diagram(posed.sinks.centres.points, weights, workers).each_tile([raster], by_pixel):
        means[pixels] += cones
    return np.minimum(means, posed.price)
