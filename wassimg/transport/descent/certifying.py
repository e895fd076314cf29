"""Lower bounds for a density from weights on any level, each only as finely integrated as the goal needs."""

import math
from dataclasses import dataclass

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Sites
from wassimg.results import LevelReport
from wassimg.transport.density_problem import DensityProblem
from wassimg.transport.flow.beckmann import Fluxes
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.proof.cones import DualValue, cones_value
from wassimg.transport.record import Record
from wassimg.transport.voronoi.diagram import Diagram
from wassimg.transport.voronoi.sampling import Sampling

QUADRATURE_SHARE = 1 / 4  # of the allowed gap, which integrating the cones may lose
ROUNDING_SHARE = 1 / 8  # and which single precision may take from one pass


@dataclass(frozen=True, eq=False)
class Certifier:
    problem: DensityProblem
    goal: Goal
    best: Record
    workers: Workers

    def sampling_for(self, cell: float, distance: float) -> Sampling:
        """To integrate cones whose cells have this size. That loses about step**2 / (3 cell) of the bound."""
        distance = max(min(distance, self.best.upper), self.best.lower, self.problem.rounding)
        step = min(
            math.sqrt(3 * cell * QUADRATURE_SHARE * self.goal.allowed_gap(distance)), max(distance, cell) / 4
        )
        return self.problem.sampling.certifying(step)

    def prove_weights(
        self, weights: Floats, sampling: Sampling, distance: float = 0.0
    ) -> tuple[DualValue, Floats]:
        """For weights of all sites. Also returns those that are proven.

        The weight of a cone that is hidden at its own site can rise for free. Short distances hide few.
        """
        problem = self.problem
        # Single precision is enough for a value, but moves the borders of thin cells.
        diagram = self._diagram(problem.sites, weights, 0.0 if self.goal.needs_cells else distance)
        if isinstance(problem.target, Raster) and self.best.upper > problem.source.spacing:
            weights = -diagram.label(problem.target)[1]
        return self._integrate(diagram, sampling, weights), weights

    def prove_coarse(self, sites: Sites, weights: Floats, spacing: float, distance: float) -> DualValue:
        """The lowest cone is 1-Lipschitz wherever the cones stand, so a coarse level gives a true bound."""
        assert isinstance(self.problem.target, Raster)
        diagram = self._diagram(sites, weights, distance)
        return self._integrate(
            diagram, self.sampling_for(spacing, distance), -diagram.label(self.problem.target)[1]
        )

    def prove_potential(self, fluxes: Fluxes) -> None:
        """Take the flow's potential as the weights of the target, pooled as the flow's lattice is."""
        assert isinstance(self.problem.target, Raster)
        level, since = self.problem.target.pooled_to(fluxes.lattice.step), self.workers.seconds()
        sites, weights = level.centres, self.problem.centred(-fluxes.potential_at(level.centres.points))
        if level is self.problem.target:
            dual, _ = self.prove_weights(weights, self.sampling_for(level.spacing, fluxes.cost), fluxes.cost)
        else:
            dual = self.prove_coarse(sites, weights, level.spacing, fluxes.cost)
        rows, columns = self.problem.source.mass.shape
        misplaced, seconds = misplaced_mass(dual.received, sites.mass), self.workers.seconds() - since
        self.best.report(LevelReport(len(sites.mass), (rows, columns), 1, dual.lower, misplaced, seconds))

    def _diagram(self, sites: Sites, weights: Floats, distance: float) -> Diagram:
        tolerance = (
            ROUNDING_SHARE * self.goal.allowed_gap(min(distance, self.best.upper)) if distance else 0.0
        )
        return Diagram(sites.points, weights, self.workers, tolerance)

    def _integrate(self, diagram: Diagram, sampling: Sampling, weights: Floats) -> DualValue:
        dual = cones_value(self.problem, diagram, sampling, weights)
        self.best.raise_lower(dual.lower, weights)
        self.best.work += diagram.work
        return dual


def misplaced_mass(received: Floats, wanted: Floats) -> float:
    return float(np.abs(received - wanted).sum()) / 2
