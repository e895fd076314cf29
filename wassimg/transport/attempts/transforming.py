"""Lower bounds from the flow's potential, made 1-Lipschitz by taking lowest cones."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wassimg.kernels.vectors import summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid, guess_below, misplaced_mass
from wassimg.transport.flow.pyramid import Fluxes
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.proof.potentials import DualValue, cones_value, pair_value
from wassimg.transport.record import Record
from wassimg.transport.voronoi.diagram import Diagram
from wassimg.transport.voronoi.sampling import Sampling

BACKWARD_GAIN = 0.3  # of what the lower bound still lacks; it is more on distant images


class _Integral(NamedTuple):
    diagram: Diagram
    weights: Floats
    finer: Sampling
    hope: float  # the lower bound that it should give


class Transforming(Attempt):
    """Cones on one side, as coarse as the potential, give heights on the other; and theirs give weights back.

    They start on the side with more pixels, which loses less by pooling. A density has no way back,
    but its integral can be taken again more finely.
    """

    activity = "lower bound"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        source, target = self.problem.source, self.problem.target
        assert isinstance(target, Raster)
        self._sign = -1 if goal.between_points and source.pixels > target.pixels else 1
        self._other, self._first = (source, target)[:: self._sign]
        self._seen: Fluxes | None = None
        self._heights: Floats | None = None  # on the other side, if the way back is still to come
        self._rough: _Integral | None = None  # for a density, if it may be taken more finely

    def bid(self, best: Record) -> Bid:
        if not (fluxes := best.fluxes):
            return NO_BID
        lacking = best.estimate.value - best.lower
        if fluxes is not self._seen:
            level = self._first.pooled_to(fluxes.spacing)
            samples = (
                self.pixels if self.goal.between_points else self.sampling_for(level.spacing, best).samples
            )
            return Bid(work.voronoi(level.pixels, samples, best.upper / level.spacing), best.gap)
        if (rough := self._rough) and not self.goal.has_gap(best):
            cost = work.voronoi(self._first.pixels, rough.finer.samples, self.trip(best))
            may_suffice = self.goal.has_gap(replace(best, lower=rough.hope))
            return Bid(cost, best.gap if may_suffice else rough.hope - best.lower)
        if self._heights is None:
            return NO_BID
        trip = best.upper / self._other.spacing
        return Bid(work.voronoi(self._other.pixels, self._first.pixels, trip), BACKWARD_GAIN * lacking)

    def step(self, best: Record) -> Record:
        if best.fluxes is not self._seen:
            return self.wrap_up(best)
        if not (rough := self._rough):
            return self._back(best)
        dual = self._integrated(rough.diagram, rough.finer, rough.weights)
        return Record(dual.lower, weights=lambda: rough.weights)

    def _integrated(self, diagram: Diagram, sampling: Sampling, weights: Floats) -> DualValue:
        dual, finer = cones_value(self.problem, diagram, sampling, weights), sampling.finer()
        hope = dual.value - (dual.value - dual.lower) / 4  # the loss falls with the square of the step
        self._rough = _Integral(diagram, weights, finer, hope) if finer else None
        return dual

    def _back(self, best: Record) -> Record:
        heights, self._heights = self._heights, None
        assert heights is not None
        diagram = Diagram(self._other.centres.points, heights, self.workers, self.tolerance(best))
        return self._proven(heights, diagram.label(self._first)[1], diagram.cone_error)

    def wrap_up(self, best: Record) -> Record:
        if not (fluxes := best.fluxes) or fluxes is self._seen:
            return Record()
        problem, level, since = self.problem, self._first.pooled_to(fluxes.spacing), self.workers.seconds()
        sites = level.centres
        weights = problem.centred(self._sign * fluxes.weights_at(sites.points))
        diagram = Diagram(sites.points, weights, self.workers, self.tolerance(best))
        # The way back gives better weights than the coarse cones do, and from few pixels it is no dearer.
        goes_back = (
            self.goal.between_points and level is not self._first and self._other.pixels <= level.pixels
        )
        if level is not self._first and not goes_back:
            weights = -diagram.label(self._first)[1]
        elif not self.goal.between_points:
            weights = self.raised(diagram, weights, best)
        if self.goal.between_points:
            winners, heights = diagram.label(self._other)
            self._heights = np.minimum(heights, problem.price, out=heights)
            found = self._back(best) if goes_back else self._proven(heights, weights, 2 * diagram.cone_error)
            received = summed_by(winners, self._other.masses, len(sites.mass))
        else:
            dual = self._integrated(diagram, self.sampling_for(level.spacing, best), weights)
            found, received = Record(lower=dual.lower, weights=lambda: weights), dual.received
            if not fluxes.halvings:  # coarse cones and a coarse flow could agree on missing the same detail
                found = replace(found, guess=guess_below(fluxes, dual.value), cones_value=dual.value)
        self._seen = fluxes
        misplaced = misplaced_mass(received, sites.mass)
        levels = self.report(len(sites.mass), 1, found.lower, misplaced, since)
        return replace(found, flow_lower=found.lower * (found.lower > best.lower), levels=levels)

    def _proven(self, other: Floats, first: Floats, error: float) -> Record:
        heights, weights = (other, np.minimum(first, self.problem.price))[:: self._sign]
        return Record(lower=pair_value(self.problem, heights, weights) - error, weights=lambda: weights)
