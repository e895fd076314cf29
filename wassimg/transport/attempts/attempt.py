"""What the solver's loop knows of an attempt."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, floor_of
from wassimg.results import LevelReport
from wassimg.transport.flow.pyramid import Fluxes
from wassimg.transport.goal import Goal
from wassimg.transport.grids.raster import Raster
from wassimg.transport.moves import Moves
from wassimg.transport.proof.plans import plan_cost
from wassimg.transport.record import Guess, PricedPlan, Record
from wassimg.transport.voronoi.diagram import Diagram
from wassimg.transport.voronoi.sampling import Sampling

CELLS_PER_GAP = 26  # on photographs, the bounds from a grid are closer than its spacing over this
QUADRATURE_SHARE = 1 / 4  # of the allowed gap, which integrating a density's cones may lose
TOWARDS_FLOW = 0.3  # the distance mostly lay 0.15 to 0.35 of the way from the cones' value to the flow's cost
IMITATION = 0.01  # cells; on dithered images the flow's cost is too low by about this
ROUNDING_SHARE = 1 / 8  # of the allowed gap, which single precision may take from one pass


class Bid(NamedTuple):
    """For an attempt's next step. Both are guesses, and only ever change the order of steps."""

    work: float
    gain: float = math.inf  # by which the gap may narrow


NO_BID = Bid(math.inf)


class Attempt(ABC):
    activity: str

    def __init__(self, goal: Goal, workers: Workers) -> None:
        self.goal, self.problem, self.workers = goal, goal.problem, workers
        self.pixels = self.problem.pixels

    @abstractmethod
    def bid(self, best: Record) -> Bid: ...

    @abstractmethod
    def step(self, best: Record) -> Record:
        """Do the work that was bid, and return what that has found."""

    def wrap_up(self, best: Record) -> Record:
        """Prove quickly what an interrupted step had reached."""
        return Record()

    def useful_spacing(self, distance: float) -> float:
        """The coarsest grid from which the bounds may come close enough. Points lose twice as much."""
        return CELLS_PER_GAP * self.goal.close_gap(distance) / (1 + self.goal.between_points)

    def trip(self, best: Record) -> float:
        """How many pixels the mass travels, roughly."""
        return max(best.upper / self.problem.source.spacing, 1)

    def tolerance(self, best: Record) -> float:
        return ROUNDING_SHARE * self.goal.allowed_gap(max(best.lower, best.guess.value))

    def sampling_for(self, cell: float, best: Record, value: float = 0.0) -> Sampling:
        """To integrate cones whose cells have this size. That loses about step**2 / (3 cell) of the bound."""
        distance = max(best.estimate.value if best.fluxes else value, best.lower, self.problem.rounding)
        step = min(
            math.sqrt(3 * cell * QUADRATURE_SHARE * self.goal.allowed_gap(distance)), max(distance, cell) / 4
        )
        return self.problem.sampling.certifying(step)

    def raised(self, diagram: Diagram, weights: Floats, best: Record) -> Floats:
        """The weight of a cone that is hidden at its own site can rise for free. Short trips hide few."""
        target = self.problem.target
        return -diagram.label(target)[1] if isinstance(target, Raster) and self.trip(best) > 1 else weights

    def priced(self, moves: Moves) -> Record:
        cost = plan_cost(self.problem, moves)
        from_centres = cost if self.goal.between_points else plan_cost(self.problem, moves, from_centres=True)
        return Record(upper=cost, plan=PricedPlan(moves, from_centres, cost))

    def report(
        self, sites: int, passes: int, value: float, misplaced: float, since: float
    ) -> tuple[LevelReport]:
        """A row for passes over the source's own pixels."""
        rows, columns = self.problem.source.mass.shape
        return (
            LevelReport(sites, (rows, columns), passes, value, misplaced, self.workers.seconds() - since),
        )


def guess_below(fluxes: Fluxes, value: float) -> Guess:
    """For a density, between a value that is too low and the cost of the flow on the lattice.

    The flow only imitates the gathering into centres, so on the last pixel the two may agree by chance.
    """
    apart, beyond = fluxes.cost - value, value - floor_of(fluxes.lattice.geometry.pixel)
    pixels = max(value / fluxes.spacing, 1)
    imitation = min(max(beyond, 0) / 20, IMITATION * fluxes.spacing / pixels)
    return Guess(value + TOWARDS_FLOW * max(apart, 0), abs(apart) * (0.2 + 0.2 / pixels) + imitation)


def misplaced_mass(received: Floats, wanted: Floats) -> float:
    return float(np.abs(received - wanted).sum()) / 2
