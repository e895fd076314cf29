"""Which attempt takes the next step: the one that hopes to close most of the gap for its work."""

import math

from wassimg.transport import work
from wassimg.transport.attempts.attempt import Attempt, Bid
from wassimg.transport.goal import Goal
from wassimg.transport.record import Record

LEAST_HOPE = 0.05  # of the gap
FRUITFUL = 0.25  # of the gap; a step that closes this much clears all of an attempt's debt


class Steering:
    """Work that narrowed nothing is a debt, which adds to an attempt's bids until others have had as much."""

    def __init__(self, attempts: list[Attempt], goal: Goal) -> None:
        self._goal = goal
        self._debts = dict.fromkeys(attempts, 0.0)
        self._allowance = work.POLISH + work.POLISH_PER_PIXEL * goal.problem.pixels  # for the estimate alone

    def choose(self, best: Record) -> tuple[Attempt, Bid] | None:
        goal, gap = self._goal, self._gap(best)
        most_work = self._allowance if goal.is_proven_by(best) else work.MOST
        # While the gap is open no attempt is written off, as hopes are only guesses.
        least_gain = -math.inf
        if goal.has_gap(best):
            least_gain = math.inf if goal.is_settled_by(best) else LEAST_HOPE * gap

        def price(offer: tuple[Attempt, Bid]) -> float:
            attempt, bid = offer
            return (bid.work + self._debts[attempt]) / min(max(bid.gain / gap, LEAST_HOPE), 1)

        offers = ((attempt, attempt.bid(best)) for attempt in self._debts)
        hopeful = [
            (attempt, bid) for attempt, bid in offers if bid.work <= most_work and bid.gain >= least_gain
        ]
        return min(hopeful, key=price, default=None)

    def account(self, attempt: Attempt, bid: Bid, before: Record, after: Record) -> None:
        closed = 1 - self._gap(after) / self._gap(before)
        self._debts[attempt] = (self._debts[attempt] + bid.work) * min(max(1 - closed / FRUITFUL, 0), 1)
        if self._goal.is_proven_by(before):
            self._allowance -= bid.work

    def _gap(self, best: Record) -> float:
        return max(self._goal.upper(best) - best.lower, self._goal.problem.rounding)
