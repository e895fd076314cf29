"""The grid that a list of points lies on, if there is one."""

import math
from typing import NamedTuple

import numpy as np

from wassimg.measures.coordinates import Floats
from wassimg.reading.axes import Axis, axis_through, looks_even, makes_an_axis
from wassimg.reading.precision import last_digit
from wassimg.reading.stored import Samples

_NOISE = 2.0**-48  # relative; what computing one number in two ways leaves between them
_FEWEST_SCATTERED = 8  # points; fewer may well share no row or column of their grid
SPARSE, _LARGE = 0.01, 1 << 20  # a share of cells that are listed, and a number of cells


class Listing(NamedTuple):
    """Points by the distinct values of each coordinate."""

    values: list[Floats]  # for each coordinate, in rising order
    ranks: list[Samples]  # for each coordinate, the position of each point's value among them
    places: Samples  # a number for each point, which those at one place share
    place_count: int

    @classmethod
    def of(cls, points: Floats) -> "Listing":
        values, ranks = zip(*map(distinct, points.T), strict=True)
        places = ranks[0]
        for more, rank in zip(values[1:], ranks[1:], strict=True):
            places = _ranks(places.astype(np.int64) * len(more) + rank)
        return cls(list(values), list(ranks), places, int(places.max()) + 1)


def distinct(values: Floats) -> tuple[Floats, Samples]:
    """In rising order, without those that differ by rounding alone; and the place of each value there."""
    unique = np.unique(values)
    sizes = np.maximum(abs(unique), np.quantile(abs(unique), 0.25, method="lower"))  # 0 has noise too
    unique = unique[np.diff(unique, prepend=-np.inf) > _NOISE * sizes]
    return unique, (np.searchsorted(unique, values, "right") - 1).astype(np.int32)


def _ranks(numbers: Samples) -> Samples:
    ordered = np.sort(numbers)
    ordered = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    return np.searchsorted(ordered, numbers).astype(np.int32)


def grid_of(listing: Listing, *, has_repeats: bool, most_cells: int) -> list[tuple[Axis, Samples]] | None:
    """Each axis, with the cell of every distinct value along it. None for scattered points."""
    if not all(map(makes_an_axis, listing.values)):
        return None
    share = listing.place_count / math.prod(map(len, listing.values))
    cells = [_even_cells(values, is_complete=share == 1) for values in listing.values]
    even = [places for places in cells if places is not None]
    if len(even) < len(cells) or _only_looks_even(listing, even, has_repeats, most_cells):
        if share <= 0.5 or min(map(len, listing.values[:2])) < 2:
            return None
        even = [np.arange(len(values)) for values in listing.values]
    return [
        (axis_through(values, places), places) for values, places in zip(listing.values, even, strict=True)
    ]


def _even_cells(values: Floats, *, is_complete: bool) -> Samples | None:
    gaps = np.diff(values)
    # The usual gap between neighbours; where none are listed, whole numbers still have a common step.
    steps = [gaps[gaps < 1.5 * gaps.min()].mean()] if len(gaps) else [1.0]
    if len(gaps) and not is_complete and last_digit(values) == 1 and abs(values).max() < 2**53:
        steps.insert(0, np.gcd.reduce(gaps.astype(np.int64)))
    for step in sorted(steps, reverse=True):
        cells = np.concatenate([[0], np.cumsum(np.rint(gaps / step))])
        if looks_even(values, cells):
            return cells.astype(np.int64)
    return None


def _only_looks_even(listing: Listing, cells: list[Samples], has_repeats: bool, most_cells: int) -> bool:
    """Any rounded numbers lie on the grid of their last digit, but fill little of it."""
    points, size = listing.place_count, math.prod(int(places[-1]) + 1 for places in cells)
    if points < SPARSE * size and size > most_cells:
        return True
    axes = list(zip(listing.values, cells, strict=True))
    digits = [last_digit(values) for values in listing.values]
    if points < _FEWEST_SCATTERED or not all(
        np.ptp(values) < 1.5 * digit * places[-1]
        for (values, places), digit in zip(axes, digits, strict=True)
    ):
        return False
    share_no_lines = max(digits) < 1 and all(
        places[-1] + 1 > 3 * len(values) > 2 * points for values, places in axes
    )
    return share_no_lines or (has_repeats and points < size / 2) or (points < SPARSE * size and size > _LARGE)
