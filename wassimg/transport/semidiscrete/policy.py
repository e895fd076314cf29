"""Which step a solve from a density takes next. `next_action` is pure, and all its thresholds stand here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal, NamedTuple, TypeVar

from wassimg.transport.goal import Needs

Remedy = Literal["go on", "finer", "smoother", "sharper"]  # for the raster and the smoothing of a round
Kind = TypeVar("Kind")


class Situation(NamedTuple):
    """All that the choice depends on, beside the history. Work is counted as in `work.py`."""

    needs: Needs  # if there are none, only the estimate is in doubt
    size: int  # the pixels and sites with mass
    work: float  # so far
    gap: float  # in pixels
    allowed_gap: float  # in pixels
    is_thesis: bool = False
    is_between_grids: bool = True  # whether there are several sites, and they are the centres of pixels
    is_gap_asked_for: bool = False  # by the user, with a tolerance
    is_fit_asked_for: bool = False
    flow_work: float = 0.0  # these three are forecasts, for a whole solve by that method
    simplex_work: float = math.inf
    exact_work: float = math.inf


class Errors(NamedTuple):
    """What each of three causes adds to the estimate's error, to the gap or to the misplaced mass."""

    weights: float
    smoothing: float
    sampling: float = 0.0


class Pass(NamedTuple):
    """Some Newton steps on the same smoothed cells."""

    smoothing: float  # in pixels
    split: int  # samples along a pixel's side
    steps: int


# The actions. Each has an outcome, which the history keeps.


@dataclass(frozen=True)
class CoarseLevels:
    """Solve for ever finer sets of sites, as the thesis does."""


@dataclass(frozen=True)
class Simplex:
    """Solve exactly between the centres of the pixels."""


@dataclass(frozen=True)
class Beckmann:
    """Solve Beckmann's problem from coarse to fine. The second flow attends to faint fluxes."""

    is_second: bool = False


@dataclass(frozen=True)
class Decomposition:
    """Decompose the flow into a plan."""


@dataclass(frozen=True)
class Windows:
    """Re-optimise the plan locally."""

    turn: int


@dataclass(frozen=True)
class SmoothedSteps:
    """Take Newton steps on smoothed cells, and prove both bounds."""

    passes: tuple[Pass, ...]


@dataclass(frozen=True)
class Round:
    """Run L-BFGS on a raster, and prove the lower bound."""

    evaluations: int
    remedy: Remedy = "go on"
    uses_hessian: bool = False  # as its preconditioner, also if the start suggests the grid's Laplacian
    most_work: float = math.inf


@dataclass(frozen=True)
class ExactSteps:
    """Take Newton steps on the exact cells, until all of them together have taken this much work."""

    most_work: float


class Flowed(NamedTuple):
    """The outcome of a `Beckmann`."""

    cells_moved: float  # the mean move, in steps of the lattice


class Smoothed(NamedTuple):
    """The outcome of `SmoothedSteps`."""

    errors: Errors
    step_work: float  # for each of its steps, with their part of the proofs


class Descended(NamedTuple):
    """The outcome of a `Round`."""

    errors: Errors
    possible: frozenset[Remedy] = frozenset({"go on", "finer", "smoother", "sharper"})
    samples: float = 16.0  # for each site
    shared_samples: float = 16.0  # those of them that lie on a border
    finest_gap: float = 0.0  # in pixels: what the sampling's error would be on the finest affordable raster


class Traced(NamedTuple):
    """The outcome of `ExactSteps`."""

    work: float  # of all exact steps so far
    is_over: bool = False


Action = CoarseLevels | Simplex | Beckmann | Decomposition | Windows | SmoothedSteps | Round | ExactSteps
Outcome = Flowed | Smoothed | Descended | Traced | None
History = Sequence[tuple[Action, Outcome]]

# Once only the estimate is in doubt, the whole solve gets this much work, and more for its size.
ESTIMATE_WORK, ESTIMATE_WORK_PER_POINT = 2e9, 5.5e3

SHORT_MOVES = 3.0  # lattice steps; the cost of shorter moves depends on where in its pixel the mass lies
STAGES = (  # the first gives the usual estimate, and the last a gap of about 0.7 %
    SmoothedSteps((Pass(0.08, 4, 2), Pass(0.05, 4, 3))),
    SmoothedSteps((Pass(0.035, 6, 3),)),
    SmoothedSteps((Pass(0.025, 10, 4),)),
    SmoothedSteps((Pass(0.025, 16, 4),)),
)
LEAST_SMOOTHED_GAP = 0.002  # pixels, which the last stage leaves
PAYS = 0.9  # of its errors: a stage that leaves more is not repeated

