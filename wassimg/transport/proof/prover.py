"""Turn the state of a search into bounds and an estimate, spending no more than the goal needs."""

from wassimg.transport.descent.search import Search
from wassimg.transport.flow.pyramid import Flow
from wassimg.transport.proof import certificates
from wassimg.transport.proof.certificates import DualValue, PlanCost
from wassimg.transport.proof.goal import SETTLED, Goal

ROUGH_DETAIL, FINE_DETAIL = 3, 8  # of the flow's quadrature; the second gains 0.02 pixel at 7 times the cost
WITHIN_REACH = 0.04  # pixels that finer quadrature gains on both sides together
# The distance lies about this far from the cones' value to the flow's cost: for coarse cones, which are
# too low, and for a cone on every pixel of a density, whose gathering the flow overprices.
TOWARDS_FLOW, TOWARDS_FLOW_FROM_PIXELS = 0.6, 0.1
FLOW_SETTLES_FROM = 3.0  # pixels of travel; with less, the flow and the cones could agree by chance
HUGE_LEVEL = 300_000  # sites; L-BFGS would take from seconds to minutes to gain 0.2 %
ROUGHNESS_COST = 0.04  # pixels that the flow's weights lose, for each unit of squared roughness


class Prover:
    def __init__(self, search: Search, goal: Goal) -> None:
        self._search = search
        self._goal = goal
        self._flow_helps, self._flow_tries = True, 0

    def from_below(self, step: float) -> DualValue:
        """Integrate the current cones over the full-size images, with at most this step."""
        search, stage = self._search, self._search.stage
        split = search.schedule.certified_raster(step).split
        dual = certificates.dual_value(search.problem, stage.phi, stage.point.weights, split)
        self._goal.tighten(lower=dual.lower)
        return dual

    def by_plan(self) -> PlanCost | None:
        """The cells of a coarse level are no plan for the full target."""
        stage = self._search.stage
        if stage.level is not self._search.finest:
            return None
        cost = certificates.plan_cost(self._search.problem, stage.phi, stage.steadied_weights())
        self._goal.tighten(upper=cost.upper)
        return cost

    def by_flow(self, flow: Flow) -> None:
        """Enclose the distance between the current cones and the flow, and see whether they settle it."""
        goal, search = self._goal, self._search
        source, level = search.problem.source, search.stage.level
        within_pixels = source.spread and level is search.finest
        step = 0.25 if within_pixels else source.pixel
        dual, cost = self.from_below(step), flow.cost(ROUGH_DETAIL)
        goal.tighten(upper=cost.upper)
        value = dual.value if within_pixels else dual.middle
        settled = abs(cost.estimate - value) <= SETTLED * value
        settled &= not source.spread or value >= FLOW_SETTLES_FROM
        if within_pixels and level.count > HUGE_LEVEL:
            settled |= ROUGHNESS_COST * flow.roughness() ** 2 <= SETTLED / 2 * value
        towards = TOWARDS_FLOW_FROM_PIXELS if within_pixels else TOWARDS_FLOW
        goal.guess(value + towards * max(cost.estimate - value, 0), settled=settled)
        if settled and 0 < goal.gap - goal.allowed_gap <= 2 * WITHIN_REACH:
            goal.tighten(upper=flow.cost(FINE_DETAIL).upper)
            if source.spread and not goal.gap_is_met:
                self.from_below(step / 2)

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
