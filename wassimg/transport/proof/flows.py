"""Upper bounds for a density from a flow: any field with the right divergence costs at least the distance."""

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Geometry
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.grids.resampling import resampled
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
        self._cell = lattice.cell[0], lattice.cell[1]
        grid, shape = Geometry(self._cell, lattice.origin[:2]), lattice.shape[1:]
        (leaving, there), (arriving, back) = (
            resampled(side, grid, shape) for side in (problem.source, problem.target)
        )
        self._resampling = there + back
        self.supply, self.sinks = leaving - arriving, arriving * lattice.cells
        self.supply *= lattice.cells

    def upper_bound(self, fluxes: Fluxes, detail: int, workers: Workers) -> float:
        """Bound the distance from above by the cost of a flow, balanced on the finest lattice.

        The quadrature has detail**2 pieces in each quarter of a cell.
        """
        (width, height), supply = self._cell, self.supply
        if fluxes.lattice.is_finest:
            down = np.pad(fluxes.faces[1, 0, 1:], ((1, 1), (0, 0)))  # nothing may cross the border
        else:
            down = balanced_down(supply, self._cell, workers, fluxes)
        rule, leftover = quadrature.gathering_rule(detail, detail), np.empty(len(supply))
        given = supply, self.sinks, down, width / height, rule, leftover
        cost = sum(
            workers.bands(lambda first, last: quadrature.field_cost(*given, first, last), *supply.shape)
        )
        cost += quadrature.leftover_cost(leftover, self._problem.diameter / height)
        cost = cost * height / supply.size + self._resampling
        return cost * (1 + quadrature.ROUNDING) + self._problem.rounding
