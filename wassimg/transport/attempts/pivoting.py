"""The network simplex between the centres of the pixels: both bounds, and in the end the exact answer.

For a density, its plan is still an upper bound, and its weights are a start where L-BFGS would be lost.
"""

import math
from dataclasses import replace

from wassimg.kernels.workers import Workers
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid
from wassimg.transport.exact.boxstep import Boxstep
from wassimg.transport.goal import Goal
from wassimg.transport.proof.potentials import cones_value
from wassimg.transport.record import Record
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
        self._lower = self._best_lower = -math.inf
        self._is_finished = False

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
        since, count, rounds = self.workers.seconds(), 0, self._rounds
        if (
            not rounds or best.lower - self._best_lower > best.gap / 2
        ):  # another attempt has far better weights
            rounds = self._begin(best)
        while not self._is_finished and (count == 0 or self._budget == math.inf):
            self._round(rounds)
            count += 1
        return self._found(rounds, best, count, since)

    def wrap_up(self, best: Record) -> Record:
        return self._found(self._rounds, best, 0, self.workers.seconds()) if self._rounds else Record()

    def _begin(self, best: Record) -> Boxstep:
        assert best.weights
        self._rounds, self._step, self._budget = None, self.problem.extent, math.inf
        if self._is_warm(best):
            self._step = FIRST_STEP * self.problem.source.spacing / self.trip(best)
            self._budget = self.bid(best).work
        rounds = Boxstep(self.problem, best.weights(), self.workers)
        self._lower = self._best_lower = rounds.list_ties(2 * self._step)
        self._rounds = rounds
        return rounds

    def _round(self, rounds: Boxstep) -> None:
        """The step is a trust region: it grows unless ties that were not listed cost more than it does."""
        noise, extent, spent = self.goal.noise / 8, self.problem.extent, rounds.work
        slack = IGNORED * min(self._step, rounds.cost() - self._lower)
        rounds.pivot(self._step, max(noise, slack), self._budget)
        promised, blocked, before = rounds.cost(), rounds.blocked_mass(), self._lower
        self._lower = rounds.list_ties(min(4 * self._step, 2 * extent))
        self._best_lower, broken = max(self._best_lower, self._lower), promised - self._lower
        enough = 4 * noise if self.goal.between_points else self.goal.close_gap(promised) / 16
        self._is_finished = broken <= enough and blocked * extent <= noise
        if broken <= max((promised - before) / 2, blocked * self._step, 4 * noise):
            self._step = min(2 * self._step, extent)
        self._budget = max(self._budget, 2 * (rounds.work - spent))

    def _found(self, rounds: Boxstep, best: Record, count: int, since: float) -> Record:
        found, weights, blocked = self.priced(rounds.moves()), rounds.weights, rounds.blocked_mass()
        if blocked * self.problem.extent > self.goal.noise:  # that is paid for, but is no plan to build on
            found = replace(found, plan=None)
        if self.goal.between_points:
            levels = self.report(self.problem.site_count, count, self._lower, blocked, since)
            return replace(found, lower=self._lower, weights=lambda: weights, levels=levels)
        diagram = Diagram(self.problem.sites.points, weights, self.workers, self.tolerance(best))
        dual = cones_value(self.problem, diagram, self.problem.sampling.certifying(), weights)
        return replace(found, lower=dual.lower, weights=lambda: weights)

    def _is_warm(self, best: Record) -> bool:
        is_fine = best.fluxes is not None and not best.fluxes.halvings
        return self.goal.between_points and is_fine and best.lower > 0
