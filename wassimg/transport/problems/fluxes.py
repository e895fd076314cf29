"""A flow on a lattice, as the flow solver proposes it and the checkers take it."""

from dataclasses import dataclass

from wassimg.measures import Floats
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.grids.poisson import Grid
from wassimg.transport.problems.deposits import values_at


@dataclass(frozen=True, eq=False)
class Fluxes:
    """A flow as the mass that crosses each face of the cells, with its dual potential.

    Masses are multiplied by `scale`, which keeps them within single precision.
    """

    lattice: Lattice
    faces: Grid  # [axis, slice, row, column]: the mass that enters a cell from the one before it
    lost: Grid  # the mass that each cell destroys or, if negative, creates; empty without a mass cost
    scale: float
    potential: Grid  # nearly 1-Lipschitz, and falling along the flow
    cost: float  # not proven

    def potential_at(self, chart: Floats) -> Floats:
        """Interpolate the potential at points that are given in the lattice's coordinates."""
        return values_at(self.potential, self.lattice, chart)
