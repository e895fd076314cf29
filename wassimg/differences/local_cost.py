"""What each pixel pays in a good plan with a mass cost, for the pixels in which two pictures differ."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wassimg.kernels.clock import Clock, current_clock
from wassimg.kernels.types import Singles
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Geometry
from wassimg.options import Accuracy
from wassimg.solving import warm_up
from wassimg.solving.plans import cell_moves
from wassimg.transport.goal import Goal
from wassimg.transport.problems.grouping import Integers, groups_of, may_move, packed
from wassimg.transport.problems.posing import Image, pose_points
from wassimg.transport.solver import solve

MASS_COST = 3  # pixels
REACH = (2 * MASS_COST, 2 * MASS_COST)
TOL = 0.2  # the plan is far nearer to the best than the lower bound is
SHEET_PIXELS = 1 << 16  # small groups share a solve until it has about so many
MOST_PIXELS = 1 << 19  # of one solve, which bounds its memory
OVERLAP = 24  # pixels; the plan at a cut hardly depends on what lies further beyond it


class Sheet(NamedTuple):
    """The pixels of one solve."""

    members: Integers  # their places in the list of all pixels
    is_kept: np.ndarray  # false beyond a cut, where another sheet counts


def local_costs(
    pixels: Integers, channels: Sequence[Floats], workers: Workers, time_limit: float | None = None
) -> tuple[list[Singles], bool]:
    """Return each pixel's cost over the mass cost in each channel, and whether all plans were finished.

    A pixel pays for what is destroyed or created there, and for half of each move that starts or ends there.
    `pixels` are rows and columns, and a channel has the first picture's value less the second's. The time
    limit counts on the clock of `workers`; mass that is not reached by then is destroyed and created.
    """
    costs = [np.abs(excess).astype(np.float32) for excess in channels]
    solves = [
        (channel, sheet) for channel, excess in enumerate(channels) for sheet in _sheets(pixels, excess)
    ]
    if not solves:
        return costs, True

    def charge(task: tuple[int, Sheet]) -> bool:
        channel, (members, is_kept) = task
        seconds = None if time_limit is None else time_limit - workers.seconds()
        if seconds is not None and seconds <= 0:
            return False
        found, is_finished = _solved(pixels.take(members, axis=1), channels[channel][members], seconds)
        costs[channel][members[is_kept]] = found[is_kept]
        return is_finished

    with (current_clock.get() or Clock()).stopped():
        warm_up.prepare("discrete")
    solves.sort(key=lambda task: -len(task[1].members))  # so that the threads end together
    return costs, all(workers.map(charge, solves))


def _sheets(pixels: Integers, excess: Floats) -> Iterator[Sheet]:
    """Split the pixels that may move into solves. Small groups share one, or each speck would take one."""
    movable = np.flatnonzero(excess)
    if len(movable):
        movable = movable[may_move(pixels.take(movable, axis=1), excess[movable] > 0, REACH)]
    if not len(movable):
        return
    groups = groups_of(pixels.take(movable, axis=1), REACH)
    sizes = np.bincount(groups)
    starts = np.cumsum(sizes) - sizes
    is_first = (np.diff(starts // SHEET_PIXELS, prepend=0) > 0) | (sizes > SHEET_PIXELS)
    for members in np.split(movable[np.argsort(groups, kind="stable")], starts[1:][is_first[1:]]):
        yield from _cut(pixels, Sheet(members, np.ones(len(members), bool)))


def _cut(pixels: Integers, sheet: Sheet) -> Iterator[Sheet]:
    """Halve a sheet that is too large, with an overlap."""
    if len(sheet.members) <= MOST_PIXELS:
        yield sheet
        return
    along = max(pixels.take(sheet.members, axis=1), key=np.ptp)
    middle = (along.min() + along.max()) // 2
    for beyond in (along - middle, middle + 1 - along):
        near = beyond <= OVERLAP
        yield from _cut(pixels, Sheet(sheet.members[near], (sheet.is_kept & (beyond <= 0))[near]))


def _solved(pixels: Integers, excess: Floats, seconds: float | None) -> tuple[Floats, bool]:
    places = packed(pixels, groups_of(pixels, REACH), REACH)
    rows, columns = pixels - pixels.min(axis=1, keepdims=True) if places is None else places
    grid = np.zeros((rows.max() + 1, columns.max() + 1))
    grid[rows, columns] = excess
    sides = np.maximum(grid, 0), np.maximum(-grid, 0)
    totals = [float(side.sum()) for side in sides]
    if not min(totals):
        return np.abs(excess), True
    source, target = (
        Image(side / total, Geometry(), total) for side, total in zip(sides, totals, strict=True)
    )
    with Workers() as workers:
        posed = pose_points(source, target, 1.0, MASS_COST, workers)
        if not posed.problem:
            return np.abs(excess), True
        # What one side has more costs the same in every plan, and must not use up the tolerance.
        accuracy = Accuracy(max(TOL * min(totals) / max(totals), TOL / 10), None, seconds)
        solution = solve(Goal(posed.problem, accuracy, wants_plan=True), workers)
        starts, ends, mass = cell_moves(posed, solution.best, workers)
    lengths = np.hypot(*np.subtract(np.divmod(starts, grid.shape[1]), np.divmod(ends, grid.shape[1])))
    saving = mass * (1 - lengths / (2 * MASS_COST))
    saved = sum(np.bincount(end, saving, math.prod(grid.shape)) for end in (starts, ends))
    costs = np.abs(excess) - np.reshape(saved, grid.shape)[rows, columns]
    return costs, seconds is None or solution.shortfall is None
