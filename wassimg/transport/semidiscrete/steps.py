"""A solve from a density: ask the policy for an action, take it, and tell the policy how it went."""

from collections.abc import Callable, Generator
from functools import cached_property, partial

from wassimg.kernels.workers import Workers
from wassimg.options import Accuracy
from wassimg.transport import work
from wassimg.transport.discrete.between_points import PointSolve
from wassimg.transport.driver import Step, Steps
from wassimg.transport.flow.beckmann import STEPS
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.goal import Goal
from wassimg.transport.problems.density import DensityProblem, misplaced_mass
from wassimg.transport.record import Record
from wassimg.transport.semidiscrete import policy
from wassimg.transport.semidiscrete.certifying import Certifier
from wassimg.transport.semidiscrete.descent import Start
from wassimg.transport.semidiscrete.exact_newton import ExactNewton
from wassimg.transport.semidiscrete.flows import DensityFlows
from wassimg.transport.semidiscrete.rounds import Rounds
from wassimg.transport.semidiscrete.stages import Stages
from wassimg.transport.semidiscrete.starts import start_from_simplex, start_from_weights
from wassimg.transport.semidiscrete.thesis import multiscale_start

FLOW_COMPONENTS = 7  # numbers for each cell
SIMPLEX_GAP = 1 / 64  # of the gap that is aimed for, or of 1 %, to which the simplex solves


class DensitySolve:
    """Narrows the bounds on a problem from a density, in the order that `policy.next_action` gives."""

    def __init__(
        self, problem: DensityProblem, goal: Goal, best: Record, workers: Workers, coarsen: str = "lloyd"
    ) -> None:
        self._problem, self._goal, self._best, self._workers = problem, goal, best, workers
        self._coarsen = coarsen if goal.method == "thesis" else "lloyd"
        self._certifier = Certifier(problem, goal, best, workers)
        self._flows, self._exact = DensityFlows(self._certifier), ExactNewton(self._certifier)
        self._rounds = Rounds(self._certifier)

    def steps(self) -> Steps:
        """Take one action after another. The solver takes steps only until it has enough."""
        history: list[tuple[policy.Action, policy.Outcome]] = []
        while action := policy.next_action(self._situation(), history):
            history.append((action, (yield from self._take(action))))

    def _situation(self) -> policy.Situation:
        problem, goal, best, pixel = self._problem, self._goal, self._best, self._problem.source.spacing
        is_between_grids = isinstance(problem.target, Raster) and problem.site_count > 1
        return policy.Situation(
            goal.needs(best),
            problem.size,
            best.work,
            best.gap / pixel,
            goal.allowed_gap(best.upper) / pixel,
            is_thesis=goal.method == "thesis",
            is_between_grids=is_between_grids,
            is_gap_asked_for=goal.accuracy.tol is not None,
            is_fit_asked_for=goal.limits_misplaced_mass,
            flow_work=work.flow(problem.lattice.cells * FLOW_COMPONENTS, STEPS) if is_between_grids else 0.0,
            simplex_work=work.whole_simplex(problem.size),
            exact_work=self._exact.forecast(),
        )

    def _take(self, action: policy.Action) -> Generator[Step, None, policy.Outcome]:
        flows, certifier = self._flows, self._certifier
        match action:
            case policy.CoarseLevels():
                start = yield from multiscale_start(certifier, self._coarsen)
                self._rounds.restart(lambda: start)
            case policy.Simplex():
                self._rounds.restart((yield from self._simplex_between_centres()))
            case policy.Beckmann(is_second):
                flowed = yield from flows.solve(is_second)
                self._rounds.restart(flows.start)
                return flowed
            case policy.Decomposition():
                yield from flows.decompose()
            case policy.Windows(turn):
                yield from flows.reoptimise(turn)
            case policy.SmoothedSteps(passes):
                self._rounds.restart(partial(start_from_weights, certifier, self._stages.site_weights))
                return (yield from self._stages.take(passes))
            case policy.Round():
                return (yield from self._rounds.take(action))
            case policy.ExactSteps(most_work):
                return (yield from self._exact.go_on(most_work))
        return None

    @cached_property
    def _stages(self) -> Stages:
        return Stages(self._certifier, self._flows.fluxes)

    def _simplex_between_centres(self) -> Generator[Step, None, Callable[[], Start]]:
        """Solve with each source pixel as a point. The plan bounds the density too."""
        problem, best, points = self._problem, self._best, self._problem.centres
        tol = min(self._goal.aimed_gap(best.upper) / best.upper, 1e-2) * SIMPLEX_GAP
        goal, found = Goal(points, Accuracy(tol), wants_plan=True), Record.of(points)
        for step in PointSolve(points, goal, found, self._workers).steps():
            if goal.is_met_by(found):
                break
            yield Step(step.activity)
        if found.plan:
            self._flows.price(found.plan.moves, found.work)
        weights = points.target.unsorted(found.weights())
        yield Step("c-transform")
        dual, _ = self._certifier.prove_weights(weights, problem.sampling.certifying())
        misplaced = misplaced_mass(dual.received, problem.site_masses)
        self._certifier.report(problem.source.shape, 0, best.estimate.value, misplaced)
        return partial(start_from_simplex, self._certifier, weights)
