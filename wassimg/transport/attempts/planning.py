"""Upper bounds from plans: the flow's strands, and a plan made cheaper window by window."""

import math
from dataclasses import replace

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid
from wassimg.transport.exact.windows import GOLDEN, PROBED, improved, probed_gain, probed_rest
from wassimg.transport.flow.pyramid import Fluxes
from wassimg.transport.flow.strands import strands
from wassimg.transport.goal import Goal
from wassimg.transport.record import ERROR, Guess, PricedPlan, Record

FIRST_WINDOW, LAST_WINDOW = 400, 50_000  # moves; the search for ties in a window is quadratic
# What is left to gain after the first pass and after later ones, over what the pass gained. On noise, JPEG
# and census data these were 0.13 to 0.19, and 0.4 to 0.9. The first is measured anew where it matters.
LEFT_AT_FIRST, LEFT_LATER = 0.17, 0.6
BEYOND_WIDE = 2  # what a pass leaves lies along its borders, and windows twice as wide remove half of those
# A potential errs on the last pixel as its strands do, by up to this many times what a first pass gains.
# Any more of the gap may be due to long ways that are wrong, which no window sees; and so
# may what a flow costs more than its own strands.
LOCAL_GAP = 2.3
FEWEST_PROBED = 50_000  # moves; a sample of fewer says too little, and saves little


class Stranding(Attempt):
    activity = "strands"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        self._seen: Fluxes | None = None

    def bid(self, best: Record) -> Bid:
        if not best.fluxes or best.fluxes is self._seen:
            return NO_BID
        cost = work.strands(best.fluxes.lattice.cells, self.trip(best))
        if not self.goal.has_plan(best):
            return Bid(cost)
        if self.goal.between_points:  # the first plan is the way to the windows, and so to a good estimate
            return Bid(cost, self.goal.upper(best) - (best.estimate.value if best.plan else best.lower))
        # A density's plan sends whole pixels, which is as bad as a flow's gathering unless it travels far.
        hope = min(best.fluxes.cost, best.estimate.value) + best.fluxes.lattice.spacing**2 / (8 * best.upper)
        return Bid(cost, best.upper - hope)

    def step(self, best: Record) -> Record:
        assert best.fluxes
        self._seen = best.fluxes
        return self.priced(strands(self.problem, best.fluxes, self.workers))


class Rematching(Attempt):
    """A step is a pass over all windows. Between points a sample of them comes first.

    That tells for little work how much of the gap is the plan's, and often settles the estimate.
    """

    activity = "windows"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        self._seen: PricedPlan | None = None  # the plan that the following is about
        self._passes, self._left, self._explained = 0, 0.0, 0.0
        self._first_gain: float | None = None  # of a first pass, on the last plan that was measured
        self._left_at_first = LEFT_AT_FIRST

    def bid(self, best: Record) -> Bid:
        is_new = best.plan is not self._seen
        size = self._size(0 if is_new else self._passes)
        if not best.plan or best.flow_lower == -math.inf or size > LAST_WINDOW:
            return NO_BID
        cost = work.windows(len(best.plan.moves.amounts), size, self.trip(best))
        if not is_new:
            return Bid(cost, self._left)
        if not self.goal.between_points:  # this helps a density only where plans beat the flow
            return Bid(cost, (best.upper - best.estimate.value) / 2 * (best.plan.upper <= best.upper))
        if self._wants_guess(best):
            return Bid(cost * (PROBED if self._should_probe(best) else 1), best.gap / 4)
        return Bid(cost, self._first_gain or 0.0)

    def step(self, best: Record) -> Record:
        assert best.plan and best.weights
        plan, weights, found = best.plan, best.weights(), Record()
        is_new, self._seen = plan is not self._seen, plan
        passes = self._passes = 0 if is_new else self._passes
        if is_new and self._should_probe(best):
            gain, doubt = probed_gain(self.problem, plan.moves, weights, FIRST_WINDOW, self.workers)
            self._measure_rest(plan, weights, gain)
            left, self._left = gain * self._left_at_first, gain if doubt < math.inf else best.gap / 2
        else:
            moves = improved(
                self.problem, plan.moves, weights, self._size(passes), passes * GOLDEN, self.workers
            )
            found = self.priced(moves)
            assert found.plan
            gain, doubt = max(plan.cost - found.plan.cost, 0), 0.0
            if is_new and self._wants_guess(best):
                self._measure_rest(plan, weights, gain)
            left = gain * (LEFT_LATER if passes else self._left_at_first)
            self._seen, self._passes, self._left = found.plan if gain else plan, passes + 1, left / 2
        if not passes:
            unfinished = max(best.fluxes.cost - plan.cost, 0) if best.fluxes else 0
            self._first_gain, self._explained = gain, LOCAL_GAP * gain - unfinished
        guess = Guess(plan.cost - gain - left, doubt + left / 5, self._explained)
        return replace(found, guess=guess) if self.goal.between_points else found

    def _measure_rest(self, plan: PricedPlan, weights: Floats, gain: float) -> None:
        """Ties along the edges of a moved shape leave several times more than noise does."""
        if gain > ERROR * plan.cost:  # else even that cannot spoil the estimate
            rest = probed_rest(self.problem, plan.moves, weights, FIRST_WINDOW, self.workers)
            self._left_at_first = BEYOND_WIDE * rest

    def _wants_guess(self, best: Record) -> bool:
        return self.goal.between_points and (self._first_gain is None or self.goal.has_gap(best))

    def _should_probe(self, best: Record) -> bool:
        return (
            self._wants_guess(best)
            and best.plan is not None
            and len(best.plan.moves.amounts) >= FEWEST_PROBED
        )

    @staticmethod
    def _size(passes: int) -> int:
        return FIRST_WINDOW << max(passes - 1, 0)
