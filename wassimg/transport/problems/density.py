"""The thesis's problem: transport from a density to point masses, in units of the solver's own."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from wassimg.measures import Floats, Sites
from wassimg.transport.geometry.grids import coverings
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.voronoi.sampling import Sampling
from wassimg.transport.problems.points import ROUNDING, Problem


@dataclass(frozen=True, eq=False)
class DensityProblem:
    """Move the source to the centres of a raster's pixels, or to scattered sites. Each side has mass 1."""

    source: Raster
    target: Raster | Sites

    @property
    def sites(self) -> Sites:
        """The target as points with masses."""
        return self.target.centres if isinstance(self.target, Raster) else self.target

    @property
    def site_masses(self) -> Floats:
        """The sites' masses without their places, which take twice the memory and are often not needed."""
        return self.target.masses if isinstance(self.target, Raster) else self.target.mass

    @property
    def site_count(self) -> int:
        """How many sites have mass."""
        return self.target.pixels if isinstance(self.target, Raster) else len(self.target.mass)

    @property
    def size(self) -> int:
        """The pixels and sites with mass."""
        return self.source.pixels + self.site_count

    @property
    def is_on_one_grid(self) -> bool:
        """Whether the sites are the centres of the source's own pixels."""
        source, target = self.source, self.target
        return (
            isinstance(target, Raster) and source.geometry == target.geometry and source.shape == target.shape
        )

    @cached_property
    def sampling(self) -> Sampling:
        """The source with one sample for each pixel, from which finer rasters are made."""
        return Sampling.of(self.source)

    @cached_property
    def box(self) -> Floats:
        """The least and the greatest x and y of the source and the sites."""
        target = self.target.box if isinstance(self.target, Raster) else self.target.points
        corners = np.concatenate([self.source.box, target])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @cached_property
    def diameter(self) -> float:
        """The diagonal of a box around everything and the origin."""
        return math.dist(np.minimum(self.box[0], 0), np.maximum(self.box[1], 0))

    @property
    def rounding(self) -> float:
        """Covers masses and places that are each a few roundings off, and a careful sum over them."""
        return ROUNDING * self.diameter

    @cached_property
    def lattice(self) -> Lattice:
        """The cells on which the flow is solved."""
        if not isinstance(self.target, Raster):
            return self.centres.lattice
        cells = self.source.mass.size + self.target.mass.size
        return coverings.over_grids(self.box, self.source.geometry, self.target.geometry, cells)

    @cached_property
    def centres(self) -> Problem:
        """The same with each source pixel's mass at its centre. The clouds' ids count as the rasters do."""
        source, target = (Cloud.of(side.points, side.mass) for side in (self.source.centres, self.sites))
        if not isinstance(self.target, Raster):
            return Problem(source, target, partial(coverings.over_places, source, target, None, None))
        lattice = self.lattice  # a closure over `self` would keep all arrays in a cycle
        return Problem(source, target, lambda: lattice)

    @staticmethod
    def centred(weights: Floats) -> Floats:
        """Weights that are as good and no larger than need be, which keeps rounding small."""
        return weights - (weights.max() + weights.min()) / 2


def misplaced_mass(held: Floats, wanted: Floats) -> float:
    """Return the mass that would have to change cells: half the l1 norm of the gradient of Phi."""
    return float(np.abs(held - wanted).sum()) / 2
