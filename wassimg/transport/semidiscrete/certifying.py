"""Bounds for a density from weights on any level, each only as finely integrated as the goal needs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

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
from wassimg.transport.problems.deposits import add_supply
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.proof.flows import OnLattice
from wassimg.transport.proof.raster_cells import CellsCost, DualValue, cells_cost, cones_value
from wassimg.transport.proof.sectors import bounds_from_cells, cell_integrals
from wassimg.transport.record import FittedCells, Record
from wassimg.transport.semidiscrete.carrying import carrying_cost
from wassimg.transport.semidiscrete.descent import Descent
from wassimg.transport.semidiscrete.levels import finest_level

STRIDE = 16  # one bound aims to narrow the gap by this factor at most
QUADRATURE_SHARE = 1 / 4  # of the gap that is aimed for, which integrating the cones may lose
ROUNDING_SHARE = 1 / 8  # and which single precision may take from one pass
SAMPLES_PER_CELL = 3.2  # along an axis; with three, sites lie on samples, and the value is 0.6 % low
ROUGH_SAMPLES = 1 << 12
MOST_REFINEMENTS = 3  # of a proof's samples, where that closes the gap


class Checked(NamedTuple):
    """Weights for all sites, on a raster without smoothing."""

    sampling: Sampling
    dual: DualValue
    cells: FittedCells
    raised: float  # what the dual value gained by raising the weights of dominated sites


@dataclass(frozen=True, eq=False)
class Certifier:
    """Turns weights into bounds with the checkers of `proof/`, and enters them in the record."""

    problem: DensityProblem
    goal: Goal
    best: Record
    workers: Workers

    @cached_property
    def images(self) -> OnLattice:
        """Two pictures on the problem's lattice."""
        return OnLattice(self.problem)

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

        The weight of a cone that is dominated can rise for free.
        """
        problem = self.problem
        # Single precision is enough for a value, but moves the borders of thin cells.
        diagram = self._diagram(problem.sites, weights, 0.0 if self.goal.needs_cells else distance)
        if isinstance(problem.target, Raster):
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

    def check(self, weights: Floats, distance: float, most: int, least: int = 0) -> Checked:
        """Prove the lower bound of weights for all sites, and offer their cells.

        The source's pixels are halved from `least` to `most` times. They are halved further to close the gap,
        or to resolve cells that are smaller than they.
        """
        problem = self.problem
        level = finest_level(problem)
        sampling = self.sampling_for(level.cell_size(problem), distance)
        resolving = SAMPLES_PER_CELL * problem.source.spacing / max(level.spacing, distance)
        least = max(least, math.ceil(math.log2(resolving)))
        most = max(most, problem.sampling.certifying().refinements)
        sampling = sampling.refined(max(min(sampling.refinements, most), least))
        dual, raised = self.prove_weights(weights, sampling, distance)
        self._prove_again(weights, sampling, dual)
        if self.goal.limits_misplaced_mass:  # a border can move by half a sample and change no count
            held = cell_integrals(problem, weights, self.workers).masses
            cells = FittedCells(weights, None, misplaced_mass(held, problem.site_masses), dual.lower)
        else:
            cells = FittedCells(
                weights, sampling, misplaced_mass(dual.received, problem.site_masses), dual.lower
            )
        self._offer(cells)
        return Checked(sampling, dual, cells, dot(problem.site_masses, raised - weights))

    def carrying_cost(self, surplus: Floats, distance: float) -> float:
        """Estimate the cost of evening out the surpluses of a picture's sites. Others have no lattice."""
        if not isinstance(self.problem.target, Raster):
            return 0.0
        images, lattice = self.images, self.problem.lattice
        supply = np.zeros(lattice.shape, np.float32)
        add_supply(supply, lattice, self.problem.sites.points, surplus)
        return carrying_cost(supply[0], images.mean_masses(), images.grid.cell, distance, self.workers)

    def report(self, raster: tuple[int, ...], evaluations: int, value: float, misplaced: float) -> None:
        """Add to the record's row for all sites."""
        self.best.report(
            self.problem.site_count, raster, evaluations, value, misplaced, self.workers.seconds()
        )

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
        cells = FittedCells(weights, None, misplaced_mass(integrals.masses, problem.sites.mass), value)
        self._offer(cells)
        self.report(best.levels[-1].raster, 0, value, cells.misplaced_mass)

    def _prove_again(self, weights: Floats, sampling: Sampling, dual: DualValue) -> None:
        """Integrate in double precision and on finer samples, if only their losses keep the gap open."""
        goal, best = self.goal, self.best
        spare = goal.allowed_gap(best.upper) - (best.upper - dual.value)
        quadrature_loss = dual.value - dual.lower - dual.rounding  # a refinement leaves a quarter of it
        for more in range(MOST_REFINEMENTS + 1):
            finer = sampling.refined(sampling.refinements + more)
            is_affordable = not more or finer.samples <= MOST_SAMPLES
            if is_affordable and quadrature_loss / 4**more <= spare and goal.needs(best).gap:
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


def misplaced_without_a_solve(problem: DensityProblem, best: Record, workers: Workers) -> float:
    """Count roughly what the weights of the first bounds misplace."""
    weights = best.weights()
    if problem.is_on_one_grid and not weights.any():  # each cell is its own pixel
        return misplaced_mass(problem.source.mass, problem.target.mass)
    rasters = problem.sampling.with_samples(ROUGH_SAMPLES).rasters
    held = Diagram(problem.sites.points, weights, workers).integrate(rasters).received
    return misplaced_mass(held, problem.site_masses)
