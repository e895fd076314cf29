"""What every solve has in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from wassimg.cores import usable_cores
from wassimg.errors import InputError
from wassimg.results import Progress
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.solver import Solution


@contextmanager
def working_on(names: str, threads: int | None, progress: Progress) -> Iterator[Workers]:
    try:
        with Workers(
            threads or usable_cores(), lambda: progress(None, "compiling, on first use only")
        ) as workers:
            yield workers
    except MemoryError:
        raise InputError(f"{names}: too large to solve in this memory; scale down or free some") from None


def result_fields(
    solution: Solution, notes: tuple[str, ...], *, length: float, mass: float = 1.0
) -> dict[str, Any]:
    """Return the fields of `Bounded` that a solution gives.

    `length` and `mass` are the problem's units in the user's.
    """
    scale = length * mass
    if solution.shortfall:
        notes += (f"the requested accuracy was not reached: {solution.shortfall}; the bounds still hold",)
    return {
        "distance": float(solution.estimate * scale),
        "lower": float(solution.lower * scale),
        "upper": float(solution.upper * scale),
        "converged": solution.shortfall is None,
        "misplaced_mass": float(solution.misplaced_mass * mass),
        "notes": notes,
        "levels": tuple(
            replace(level, value=level.value * scale, misplaced_mass=level.misplaced_mass * mass)
            for level in solution.levels
        ),
    }
