"""The one place that decides how far a cell may be moved: by the rounding of its storage, and no further.

What must go further, so that the density model gets its even grids, is reported as an excess for the bounds.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wassimg.measures.coordinates import Coordinates, Floats, StraightGrid

ROUGHEST = 0.1  # of a cell; no more counts as rounding, however few digits a file has
NEARLY_EVEN = 0.05  # of a step, which the density model pays for rather than refuse an axis

_SHORT_OF_A_DIGIT = 0.9  # of two roundings together; centres a whole last digit apart are meant to differ
_BISECTIONS = 60


class Stated(NamedTuple):
    """The centres along one axis as a file gives them, and how far each may be moved."""

    centres: Floats
    allowed: Floats
    step: float  # the mean one


class EvenLine(NamedTuple):
    """Even centres, start + step * k."""

    start: float
    step: float
    excess: float = 0.0  # the most by which one is moved further than is allowed


def allowance(grid: Coordinates, points: Floats, cell: Floats | float) -> Floats:
    """How far each coordinate of some of the grid's centres may be moved."""
    return np.minimum(grid.rounding.at(points), ROUGHEST * cell)


def are_one_number(miss: Floats, allowed: Floats, other_allowed: Floats) -> NDArray[np.bool_]:
    """Two roundings of one number differ by no more than the coarser one is off."""
    return np.asarray(abs(miss) <= np.maximum(allowed, other_allowed))


def even_line(axis: Stated, steps: Sequence[float] = (), cells: Floats | None = None) -> EvenLine:
    """The line through the centres of these cells (default: all in turn) that has the least excess.

    If one of the `steps` has none, it is taken.
    """
    indices = np.arange(float(len(axis.centres))) if cells is None else cells

    def starts(step: float) -> tuple[Floats, Floats]:
        """The least and the greatest that each cell admits."""
        start = axis.centres - step * indices
        return start - axis.allowed, start + axis.allowed

    for step in (*steps, axis.step):
        least, greatest = starts(step)
        if least.max() <= greatest.min():
            return EvenLine(
                float(np.clip(axis.centres[0] - step * indices[0], least.max(), greatest.min())), step
            )
    # The excess is convex in the step, and the two cells that set it tell its slope.
    reach = 2 * (greatest.max() - least.min()) / max(np.ptp(indices), 1)
    low, high = step - reach, step + reach
    for _ in range(_BISECTIONS):
        least, greatest = starts(step := (low + high) / 2)
        low, high = (step, high) if indices[least.argmax()] > indices[greatest.argmin()] else (low, step)
    start, excess = (least.max() + greatest.min()) / 2, (least.max() - greatest.min()) / 2
    return EvenLine(float(start), float(step), max(float(excess), 0.0))


def even_lines(first: Stated, second: Stated, steps: Sequence[float]) -> tuple[EvenLine, EvenLine]:
    """A line for each of two parallel axes. If rounding allows, both are parts of one."""
    if step_error(second) < step_error(first):
        return even_lines(second, first, steps)[::-1]
    own = even_line(first, steps)
    whole = float(np.rint((second.centres[0] - own.start) / own.step))
    cells = np.arange(float(len(first.centres))), whole + np.arange(len(second.centres))
    _, here, there = np.intersect1d(*cells, return_indices=True)
    miss = first.centres[here] - second.centres[there]
    allowed = first.allowed[here], second.allowed[there]
    if (are_one_number(miss, *allowed) | (abs(miss) <= _SHORT_OF_A_DIGIT * np.add(*allowed))).all():
        joined = Stated(
            np.append(first.centres, second.centres), np.append(first.allowed, second.allowed), own.step
        )
        both = even_line(joined, steps, np.concatenate(cells))
        if not both.excess and _has_one_step(first, second, both.step):
            return both, EvenLine(both.start + whole * both.step, both.step)
    return own, even_line(second, [own.step] if _has_one_step(first, second, own.step) else [])


def _has_one_step(first: Stated, second: Stated, step: float) -> bool:
    """Centres do not tell that of an axis with a single cell, which keeps its own width."""
    return all(
        len(axis.centres) > 1 or abs(axis.step - step) <= 2 * axis.allowed[0] for axis in (first, second)
    )


def step_error(axis: Stated) -> float:
    return float(axis.allowed[0] + axis.allowed[-1]) / max(len(axis.centres) - 1, 1)


def _own_lines(grid: Coordinates) -> list[EvenLine]:
    """For each axis of a lattice, counted in its steps."""
    assert isinstance(grid.cells, StraightGrid)
    lines = []
    for step, ticks in zip(grid.cells.steps, grid.cells.ticks, strict=True):
        side = np.linalg.norm(step)
        allowed = (
            allowance(grid, grid.cells.origin + np.outer(ticks, step), float(side)) @ abs(step) / side**2
        )
        lines.append(even_line(Stated(ticks, allowed + 4 * np.spacing(ticks[-1]), 1.0)))
    return lines


def evened(grid: Coordinates, most_excess: float = NEARLY_EVEN) -> Coordinates:
    """The grid with even axes, unless that has more than this excess, in steps."""
    cells = grid.cells
    if not isinstance(cells, StraightGrid) or cells.is_even:
        return grid
    starts, steps, excesses = np.transpose(_own_lines(grid))
    if excesses.max() > most_excess:
        return grid
    ticks = tuple(np.arange(float(count)) for count in cells.counts)
    return replace(
        grid, cells=StraightGrid(cells.origin + starts @ cells.steps, steps[:, None] * cells.steps, ticks)
    )


def evening_excess(grid: Coordinates) -> Floats:
    """Along each axis, in steps."""
    if not isinstance(grid.cells, StraightGrid) or grid.cells.is_even:
        return np.zeros(grid.dimensions)
    return np.array([line.excess for line in _own_lines(grid)])


def unevenness(grid: Coordinates) -> float:
    """The largest relative change of a length that evening would cause; 0 if rounding explains it."""
    if not (isinstance(grid.cells, StraightGrid) and evening_excess(grid).any()):
        return 0.0
    return max(float(abs(1 / np.diff(ticks) - 1).max(initial=0)) for ticks in grid.cells.ticks)