EVALUATIONS = (6, 12, 18, 24)  # in the first rounds; cells need more than a distance, and start at the second
LEAST_ROUND_WORK_PER_POINT = 2.5e3  # a few evaluations and the proof
GRID_ROUNDS = 3  # later ones are worth the true Hessian
PATIENCE, PROGRESS = 16, 0.9  # give up when that many rounds leave this much of what is missing
CREEPING = 0.7  # of the weights' error, if a round leaves more; one that goes well leaves under a third
RESOLVED = 8  # samples for each site; with fewer on its borders, changing the smoothing only fits their steps
MOST_SITE_SAMPLES = 1 << 16  # more are spent only on a gap that they may close,
HOPELESS = 4.0  # which they cannot if the finest raster would leave so many times the allowed gap
NOTICEABLE = 0.5  # of the largest error: a remedy for a smaller one would hardly show

MOST_EXACT_WORK = 2e11  # some minutes
RASTER_FIRST = 1 / 16  # of the exact steps' forecast, which other steps get before them
EXACT_TURN, EXACT_SHARE = 4.0, 2.0  # they can fail, so they get so many forecasts, and times all other work
LOST_GAP = 1.0  # pixels; with a wider gap, the weights are wrong over long distances
CHEAP_SIMPLEX = 2.0  # times the work so far


def next_action(now: Situation, history: History) -> Action | None:
    """Return the first action that is due, or None if none can be expected to help.

    The solver asks only while the result is not good enough, so most solves end early in this order.
    """
    if not history:
        return _first_action(now)
    if now.is_thesis:
        return _round(now, history)
    if not any(now.needs):
        return _for_the_estimate(now, history)
    return (
        _after_a_flow(now, history)
        or _smoothed_steps(now, history)
        or _exact_steps(now, history, is_last_resort=False)
        or _simplex(now, history, is_last_resort=False)
        or _round(now, history)
        or _exact_steps(now, history, is_last_resort=True)
        or _simplex(now, history, is_last_resort=True)
    )


def _first_action(now: Situation) -> Action:
    if now.is_thesis or not now.is_between_grids:
        return CoarseLevels()
    return Simplex() if now.simplex_work <= now.flow_work else Beckmann()


def _for_the_estimate(now: Situation, history: History) -> Action | None:
    """Improve the weights, but begin nothing that the share of work cannot pay for."""
    spare = ESTIMATE_WORK + ESTIMATE_WORK_PER_POINT * now.size - now.work
    stages = _outcomes(history, Smoothed)
    if steps := _smoothed_steps(now, history):
        return steps if not stages or steps.passes[0].steps * stages[-1].step_work <= spare else None
    if stages and stages[-1].errors.smoothing == max(stages[-1].errors):
        # The cells are too thin for the last stage. L-BFGS would stall on them, and take that for converged.
        return None
    if spare >= LEAST_ROUND_WORK_PER_POINT * now.size:
        return _round(now, history, spare)
    return None


def _after_a_flow(now: Situation, history: History) -> Action | None:
    """Make a plan if one is needed. Over long moves, a plan or a second flow may also close the gap."""
    last, flows = history[-1][0], _outcomes(history, Flowed)
    if not isinstance(last, Beckmann | Decomposition | Windows):
        return None
    has_long_moves = flows[-1].cells_moved >= SHORT_MOVES
    if not (now.needs.plan or (has_long_moves and now.needs.gap)):
        return None
    if isinstance(last, Beckmann):
        return Decomposition()
    if isinstance(last, Decomposition):
        return Windows(turn=len(flows) - 1)
    return Beckmann(is_second=True) if has_long_moves and len(flows) == 1 else None


def _smoothed_steps(now: Situation, history: History) -> SmoothedSteps | None:
    """Where moves are short, sharpen the cells stage by stage. Repeat a stage whose weights lag behind."""
    flows, done = _outcomes(history, Flowed), _outcomes(history, Smoothed)
    if not flows or flows[-1].cells_moved >= SHORT_MOVES or _outcomes(history, Descended):
        return None
    if not done:
        return STAGES[0]
    last, errors = history[-1][0], done[-1].errors
    is_gap_in_reach = now.needs.gap and now.allowed_gap >= LEAST_SMOOTHED_GAP
    if not isinstance(last, SmoothedSteps) or (any(now.needs) and not is_gap_in_reach):
        return None
    if errors.sampling == max(errors):  # the lattice is at fault, which all stages share
        return None
    stage = next(index for index, each in enumerate(STAGES) if each.passes[-1] == last.passes[-1])
    has_paid = len(done) == 1 or sum(errors) < PAYS * sum(done[-2].errors)
    is_last = stage == len(STAGES) - 1
    if has_paid and (is_last or errors.weights > errors.smoothing):
        return SmoothedSteps(last.passes[-1:])
    return None if is_last else STAGES[stage + 1]


