"""The convex function Phi of the weights, whose minimum is minus the distance.

    Phi(w) = - sum_i mass_i w_i - integral of min_i(|x - s_i| - w_i) dmu(x)
    dPhi/dw_i = mu(cell i) - mass_i

On a raster Phi is piecewise linear. A positive smoothing rounds its edges: samples are shared among the
cones that almost win them, as the squares that they stand for would be.

V. Hartmann, A geometry-based approach for solving the transportation problem with Euclidean cost (2016),
arXiv:1706.07403.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wassimg.kernels.vectors import dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Sites
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.geometry.voronoi.sampling import Sampling


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Phi and its gradient at some weights."""

    weights: Floats
    phi: float  # with the smoothing
    gradient: Floats  # what each site receives, less its mass
    value: float  # minus the true Phi on the raster: the distance, if the weights are right
    excess: float  # what sharing samples adds to the cost of the plan

    @cached_property
    def misplaced_mass(self) -> float:
        """The mass by which the cells overfill their sites: half the gradient's 1-norm."""
        return 0.5 * float(np.abs(self.gradient).sum())


@dataclass(eq=False)
class Phi:
    """The objective for some sites, on one sampling of the source. Call it with the weights."""

    sites: Sites
    sampling: Sampling
    smoothing: float
    workers: Workers
    evaluations: int = 0
    work: float = 0.0

    def diagram(self, weights: Floats) -> Diagram:
        """The Voronoi diagram of these weights, whose worst rounding error may reach the smoothing."""
        return Diagram(self.sites.points, weights, self.workers, self.smoothing)

    def __call__(self, weights: Floats) -> Evaluation:
        diagram = self.diagram(weights)
        soft_integral, integral, excess, received = diagram.share(self.sampling.rasters, self.smoothing)
        self.work += diagram.work
        self.evaluations += 1
        received -= self.sites.mass
        price = dot(self.sites.mass, weights)
        return Evaluation(weights, -price - soft_integral, received, price + integral, excess)
