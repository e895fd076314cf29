"""Transport between point masses, in units of the solver's own."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wassimg.measures import Floats
from wassimg.transport.geometry.grids.lattice import Lattice
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.points.metric import Radius, arc, place_error

ROUNDING = 2.0**-47  # relative: 64 roundings in double precision, of which a pairwise sum takes up to 40


@dataclass(frozen=True, eq=False)
class Problem:
    """Move the source to the target. Each has mass 1, or at most 1 if there is a mass cost."""

    source: Cloud
    target: Cloud
    make_lattice: Callable[[], Lattice]  # small problems do without
    radius: Radius = None
    mass_cost: float = math.inf  # of destroying or creating a unit of mass

    @cached_property
    def lattice(self) -> Lattice:
        """The finest lattice for a flow, made on first use."""
        return self.make_lattice()

    @property
    def size(self) -> int:
        """The number of points on both sides."""
        return len(self.source) + len(self.target)

    @property
    def site_count(self) -> int:
        """The number of the target's points."""
        return len(self.target)

    @cached_property
    def box(self) -> Floats:
        """The least and the greatest of each coordinate, as two rows."""
        boxes = self.source.box, self.target.box
        return np.array([np.minimum(boxes[0][0], boxes[1][0]), np.maximum(boxes[0][1], boxes[1][1])])

    @cached_property
    def diameter(self) -> float:
        """At least the longest distance."""
        return arc(math.dist(*self.box) + self.rounding + place_error(self.radius), self.radius)

    @property
    def unmatched_cost(self) -> float:
        """The price of a unit of mass that a plan leaves out. Between equal masses, each move settles two."""
        return self.mass_cost if self.mass_cost < math.inf else self.diameter / 2

    @cached_property
    def rounding(self) -> float:
        """The error of a cost from masses and places that are a few roundings off, and a careful sum."""
        mass_cost = self.mass_cost if self.mass_cost < math.inf else 0.0
        return ROUNDING * max(2 * math.hypot(*np.abs(self.box).max(axis=0)), mass_cost)

    def with_mass_cost(self, cost: float) -> Self:
        """The problem with a mass cost, of which it takes half the diameter at most.

        The rest is paid only on what one side has more, and is left to the caller.
        """
        return replace(self, mass_cost=min(cost, max(self.diameter / 2, self.rounding, ROUNDING)))

    def centred(self, weights: Floats) -> Floats:
        """Weights that are as good and no larger than need be, which keeps rounding small."""
        if self.mass_cost < math.inf:
            return weights.clip(-self.mass_cost, self.mass_cost)
        return weights - (weights.max() + weights.min()) / 2
