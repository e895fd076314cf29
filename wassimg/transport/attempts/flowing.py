"""The flow, from coarse to fine: an upper bound, and fluxes and a potential for the other attempts."""

import math

from wassimg.kernels.workers import Workers
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid, guess_below
from wassimg.transport.flow.lattice import Lattice
from wassimg.transport.flow.pyramid import ITERATIONS, Flow, Fluxes
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.record import Guess, Record

ROUGH, FINE = 3, 8  # the details of the quadrature; the second gains 0.02 of a cell at 7 times the work
FINE_GAIN = 0.025
FREE_CELLS = 1 / 256  # of the lattice's: a smaller grid is solved for less than it takes to price it
MOST_ROUNDS = 64  # in one step; by then single precision is the limit


class Flowing(Attempt):
    activity = "flow"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        assert isinstance(self.problem.target, Raster)
        self._lattice = Lattice.around(self.problem.source, self.problem.target)
        self._flow: Flow | None = None
        self._rounds = 4  # of the next step on the lattice; fewer would not repay the bounds that follow
        self._fine_is_due = False

    def bid(self, best: Record) -> Bid:
        cells, flow = self._lattice.cells, self._flow
        if not flow:
            return Bid(work.TRIFLE + cells * 2 * work.CELL_PRICE)
        if self._wants_fine(best):
            return Bid(cells * work.CELL_PRICE * 2)
        if flow.halvings:
            gain = flow.spacing / 2 if self.goal.has_cells(best) and self.goal.has_plan(best) else math.inf
            return Bid(
                work.flow(cells / 4 ** (flow.halvings - 1), ITERATIONS) + cells * work.CELL_PRICE, gain
            )
        if self._rounds > MOST_ROUNDS:
            return NO_BID
        return Bid(work.flow(cells, self._rounds * ITERATIONS) + cells * work.CELL_PRICE, flow.drift)

    def step(self, best: Record) -> Record:
        if self._flow and self._wants_fine(best):
            self._fine_is_due = False
            return Record(upper=self._flow.upper_bound(FINE))
        if not self._flow:
            flow = self._flow = Flow(self.problem, self._lattice, self.workers)
            while flow.halvings and not self._is_worth_pricing(flow, best):
                flow.refine()
        elif self._flow.halvings:
            self._flow.refine()
        else:
            self._flow.improve(self._rounds)
            self._rounds *= 2
        self._fine_is_due = True
        return self.wrap_up(best)

    def wrap_up(self, best: Record) -> Record:
        if not (flow := self._flow) or not math.isfinite(flow.cost):
            return Record()
        fluxes = flow.fluxes()
        return Record(upper=flow.upper_bound(ROUGH), fluxes=fluxes, guess=self._guess(flow, fluxes, best))

    def _guess(self, flow: Flow, fluxes: Fluxes, best: Record) -> Guess:
        """A grid blurs a narrow beam in proportion to its spacing, so the cost may be heading for `lower`."""
        above = flow.cost - best.lower
        if flow.halvings and above > 0 and best.flow_lower <= 0:
            left = min(max(above + flow.cost - flow.coarser_cost, 0), above)
            return Guess(best.lower + left, left + above / 4)
        if flow.halvings or self.goal.between_points:
            return Guess(flow.cost, flow.spacing / 3)
        return guess_below(fluxes, best.lower)

    def _is_worth_pricing(self, flow: Flow, best: Record) -> bool:
        distance = max(flow.cost, best.lower)
        return 4.0**-flow.halvings > FREE_CELLS / 4 and flow.spacing <= self.useful_spacing(distance)

    def _wants_fine(self, best: Record) -> bool:
        """A plan between points gains far more. For a density, a finer lower bound may gain as much again."""
        missing = best.gap - self.goal.allowed_gap(best.upper)
        if not self._fine_is_due or (self.goal.between_points and (best.plan or self.goal.needs_plan)):
            return False
        return 0 < missing <= FINE_GAIN * self._lattice.height * (1 if self.goal.between_points else 3)
