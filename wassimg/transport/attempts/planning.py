"""Upper bounds from plans: the flow's strands, and a plan made cheaper window by window."""

from dataclasses import replace

from wassimg.transport import work
from wassimg.transport.attempts.attempt import NO_BID, Attempt, Bid
from wassimg.transport.exact.windows import PROBED, improved, probed_gain
from wassimg.transport.flow.pyramid import Fluxes
from wassimg.transport.flow.strands import strands
from wassimg.transport.goal import Goal
from wassimg.transport.record import NO_GUESS, Guess, PricedPlan, Record
from wassimg.transport.runtime.workers import Workers

FIRST_WINDOW, LAST_WINDOW = 400, 50_000  # moves; the search for ties in a window is quadratic
# What is left to gain after the first pass and after later ones, over what the pass gained. On noise, JPEG
# and census data these were 0.13 to 0.19, and 0.4 to 0.9.
LEFT_AT_FIRST, LEFT_LATER = 0.17, 0.6
FIRST_GAIN = 0.2  # pixels, over the pixels that mass travels
FEWEST_PROBED = 50_000  # moves; a sample of fewer says too little, and saves little
GOLDEN = 0.618  # of a window; shifts by its multiples keep new borders far from all earlier ones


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
        if (
            self.goal.between_points
        ):  # the first plan is also the way to the windows, and so to a good estimate
            return Bid(cost, self.goal.upper(best) - best.estimate.value)
        # A density's plan sends whole pixels, which is as bad as a flow's gathering unless it travels far.
        return Bid(cost, best.upper - best.fluxes.cost - best.fluxes.lattice.spacing**2 / (8 * best.upper))

    def step(self, best: Record) -> Record:
        assert best.fluxes
        self._seen = best.fluxes
        return self.priced(strands(self.problem, best.fluxes, self.workers))


class Rematching(Attempt):
    """A step is a pass over all windows. If only the estimate is wanting, a sample of them comes first."""

    activity = "windows"

    def __init__(self, goal: Goal, workers: Workers) -> None:
        super().__init__(goal, workers)
        self._made: PricedPlan | None = None
        self._passes, self._left, self._has_probed = 0, 0.0, False

    def bid(self, best: Record) -> Bid:
        passes = self._passes_on(best.plan)
        if not best.plan or best.lower <= 0 or self._size(passes) > LAST_WINDOW:
            return NO_BID
        cost = work.windows(len(best.plan.moves.amounts), self._size(passes), self.trip(best))
        if not self.goal.between_points:  # this helps a density only where plans beat the flow
            return Bid(
                cost,
                self._left / 2
                if passes
                else (best.upper - best.estimate.value) / 2 * (best.plan.upper <= best.upper),
            )
        if passes:
            return Bid(cost, self._left / 2)
        if self.goal.has_gap(best):
            return Bid(cost * (PROBED if self._should_probe(best) else 1), best.gap)
        return Bid(
            cost,
            min(
                best.plan.cost - best.estimate.value,
                FIRST_GAIN * self.problem.source.spacing / self.trip(best),
            ),
        )

    def step(self, best: Record) -> Record:
        assert best.plan and best.weights
        moves, cost, passes = best.plan.moves, best.plan.cost, self._passes_on(best.plan)
        if not passes and self._should_probe(best):
            self._has_probed = True
            gain, doubt = probed_gain(self.problem, moves, best.weights(), FIRST_WINDOW, self.workers)
            return Record(guess=self._guess(cost - gain, gain * LEFT_AT_FIRST, doubt, best))
        found = self.priced(
            improved(self.problem, moves, best.weights(), self._size(passes), passes * GOLDEN, self.workers)
        )
        assert found.plan
        self._left = max(cost - found.plan.cost, 0) * (LEFT_LATER if passes else LEFT_AT_FIRST)
        self._made, self._passes = found.plan if found.plan.cost < cost else best.plan, passes + 1
        return replace(found, guess=self._guess(found.upper, self._left, 0.0, best))

    def _should_probe(self, best: Record) -> bool:
        is_large = best.plan is not None and len(best.plan.moves.amounts) >= FEWEST_PROBED
        return is_large and self.goal.between_points and not self._has_probed and self.goal.has_gap(best)

    def _guess(self, cost: float, left: float, doubt: float, best: Record) -> Guess:
        """Windows cannot see a long way that is wrong. A flow that costs more than is proven may have one."""
        unproven = max(best.fluxes.cost - best.lower, 0) if best.fluxes else 0
        return Guess(cost - left, doubt + left / 5 + unproven / 2) if self.goal.between_points else NO_GUESS

    def _passes_on(self, plan: PricedPlan | None) -> int:
        return self._passes if plan is self._made else 0

    @staticmethod
    def _size(passes: int) -> int:
        return FIRST_WINDOW << max(passes - 1, 0)