def _exact_steps(now: Situation, history: History, is_last_resort: bool) -> ExactSteps | None:
    """They are for an accuracy that the user asked for, and take turns with the raster."""
    needs, (spent, is_over) = now.needs, (_outcomes(history, Traced) or [Traced(0.0)])[-1]
    if is_over or now.exact_work > MOST_EXACT_WORK or not (needs.gap or needs.fit or needs.cell_value):
        return None
    most_work, other_work = MOST_EXACT_WORK, now.work - spent
    if not is_last_resort:
        is_asked_for = now.is_fit_asked_for or (now.is_gap_asked_for and needs.gap)
        has_start = any(isinstance(outcome, Descended | Smoothed) for _, outcome in history)
        if not (is_asked_for and has_start and other_work >= RASTER_FIRST * now.exact_work):
            return None
        most_work = EXACT_TURN * now.exact_work + EXACT_SHARE * other_work
    return ExactSteps(most_work) if spent < most_work else None


def _simplex(now: Situation, history: History, is_last_resort: bool) -> Simplex | None:
    """Start again, once, if the weights are lost or a plan is missing."""
    if any(isinstance(action, Simplex) for action, _ in history) or not _outcomes(history, Descended):
        return None
    is_cheap = now.simplex_work <= CHEAP_SIMPLEX * now.work
    return Simplex() if (now.gap > LOST_GAP or now.needs.plan) and (is_cheap or is_last_resort) else None


def _round(now: Situation, history: History, most_work: float = math.inf) -> Round | None:
    """Attack the largest error of the last round. Rounds grow longer, and count anew after the simplex."""
    since_start = list(takewhile(lambda step: not isinstance(step[0], Simplex), reversed(history)))[::-1]
    actions = [action for action, _ in since_start if isinstance(action, Round)]
    rounds = _outcomes(since_start, Descended)
    needs_cells = now.needs.fit or now.needs.cell_value or now.is_fit_asked_for
    evaluations = EVALUATIONS[min(len(rounds) + needs_cells, len(EVALUATIONS) - 1)]
    if not rounds:
        return Round(evaluations, most_work=most_work)
    was_continued = len(actions) > 1 and actions[-1].remedy == "go on"
    was_continued = was_continued and actions[-1].uses_hessian == actions[-2].uses_hessian
    is_creeping = was_continued and rounds[-1].errors.weights > CREEPING * rounds[-2].errors.weights
    if _is_stuck(now, rounds) or not (remedy := _remedy(rounds[-1], is_creeping)):
        return None
    return Round(evaluations, remedy, len(rounds) >= GRID_ROUNDS, most_work)


def _is_stuck(now: Situation, rounds: Sequence[Descended]) -> bool:
    """Whether many rounds gained little, or even the finest raster would leave too wide a gap."""
    missing, last = [sum(each.errors) for each in rounds], rounds[-1]
    if len(missing) > PATIENCE and min(missing[-PATIENCE:]) >= PROGRESS * min(missing[:-PATIENCE]):
        return True
    is_fine = last.samples >= MOST_SITE_SAMPLES and not now.needs.fit
    return is_fine and last.finest_gap > HOPELESS * now.allowed_gap


def _remedy(last: Descended, is_creeping: bool) -> Remedy | None:
    """Return the first possible remedy for the largest error that has one."""
    for_weights: tuple[Remedy, ...] = ("go on",)
    if is_creeping or "go on" not in last.possible:  # the weights need a smoother function to find their way
        for_weights = ("finer", "smoother") if last.samples < RESOLVED else ("smoother", "finer")
        for_weights += ("go on",)
    for_smoothing: tuple[Remedy, ...] = (
        ("finer", "sharper") if last.shared_samples < RESOLVED else ("sharper",)
    )
    for_sampling: tuple[Remedy, ...] = ("finer",)
    causes = zip(last.errors, (for_weights, for_smoothing, for_sampling), strict=True)
    for error, remedies in sorted(causes, key=lambda cause: -cause[0]):
        for remedy in remedies if error >= NOTICEABLE * max(last.errors) else ():
            if remedy in last.possible:
                return remedy
    return None


def _outcomes(history: History, kind: type[Kind]) -> list[Kind]:
    return [outcome for _, outcome in history if isinstance(outcome, kind)]
