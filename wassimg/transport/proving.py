"""Turn the state of a search into bounds and an estimate, spending no more than the goal needs."""

from wassimg.transport import certificates
from wassimg.transport.certificates import DualValue, PlanCost
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.goal import SETTLED, Goal
from wassimg.transport.search import FLOW_FROM, Search

ROUGH_DETAIL, FINE_DETAIL = 3, 10  # of the flow's quadrature; the second gains 0.02 pixel at 7 times the cost
WITHIN_REACH = 0.04  # pixels that finer quadrature gains on both sides together
TOWARDS_FLOW = 0.7  # the distance lies about this far from the dual value to the flow's cost
FLOW_SETTLES_FROM = 8.0  # pixels of travel; the flow takes both images as densities, which is 0.02 pixel off


class Prover:
    def __init__(self, search: Search, goal: Goal) -> None:
        self._search = search
        self._goal = goal
        self._flow_helps = True

    def from_below(self, step: float) -> DualValue:
        """Integrate the current cones over the full-size images, with at most this step."""
        search, stage = self._search, self._search.stage
        split = search.schedule.certified_split(step)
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
        value, cost = self.from_below(source.pixel).middle, flow.cost(ROUGH_DETAIL)
        goal.tighten(upper=cost.upper)
        agree = abs(cost.estimate - value) <= SETTLED * value
        settled = agree and (not source.spread or value >= FLOW_SETTLES_FROM)
        goal.guess(value + TOWARDS_FLOW * max(cost.estimate - value, 0), settled=settled)
        if agree and 0 < goal.gap - goal.allowed_gap <= 2 * WITHIN_REACH:
            goal.tighten(upper=flow.cost(FINE_DETAIL).upper)
            if source.spread and not goal.gap_is_met:
                self.from_below(source.pixel / 2)

    def by_finest_flow(self) -> None:
        """Improve the flow on the full grid, for as long as that improves the upper bound."""
        flow, goal = self._search.flow, self._goal
        if not (flow and self._flow_helps and self._search.distance >= FLOW_FROM):
            return
        if flow.is_finest:
            flow.improve()
        flow.refine_to(0)
        upper = flow.cost(FINE_DETAIL).upper
        self._flow_helps = upper < goal.upper - 0.01 * goal.gap
        goal.tighten(upper=upper)
