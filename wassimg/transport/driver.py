"""The steps that both models take: a flow from coarse to fine, and plans that are made from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from functools import partial
from typing import NamedTuple

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.discrete.windows import reoptimised
from wassimg.transport.flow.beckmann import Flow, Schedule
from wassimg.transport.flow.decomposition import decompose
from wassimg.transport.goal import Goal
from wassimg.transport.problems.fluxes import Fluxes
from wassimg.transport.problems.moves import Moves
from wassimg.transport.problems.points import Problem
from wassimg.transport.proof.pricing import plan_cost
from wassimg.transport.record import Record


class Step(NamedTuple):
    """What a solve does next."""

    activity: str
    if_time_runs_out: Callable[[], object] | None = None  # proves what the solve has reached by then


Steps = Generator[Step, None, None]  # yields each step before it takes it

FIRST_WINDOW = 512  # moves
GOLDEN = 0.618  # shifts by its multiples keep new borders of windows far from all earlier ones


class Driver(ABC):
    """Takes a model's steps, each of which improves the record `best`."""

    pixel: tuple[float, float] | None = None  # over which each source point is spread, for a density

    def __init__(self, goal: Goal, best: Record, workers: Workers) -> None:
        self.goal, self.best, self.workers = goal, best, workers

    @property
    @abstractmethod
    def points(self) -> Problem:
        """The problem between the points that plans connect."""

    @abstractmethod
    def _new_flow(self) -> Flow:
        """Set up the model's flow, on its coarsest lattice."""

    @abstractmethod
    def _may_suffice(self, fluxes: Fluxes) -> bool:
        """Whether the bounds from this lattice may already be close enough."""

    @abstractmethod
    def _prove_both_bounds(self, fluxes: Fluxes) -> Steps:
        """Prove an upper bound from the fluxes, and a lower one from their potential."""

    def _steps_on_a_lattice(self, schedule: Schedule) -> int:
        return schedule.steps

    def _is_fine_enough(self, flow: Flow) -> bool:
        return not flow.finer

    def _coarse_to_fine(self, schedule: Schedule) -> Generator[Step, None, Fluxes]:
        """Solve the flow on one lattice after another, with bounds on the way where they may suffice.

        For distant images they do, and the solver never asks for the finer lattices.
        """
        yield Step("flow")
        flow = self._new_flow()
        while True:
            steps = self._steps_on_a_lattice(schedule)
            fluxes = flow.improve(steps, schedule.threshold)
            self.best.work += flow.work_on(flow.lattice, steps)
            if self._is_fine_enough(flow):
                return fluxes
            if self._may_suffice(fluxes):
                yield from self._prove_both_bounds(fluxes)
                yield Step("flow")
            else:
                yield self._step_after(fluxes, "flow")
            flow.refine()

    def _step_after(self, fluxes: Fluxes, activity: str) -> Step:
        """Return a step that falls back on the bounds of these fluxes."""
        return Step(activity, partial(list, self._prove_both_bounds(fluxes)))

    def _decomposed(self, fluxes: Fluxes, gap: float) -> tuple[Moves, float]:
        return decompose(self.points, fluxes, gap, self.workers, self.pixel)

    def _reoptimise(self, weights: Floats, doublings: int, turn: int) -> None:
        """Solve the plan exactly in windows, which lie elsewhere in each turn."""
        if plan := self.best.plan:
            size, shift = FIRST_WINDOW << doublings, turn * GOLDEN % 1
            self.price(*reoptimised(self.points, plan.moves, weights, size, shift, self.workers))

    def price(self, moves: Moves, spent: float) -> None:
        """Take a plan's cost as an upper bound, and keep the plan if it is the best."""
        cost = plan_cost(self.points, moves)
        self.best.reduce_upper(plan_cost(self.points, moves, self.pixel) if self.pixel else cost)
        self.best.offer_plan(moves, cost)
        self.best.work += spent
