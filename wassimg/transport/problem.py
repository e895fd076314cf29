"""A transport problem, in units of the solver's own."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wassimg.measures import Floats, Sites
from wassimg.transport.grids.raster import Raster
from wassimg.transport.voronoi.sampling import Sampling

ROUNDING = 2.0**-48  # relative: 32 roundings in double precision, for a careful sum of lengths or masses


@dataclass(frozen=True, eq=False)
class Problem:
    """Move the source to the target: the centres of a raster's pixels, or scattered sites.

    Each has mass 1, or, where mass has a price, at most 1.
    """

    source: Raster
    target: Raster | Sites
    price: float = math.inf  # of destroying or creating a unit of mass

    @property
    def sites(self) -> Sites:
        return self.target.centres if isinstance(self.target, Raster) else self.target

    @property
    def site_masses(self) -> Floats:
        """Without their places, which take twice the memory and are often not needed."""
        return self.target.masses if isinstance(self.target, Raster) else self.target.mass

    @property
    def site_count(self) -> int:
        return self.target.pixels if isinstance(self.target, Raster) else len(self.target.mass)

    @property
    def pixels(self) -> int:
        """With mass, on both sides."""
        return self.source.pixels + self.site_count

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling.of(self.source)

    @cached_property
    def extent(self) -> float:
        """The diagonal of a box around everything and the origin."""
        target = self.target.box if isinstance(self.target, Raster) else self.target.points
        return math.hypot(*np.ptp([(0, 0), *self.source.box, target.min(axis=0), target.max(axis=0)], axis=0))

    @property
    def worst_price(self) -> float:
        """Between equal masses, a price of half the longest way already makes destroying pointless."""
        return self.price if self.price < math.inf else self.extent / 2

    def centred(self, weights: Floats) -> Floats:
        """Weights that are as good and no larger than need be, which keeps rounding small."""
        if self.price < math.inf:
            return weights.clip(-self.price, self.price)
        return weights - (weights.max() + weights.min()) / 2

    @property
    def rounding(self) -> float:
        """Covers masses and places that are each a few roundings off, and a careful sum over them."""
        return ROUNDING * max(self.extent, self.worst_price)
