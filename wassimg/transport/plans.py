"""What the weights of a finished solve say about where each bit of mass goes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.measures import Floats, Sites
from wassimg.transport.runtime.vectors import summed_by
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.diagram import Block, Diagram, Indices
from wassimg.transport.voronoi.raster import Raster
from wassimg.transport.voronoi.sharing import RANGE


class Moves(NamedTuple):
    pixels: NDArray[np.integer]  # flat indices into the source
    sites: NDArray[np.integer]
    mass: Floats


@dataclass(frozen=True, eq=False)
class Cells:
    """The finest level's sites and weights, with the raster on which their masses were counted."""

    sites: Sites
    weights: Floats
    raster: Raster
    softness: float  # 0 for a density
    exact_moves: Moves | None

    def diagram(self, workers: Workers, shift: tuple[float, float] = (0, 0)) -> Diagram:
        return Diagram(self.sites.points + shift, self.weights, workers, np.float64)

    def moves(self, workers: Workers) -> Moves:
        if self.exact_moves:
            return self.exact_moves
        if self.softness:
            return self._shared_moves(workers)
        count = len(self.weights)

        def by_pixel_and_site(block: Block, winners: Indices, _: Floats) -> Any:
            pixels, mass = self._samples(block)
            pairs, which = np.unique((pixels * count + winners)[mass > 0], return_inverse=True)
            return pairs, summed_by(which, mass[mass > 0])

        parts = self.diagram(workers).each_tile(self.raster, by_pixel_and_site)
        pairs, which = np.unique(np.concatenate([part[0] for part in parts]), return_inverse=True)
        return Moves(
            pairs // count, pairs % count, summed_by(which, np.concatenate([part[1] for part in parts]))
        )

    def tally(self, workers: Workers) -> tuple[Floats, Floats]:
        """Return the mass of each cell, and that mass times the way it travels."""

        def by_site(block: Block, winners: Indices, cones: Floats) -> Floats:
            _, mass = self._samples(block)
            owners, mass, cones = winners[mass > 0], mass[mass > 0], cones[mass > 0]
            amounts = mass, mass * (cones + self.weights[owners])
            return np.array([summed_by(owners, amount, len(self.weights)) for amount in amounts])

        received, travel = sum(self.diagram(workers).each_tile(self.raster, by_site), np.zeros((2, 1)))
        return received, travel

    def _samples(self, block: Block) -> tuple[NDArray[np.intp], Floats]:
        """Return the pixel and the mass of each sample in the block."""
        top, left, bottom, right = block
        raster = self.raster
        rows, columns = np.arange(top, bottom) >> raster.shift, np.arange(left, right) >> raster.shift
        pixels = rows[:, None] * raster.mass.shape[1] + columns
        return pixels, raster.mass.ravel()[pixels] / raster.split**2

    def _shared_moves(self, workers: Workers) -> Moves:
        rows, columns, sites = self.diagram(workers).near_ties(self.raster, RANGE * self.softness).T
        pixels = rows.astype(np.intp) * self.raster.mass.shape[1] + columns
        x, y = self.sites.points[sites].T
        cones = np.hypot((columns + 0.5) * self.raster.step - x, (rows + 0.5) * self.raster.step - y)
        cones -= self.weights[sites]
        lowest = np.full(self.raster.mass.size, np.inf)
        np.minimum.at(lowest, pixels, cones)
        odds = np.maximum(np.exp((lowest[pixels] - cones) / self.softness) - np.exp(-RANGE), 0)
        return Moves(pixels, sites, odds / summed_by(pixels, odds)[pixels] * self.raster.mass.ravel()[pixels])
