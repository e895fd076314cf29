"""What every solve has in common."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from wassimg.errors import InputError, Message, Messages
from wassimg.kernels import loader
from wassimg.kernels.workers import Workers
from wassimg.results import COMPILING, SHORTFALL, Answer, LevelReport, Progress, Result
from wassimg.solving import warm_up
from wassimg.system.cores import usable_cores
from wassimg.transport.goal import AIMED_GAP, ALLOWED_GAP, ALLOWED_PIXELS, ERROR, is_trusted
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.posing import Posed
from wassimg.transport.record import FittedCells, Record
from wassimg.transport.solver import Solution

NEGLIGIBLE = 1e-9  # cells; a gap that only the arithmetic on equal images leaves
MOST_STRETCH = 100  # of a pixel's longer side over its shorter; beyond, single precision fails the flow


def check_stretch(pixel: tuple[float, ...], remedy: str) -> None:
    """Refuse pixels that are too oblong for the solver."""
    shorter, longer = min(pixel), max(pixel)
    if longer > MOST_STRETCH * shorter:
        raise InputError(f"the pixels are {longer / shorter:.3g} times as long as wide", remedy)


@contextmanager
def working_on(names: str, kind: str, threads: int | None, progress: Progress) -> Iterator[Workers]:
    """Load the kernels for a `kind` of problem, as `kernel_list.txt` names it, and start the threads."""
    try:
        warm_up.prepare(kind, progress)
        with Workers(threads or usable_cores(), lambda: progress(None, COMPILING)) as workers:
            yield workers
    except MemoryError:
        raise InputError("too large to solve in this memory", "scale down or free some", names) from None


def result_fields(solution: Solution, posed: Posed, tol: float | None, cell: float) -> dict[str, Any]:
    """Return the fields that a solution gives, for `answer_of`. `cell` is the side of a source pixel."""
    best, shortfall = solution.best, solution.shortfall
    lower, upper = posed.enclose(best.lower, best.upper)
    distance = min(max(posed.distance(best.estimate.value), lower), upper)
    gap, cell = upper - lower, cell * posed.mass
    bounds = f"the distance is only proven to lie between {lower:.6g} and {upper:.6g}"
    is_too_wide = gap > (tol * upper if tol else max(ALLOWED_GAP * upper, ALLOWED_PIXELS * cell))
    if is_too_wide and solution.limits_gap and not shortfall:
        shortfall = "rounding leaves a wider gap" + ("" if tol else f", and {bounds}")
    notes = loader_notes()
    if shortfall:
        notes += (
            Message(SHORTFALL, f"the requested accuracy was not reached: {shortfall}; the bounds still hold"),
        )
    else:
        error = max(upper - distance, distance - lower) / distance if lower else math.inf
        if isinstance(posed.problem, DensityProblem):
            is_wide = not tol and gap > max(AIMED_GAP * upper, ALLOWED_PIXELS * cell)
            is_in_doubt = error > ERROR and not is_trusted(best.estimate)
        else:
            is_wide = gap > max(ALLOWED_GAP * upper, NEGLIGIBLE * cell) and not (tol and lower)
            is_in_doubt = error > ERROR and not is_wide
        notes += (Message("wide bounds", bounds),) if is_wide else ()
        if is_in_doubt and lower:
            cause = f"the distance is proven to be within {_rounded_up(100 * error)} % of the number given"
            notes += (Message("error bound", cause, "" if tol else "--tol asks for closer bounds"),)
    return {
        "distance": distance,
        "lower": lower,
        "upper": upper,
        "converged": shortfall is None,
        "misplaced_mass": float(solution.misplaced_mass * posed.share),
        "notes": notes,
        "levels": tuple(in_user_terms(level, posed) for level in best.levels),
    }


def loader_notes() -> Messages:
    return tuple(Message("slow start", text) for text in loader.notes())


def in_user_terms(level: LevelReport, posed: Posed) -> LevelReport:
    """Convert a level of the problem to one of the images."""
    return replace(
        level, value=posed.distance(level.value), misplaced_mass=level.misplaced_mass * posed.share
    )


def answer_of(kind: Callable[..., Result], on_input: Messages, fields: dict[str, Any]) -> Answer[Result]:
    texts = tuple(map(str, on_input + fields["notes"]))
    return Answer(kind(**fields | {"notes": texts}), on_input, fields["notes"])


def _rounded_up(number: float) -> str:
    """Round up to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return f"{math.ceil(number / unit) * unit:g}"


def fitted_cells(problem: DensityProblem, best: Record) -> FittedCells:
    """Return the fitted cells, or those of the best weights if the solve ended before it fitted any."""
    return best.cells or FittedCells(best.weights(), problem.sampling.certifying(), 1.0, best.lower)
