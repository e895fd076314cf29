"""Turn the state of a search into bounds and an estimate, spending no more than the goal needs."""

from wassimg.transport.descent.search import Search
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.proof import certificates
from wassimg.transport.proof.certificates import DualValue, PlanCost
from wassimg.transport.proof.goal import SETTLED, Goal

ROUGH_DETAIL, FINE_DETAIL = 3, 8  # of the flow's quadrature; the second gains 0.02 pixel at 7 times the cost
WITHIN_REACH = 0.04  # pixels that finer quadrature gains on both sides together
TOWARDS_FLOW = 0.7  # the distance lies about this far from the dual value to the flow's cost
FLOW_SETTLES_FROM = 3.0  # pixels of travel; the flow only imitates gathering, to about 0.01 pixel


class Prover:
    def __init__(self, search: Search, goal: Goal) -> None:
        self._search = search
        self._goal = goal
        self._flow_helps, self._flow_tries = True, 0

    def from_below(self, step: float) -> DualValue:
        """Integrate the current cones over the full-size images, with at most this step."""
        search, stage = self._search, self._search.stage
        split = search.schedule.split_for(search.schedule.certified_step(step)).split
        dual = certificates.dual_value(search.problem, stage.phi, stage.point.weights, split)
        self._goal.tighten(lower=dual.lower)
        return dual

    def by_plan(self) -> PlanCost:
        """Only for the finest level."""
        stage = self._search.stage
        cost = certificates.plan_cost(self._search.problem, stage.phi, stage.steadied_weights())
        self._goal.tighten(upper=cost.upper)
        return cost

    def by_flow(self, flow: Flow) -> None:
        """For any level on which mass travels far: enclose the distance between the cones and the flow."""
        goal, source = self._goal, self._search.problem.source
        if source.spread and self._search.stage.level.spacing == 1:
            value = self.from_below(0.25).value
        else:
            value = self.from_below(source.pixel).middle
        cost = flow.cost(ROUGH_DETAIL)
        goal.tighten(upper=cost.upper)
        agree = abs(cost.estimate - value) <= SETTLED * value
        settled = agree and (not source.spread or value >= FLOW_SETTLES_FROM)
        goal.guess(value + TOWARDS_FLOW * max(cost.estimate - value, 0), settled=settled)
        if settled and 0 < goal.gap - goal.allowed_gap <= 2 * WITHIN_REACH:
            goal.tighten(upper=flow.cost(FINE_DETAIL).upper)
            if source.spread and not goal.gap_is_met:
                self.from_below(source.pixel / 2)

    def by_finest_flow(self) -> None:
        """Try harder with the flow on the full grid at each call, for as long as that improves the bound."""
        flow, goal = self._search.flow, self._goal
        if not (flow and self._flow_helps):
            return
        flow.refine_to(0)
        if self._flow_tries > 1:
            flow.improve()
        upper = flow.cost(FINE_DETAIL if self._flow_tries else ROUGH_DETAIL).upper
        self._flow_helps = self._flow_tries < 2 or upper < goal.upper - 0.01 * goal.gap
        self._flow_tries += 1
        goal.tighten(upper=upper)

    def close_gap(self, dual: DualValue, step: float | None) -> PlanCost | None:
        """Try the cheapest means first. `step` is that of `dual`, or None if it is only a hope."""
        goal = self._goal

        def is_open() -> bool:
            return goal.upper - max(goal.lower, dual.lower) > goal.allowed_gap

        for _ in range(1 if self._flow_tries else 2):
            if is_open():
                self.by_finest_flow()
        # Half the step wins back three quarters of what the integral from below loses.
        if step and is_open() and goal.upper - (dual.lower + 3 * dual.value) / 4 <= goal.allowed_gap:
            self.from_below(step / 2)
        return self.by_plan() if is_open() else None
