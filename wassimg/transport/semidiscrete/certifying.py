"""Bounds for a density from weights on any level, each only as finely integrated as the goal needs."""

import math
from dataclasses import dataclass

from wassimg.kernels.vectors import dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Sites
from wassimg.transport.geometry.cells.arcs import Arcs
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.points.c_transform import c_transform
from wassimg.transport.geometry.points.cloud import Cloud
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.geometry.voronoi.sampling import MOST_SAMPLES, Sampling
from wassimg.transport.goal import AIMED_GAP, Goal
from wassimg.transport.problems.density import DensityProblem, misplaced_mass
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.proof.raster_cells import CellsCost, DualValue, cells_cost, cones_value
from wassimg.transport.proof.sectors import bounds_from_cells, cell_integrals
from wassimg.transport.record import FittedCells, Record
from wassimg.transport.semidiscrete.descent import Descent
from wassimg.transport.semidiscrete.diagnosis import Diagnosis

STRIDE = 16  # one bound aims to narrow the gap by this factor at most
QUADRATURE_SHARE = 1 / 4  # of the gap that is aimed for, which integrating the cones may lose
ROUNDING_SHARE = 1 / 8  # and which single precision may take from one pass
MOST_REFINEMENTS = 2  # of a proof's samples; that costs about as much as another round of L-BFGS


@dataclass(frozen=True, eq=False)
class Certifier:
    """Turns weights into bounds with the checkers of `proof/`, and enters them in the record."""

    problem: DensityProblem
    goal: Goal
    best: Record
    workers: Workers

    def sampling_for(self, cell: float, distance: float) -> Sampling:
        """Return samples for cells of this size. They lose about step**2 / (3 cell) of the bound."""
        distance = max(min(distance, self.best.upper), self.best.lower, self.problem.rounding)
        aim = max(self.goal.allowed_gap(distance), min(self.best.gap, AIMED_GAP * distance) / STRIDE)
        step = min(math.sqrt(3 * cell * QUADRATURE_SHARE * aim), max(distance, cell) / 4)
        return self.problem.sampling.certifying(step)

    def prove_weights(
        self, weights: Floats, sampling: Sampling, distance: float = 0.0
    ) -> tuple[DualValue, Floats]:
        """Prove the lower bound from weights for all sites. Also returns the weights that it holds for.

        The weight of a cone that is dominated can rise for free. Over short distances few are.
        """
        problem = self.problem
        # Single precision is enough for a value, but moves the borders of thin cells.
        diagram = self._diagram(problem.sites, weights, 0.0 if self.goal.needs_cells else distance)
        if isinstance(problem.target, Raster) and self.best.upper > problem.source.spacing:
            weights = -diagram.c_transform(problem.target)
        return self._integrate(diagram, sampling, weights), weights

    def prove_potential(self, fluxes: Fluxes) -> None:
        """Take the flow's potential as the weights of the target, pooled as the flow's lattice is."""
        assert isinstance(self.problem.target, Raster)
        level = self.problem.target.pooled_to(fluxes.lattice.step)
        sites, weights = level.centres, self.problem.centred(-fluxes.potential_at(level.centres.points))
        if level is self.problem.target:
            dual, _ = self.prove_weights(weights, self.sampling_for(level.spacing, fluxes.cost), fluxes.cost)
        else:
            dual = self._prove_coarse(sites, weights, level.spacing, fluxes.cost)
        misplaced, raster = misplaced_mass(dual.received, sites.mass), self.problem.source.shape
        self.best.report(len(sites.mass), raster, 1, dual.lower, misplaced, self.workers.seconds())

    def prove_level(self, descent: Descent) -> None:
        """Prove the lower bound that the weights of a coarse level give for all sites."""
        level = descent.start.level
        self._prove_coarse(level.sites, descent.point.weights, level.spacing, descent.start.distance)

    def prove_descent(self, descent: Descent) -> Diagnosis:
        """Prove the lower bound of a descent on all sites, and offer its cells."""
        problem, goal, best = self.problem, self.goal, self.best
        weights, distance = descent.point.weights, max(descent.point.value, best.lower)
        sampling = self.sampling_for(descent.start.level.cell_size(problem), distance)
        # Weights overfit their raster, so cells are counted on a finer one. A far finer one adds nothing.
        own = descent.phi.sampling.refinements
        sampling = sampling.refined(max(min(sampling.refinements, max(own, 0) + 3), own + goal.needs_cells))
        dual, raised = self.prove_weights(weights, sampling, distance)
        self._prove_again(weights, sampling, dual)
        if goal.needs_exact_cells:
            misplaced = misplaced_mass(
                cell_integrals(problem, weights, self.workers).masses, problem.sites.mass
            )
            cells = FittedCells(weights, None, misplaced, dual.lower)
        else:
            cells = FittedCells(
                weights, sampling, misplaced_mass(dual.received, problem.sites.mass), dual.lower
            )
        self._offer(cells)
        return Diagnosis(descent, sampling, dual, cells, dot(problem.sites.mass, raised - weights))

    def price_cells(self, descent: Descent) -> CellsCost:
        """Prove the upper bound that a descent's smoothed cells give."""
        phi = descent.phi
        rasters = phi.sampling.unpooled().rasters
        cost = cells_cost(self.problem, rasters, descent.steadied_weights(), phi.smoothing, self.workers)
        self.best.reduce_upper(cost.upper)
        return cost

    def prove_exact_cells(self, weights: Floats, arcs: Arcs) -> None:
        """Prove both bounds from the arcs of the weights' cells, and offer those."""
        problem = self.problem
        best = self.best
        integrals = cell_integrals(self.problem, weights, self.workers, arcs)
        lower, upper = bounds_from_cells(problem, weights, integrals, self.workers)
        best.raise_lower(lower, weights)
        best.reduce_upper(upper)
        value = float(integrals.costs.sum()) + dot(problem.sites.mass - integrals.masses, weights)
        self._offer(FittedCells(weights, None, misplaced_mass(integrals.masses, problem.sites.mass), value))

    def _prove_again(self, weights: Floats, sampling: Sampling, dual: DualValue) -> None:
        """Integrate in double precision and on finer samples, if only their losses keep the gap open."""
        goal, best = self.goal, self.best
        spare = goal.allowed_gap(best.upper) - (best.upper - dual.value)
        quadrature_loss = dual.value - dual.lower - dual.rounding  # a refinement leaves a quarter of it
        for more in range(MOST_REFINEMENTS + 1):
            finer = sampling.refined(sampling.refinements + more)
            is_affordable = not more or finer.samples <= MOST_SAMPLES
            if is_affordable and quadrature_loss / 4**more <= spare and not goal.allows_gap_of(best):
                self.prove_weights(weights, finer)

    def _offer(self, cells: FittedCells) -> None:
        """Keep the newest cells that fit, or else those that misplace the least."""
        kept = self.best.cells
        if not kept or self.goal.fits(cells) or cells.misplaced_mass < kept.misplaced_mass:
            self.best.cells = cells

    def _prove_coarse(self, sites: Sites, weights: Floats, spacing: float, distance: float) -> DualValue:
        """Extend the weights of pooled sites to all sites by the c-transform, and prove their bound."""
        target, diagram = self.problem.target, self._diagram(sites, weights, distance)
        if isinstance(target, Raster):
            extended = -diagram.c_transform(target)
        else:
            cloud = Cloud.of(target.points, target.mass)
            found = c_transform(sites.points, weights, cloud, None, self.workers)
            extended = -cloud.unsorted(found.values) - found.worst_error
        return self._integrate(diagram, self.sampling_for(spacing, distance), extended)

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
