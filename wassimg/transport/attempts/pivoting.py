"""The network simplex between the centres of the pixels: both bounds, and in the end the exact answer.

For a density, its plan is still an upper bound, and its weights are a start where L-BFGS would be lost.
"""

import math
from dataclasses import replace

from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid
from wassimg.transport.exact.boxstep import Boxstep
from wassimg.transport.goal import Goal
from wassimg.transport.proof.potentials import density_value
from wassimg.transport.record import Record
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.voronoi.diagram import Diagram

FIRST_STEP = 0.35  # pixels, over the pixels that mass travels: a handful of ties for each
IGNORED = 0.03  # of a step or of the gap: smaller savings take a third of the pivots, and keep till later


class Pivoting(Attempt):
    """From the weights of a flow on the full grid a step is one round. Without them it is all rounds."""

    activity = "simplex"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        self._rounds: Boxstep | None = None
        self._step = self._budget = 0.0
        self._lower, self._is_finished = -math.inf, False

    def bid(self, best: Record) -> Bid:
        if self._is_finished:
            return NO_BID
        if self._rounds:
            return Bid(self._budget, best.gap)
        if self._is_warm(best):
            return Bid(work.simplex_round(self.pixels, self.trip(best)), best.estimate.value - best.lower)
        if self.goal.between_points or not self.goal.has_plan(best):
            return Bid(work.cold_simplex(self.pixels))
        # Points stand for a density to within its floor, and as a start they help if its cells are lost.
        return Bid(work.cold_simplex(self.pixels), best.gap - self.problem.source.spacing)

    def step(self, best: Record) -> Record:
        since, count = self.workers.seconds(), 0
        rounds = self._rounds or self._begin(best)
        while not self._is_finished and (count == 0 or self._budget == math.inf):
            self._round(rounds)
            count += 1
        return self._found(rounds, best, count, since)

    def wrap_up(self, best: Record) -> Record:
        return self._found(self._rounds, best, 0, self.workers.seconds()) if self._rounds else Record()

    def _begin(self, best: Record) -> Boxstep:
        assert best.weights
        rounds = Boxstep(self.problem, best.weights(), self.workers)
        self._step, self._budget = self.problem.extent, math.inf
        if self._is_warm(best):
            self._step, self._budget = (
                FIRST_STEP * self.problem.source.spacing / self.trip(best),
                self.bid(best).work,
            )
        self._lower, self._rounds = rounds.list_ties(2 * self._step), rounds
        return rounds

    def _round(self, rounds: Boxstep) -> None:
        """The step is a trust region: it grows while the listed ties are those that matter."""
        noise, extent, before, spent = self.goal.noise / 8, self.problem.extent, self._lower, rounds.work
        rounds.pivot(self._step, max(noise, IGNORED * min(self._step, rounds.cost() - before)), self._budget)
        promised, self._lower = rounds.cost(), rounds.list_ties(min(4 * self._step, 2 * extent))
        self._is_finished = promised - self._lower <= 4 * noise and rounds.blocked_mass() * extent <= noise
        LOG(self._step, promised, before, self._lower, rounds.blocked_mass(), rounds.work)
        if (
            self._lower - before >= (promised - before) / 2 - 4 * noise
            or promised - self._lower <= rounds.blocked_mass() * self._step
        ):
            self._step = min(2 * self._step, extent)
        self._budget = (
            max(self._budget, 2 * (rounds.work - spent))
            if rounds.work - spent > self._budget / 2
            else self._budget
        )

    def _found(self, rounds: Boxstep, best: Record, count: int, since: float) -> Record:
        found, weights, blocked = self.priced(rounds.moves()), rounds.weights, rounds.blocked_mass()
        if blocked * self.problem.extent > self.goal.noise:  # that is paid for, but is no plan to build on
            found = replace(found, plan=None)
        if self.goal.between_points:
            levels = self.report(self.problem.site_count, count, self._lower, blocked, since)
            return replace(found, lower=self._lower, weights=lambda: weights, levels=levels)
        diagram = Diagram(self.problem.sites.points, weights, self.workers, self.tolerance(best))
        dual = density_value(self.problem, diagram, self.problem.sampling.certifying().rasters, weights)
        return replace(found, lower=dual.lower, weights=lambda: weights)

    def _is_warm(self, best: Record) -> bool:
        return (
            self.goal.between_points
            and best.fluxes is not None
            and not best.fluxes.halvings
            and best.lower > 0
        )


def LOG(*a):
    pass
