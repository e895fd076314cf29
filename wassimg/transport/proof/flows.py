"""Upper bounds for a density from a flow: any field with the right divergence costs at least the distance."""

from functools import cached_property

import numpy as np

from wassimg.kernels.types import Singles
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Geometry
from wassimg.transport.geometry.grids.lattice import EDGE
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.grids.resampling import SAME, resampled
from wassimg.transport.geometry.grids.stencils import PaddedGrid
from wassimg.transport.problems.balancing import balanced_down
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.proof import quadrature

ROUGH, FINE, FINEST = 3, 8, 20  # the details of the quadrature; each takes 6 times the work of the one before
FINEST_GAIN = 0.002  # lattice steps, by which FINEST lowers the bound of FINE at least


class OnLattice:
    """Both images on the cells of the problem's lattice. Masses are times the number of cells."""

    def __init__(self, problem: DensityProblem) -> None:
        assert isinstance(problem.target, Raster)
        self._problem, lattice = problem, problem.lattice
        self.grid = PaddedGrid(lattice.shape[1:], (lattice.cell[0], lattice.cell[1]))
        (leaving, there), (arriving, back) = map(self._resampled, (problem.source, problem.target))
        # A bound must pay both. Grids that differ by SAME count as one, and cumulative sums are plain.
        self.resampling, terms = there + back, sum(problem.source.mass.shape)
        self.rounding = (
            problem.rounding * terms + 4 * SAME * problem.diameter + 2 * EDGE * max(self.grid.cell)
        )
        self.supply, self.sinks = leaving - arriving, arriving * lattice.cells
        self.supply *= lattice.cells

    @cached_property
    def padded_source(self) -> Floats:
        """The source's masses, as an array of `grid`."""
        return self.grid.padded(self._resampled(self._problem.source)[0] * self.sinks.size, np.float64)

    def mean_masses(self) -> Singles:
        """Return the mean of the two images."""
        return np.add(self.sinks, np.multiply(self.supply, 0.5, dtype=np.float32), dtype=np.float32).clip(0)

    def _resampled(self, image: Raster) -> tuple[Floats, float]:
        return resampled(image, Geometry(self.grid.cell, self._problem.lattice.origin[:2]), self.grid.shape)

    def upper_bound(self, fluxes: Fluxes, detail: int, workers: Workers) -> float:
        """Bound the distance from above by the cost of a flow, balanced on the finest lattice.

        The quadrature has detail**2 pieces in each quarter of a cell.
        """
        (width, height), supply = self.grid.cell, self.supply
        if fluxes.lattice.is_finest:
            down = np.pad(fluxes.faces[1, 0, 1:], ((1, 1), (0, 0)))  # nothing may cross the border
        else:
            down = balanced_down(supply, self.grid.cell, workers, fluxes)
        rule, leftover = quadrature.gathering_rule(detail, detail), np.empty(len(supply))
        given = supply, self.sinks, down, width / height, rule, leftover
        cost = sum(
            workers.bands(lambda first, last: quadrature.field_cost(*given, first, last), *supply.shape)
        )
        cost += quadrature.leftover_cost(leftover, self._problem.diameter / height)
        cost = cost * height / supply.size + self.resampling
        return cost * (1 + quadrature.ROUNDING) + self.rounding
