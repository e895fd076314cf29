"""A transport plan inside the solver."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wassimg.kernels.types import Indices
from wassimg.measures import Floats
from wassimg.transport.problems.points import Problem

Amounts = NDArray[np.int64]

UNIT = 2.0**58  # whole steps in a mass of 1, which keep sums exact and leave room for a field's detours
NOBODY = -1  # the source of mass that is created, and the sink of what is destroyed


def amounts_of(mass: Floats) -> Amounts:
    """Masses as whole amounts, rounded down."""
    return (mass * UNIT).astype(np.int64)


class Moves(NamedTuple):
    """Row k takes amounts[k] from a source to a sink, both counted in their clouds.

    What is left of either side is destroyed or created.
    """

    sources: Indices
    sinks: Indices
    amounts: Amounts

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """The rows of all parts. Columns grow in place, so parts made one by one are never all in memory."""
        whole: list[np.ndarray] = list(cls.none())
        count = 0
        for part in parts:
            first, count = count, count + len(part.amounts)
            for column, rows in zip(whole, part, strict=True):
                if len(column) < count:
                    column.resize(count + count // 16, refcheck=False)
                column[first:count] = rows
        return cls(*(column[:count] for column in whole))

    @classmethod
    def none(cls) -> Self:
        """The empty plan."""
        return cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.int64))


def leftovers(problem: Problem, moves: Moves) -> tuple[Amounts, Amounts]:
    """What each source and each sink has left."""
    leaving, arriving = amounts_of(problem.source.mass), amounts_of(problem.target.mass)
    np.subtract.at(leaving, moves.sources, moves.amounts)
    np.subtract.at(arriving, moves.sinks, moves.amounts)
    return leaving.clip(0), arriving.clip(0)


def completed(problem: Problem, moves: Moves) -> Moves:
    """The moves, with what they leave sent in any order if that costs no more than it was charged."""
    if 2 * problem.mass_cost < problem.diameter:
        return moves
    return Moves.joined([moves, north_west_corner(*leftovers(problem, moves))])


def north_west_corner(leaving: Amounts, arriving: Amounts) -> Moves:
    """The plan in which the sources fill the sinks in order, until either side is used up."""
    sums = np.cumsum(leaving), np.cumsum(arriving)
    marks = np.union1d(*sums)
    marks = marks[(marks > 0) & (marks <= min(leaving.sum(), arriving.sum()))]
    sources, sinks = (np.searchsorted(side, marks).astype(np.int32) for side in sums)
    return Moves(sources, sinks, np.diff(marks, prepend=0))
