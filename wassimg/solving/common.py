"""What every solve has in common."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from wassimg.cores import usable_cores
from wassimg.errors import InputError
from wassimg.kernels.workers import Workers
from wassimg.results import Progress
from wassimg.transport.posing import Posed
from wassimg.transport.problem import Problem
from wassimg.transport.record import FittedCells, Record
from wassimg.transport.solver import Solution

MOST_STRETCH = 100  # of a pixel's longer side over its shorter; beyond, single precision fails the flow


def check_stretch(pixel: Iterable[float], remedy: str) -> None:
    shorter, longer = sorted(pixel)
    if longer > MOST_STRETCH * shorter:
        raise InputError(f"the pixels are {longer / shorter:.3g} times as long as wide; {remedy}")


@contextmanager
def working_on(names: str, threads: int | None, progress: Progress) -> Iterator[Workers]:
    try:
        with Workers(
            threads or usable_cores(), lambda: progress(None, "compiling, on first use only")
        ) as workers:
            yield workers
    except MemoryError:
        raise InputError(f"{names}: too large to solve in this memory; scale down or free some") from None


def result_fields(solution: Solution, posed: Posed, notes: tuple[str, ...]) -> dict[str, Any]:
    """Return the fields of `Bounded` that a solution gives."""
    best = solution.best
    lower, upper = posed.enclose(best.lower, best.upper)
    if solution.shortfall:
        notes += (f"the requested accuracy was not reached: {solution.shortfall}; the bounds still hold",)
    if solution.is_rough:
        notes += ("the bounds are as close as asked, but the estimate between them may be over 0.5 % off",)
    return {
        "distance": min(max(posed.distance(solution.estimate), lower), upper),
        "lower": lower,
        "upper": upper,
        "converged": solution.shortfall is None,
        "misplaced_mass": float(solution.misplaced_mass * posed.share),
        "notes": notes,
        "levels": tuple(
            replace(
                level, value=posed.distance(level.value), misplaced_mass=level.misplaced_mass * posed.share
            )
            for level in best.levels
        ),
    }


def fitted_cells(problem: Problem, best: Record) -> FittedCells:
    """A solve that was cut short may have fitted none, but always has weights."""
    assert best.weights
    return best.cells or FittedCells(best.weights(), problem.sampling.certifying(), 1.0, best.lower)
