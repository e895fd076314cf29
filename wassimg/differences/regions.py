"""The score of a change, which is the smoothed local cost of transport, and the regions where it is high."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wassimg.differences.detail import spread
from wassimg.differences.local_cost import local_costs
from wassimg.differences.options import Rectangles
from wassimg.kernels.types import Singles
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.results import Region
from wassimg.transport.problems.grouping import Integers, Runs, boxes_of

SIGMA = 6  # pixels
RADIUS = 4 * SIGMA  # where the Gaussian is cut off
BAND_ROWS = 256  # are smoothed at once
BLOCK = 64  # pixels of a line that one product of matrices smooths
DIGITS = 5  # of a score, which is summed in single precision


class Findings(NamedTuple):
    """The score of one page, and where it has changed."""

    score: float
    regions: list[Region]  # worst first
    is_finished: bool  # false if a time limit cut the plan short


def find_regions(
    shape: tuple[int, int],
    pixels: Integers,
    channels: Iterable[Floats],
    threshold: float,
    workers: Workers,
    time_limit: float | None = None,
    details: Callable[[float], Singles] | None = None,
) -> Findings:
    """Return the largest score in any channel, and the connected areas whose score is above the threshold.

    `pixels` has the rows and the columns of those that differ, in reading order. Each channel gives the
    difference at them. The work depends on these pixels, and not on the `shape` of the picture.

    `details` gives a second score of each pixel, wherever that is above its argument. It counts in place of
    the smoothed cost within `SIGMA` pixels, if it is larger.
    """
    if not pixels.size:
        return Findings(0.0, [], True)
    costs, is_finished = local_costs(pixels, list(channels), workers, time_limit)
    score, parts = 0.0, []
    floors = details(threshold) if details else None
    for top, left, scores in _score_bands(shape, pixels, costs, floors):
        score = max(score, _rounded(scores.max()))
        is_above = scores > np.float64(threshold)
        rows, starts, stops = Runs.of(is_above)
        peaks = np.maximum.reduceat(scores[is_above], np.cumsum(stops - starts) - (stops - starts))
        parts.append((rows + top, starts + left, stops + left, peaks))
    if details and score < threshold:  # it passes, but its score is still told
        score = max(score, _rounded(details(score).max()))
    rows, starts, stops, peaks = map(np.concatenate, zip(*parts, strict=True))
    regions = _regions(Runs(rows, starts, stops), peaks, pixels, shape[1]) if len(rows) else []
    return Findings(score, worst_first(region for region in regions if region.score > threshold), is_finished)


def uncovered(old: tuple[int, ...], new: tuple[int, ...], ignore: Rectangles = ()) -> list[Region]:
    """Return the strips below and to the right that only one shape covers, without what is ignored."""
    rows, columns = min(old[0], new[0]), min(old[1], new[1])
    regions = []
    for height, width in (old, new):
        for left, top, right, bottom in ((0, rows, width, height), (columns, 0, width, rows)):
            counts = np.ones((bottom - top, right - left), bool)
            for x, y, across, down in ignore:
                counts[
                    max(y - top, 0) : max(y + down - top, 0), max(x - left, 0) : max(x + across - left, 0)
                ] = False
            if counts.any():
                (x, last_x), (y, last_y) = (
                    np.flatnonzero(counts.any(axis))[[0, -1]].tolist() for axis in (0, 1)
                )
                regions.append(Region(left + x, top + y, last_x + 1 - x, last_y + 1 - y, 1.0))
    return regions


def worst_first(regions: Iterable[Region]) -> list[Region]:
    """Sort regions by falling score."""
    return sorted(regions, key=lambda region: -region.score)


def _score_bands(
    shape: tuple[int, int], pixels: Integers, costs: list[Singles], floors: Singles | None
) -> Iterator[tuple[int, int, Singles]]:
    """Yield the top, the left and the scores of boxes, one below the other, that hold all scores above 0."""
    for top in range(0, shape[0], BAND_ROWS):
        near = slice(*np.searchsorted(pixels[0], [top - RADIUS, top + BAND_ROWS + RADIUS]))
        rows, columns = pixels[:, near]
        if not len(rows):
            continue
        # Each side of this box is either an edge of the picture or too far away for its reflection to count.
        first = np.maximum([rows[0] - RADIUS, columns.min() - RADIUS], 0)
        end = np.minimum([rows[-1] + RADIUS + 1, columns.max() + RADIUS + 1], shape)
        grid, scores = np.zeros((2, *(end - first)), np.float32)
        for cost in costs:
            grid[rows - first[0], columns - first[1]] = cost[near]
            np.maximum(scores, _smoothed(_smoothed(grid).T).T, out=scores)
        if floors is not None and floors[near].any():
            grid[rows - first[0], columns - first[1]] = floors[near]
            np.maximum(scores, spread(grid, SIGMA, np.maximum), out=scores)
        start = max(top, first[0])
        yield start, first[1], scores[start - first[0] : top + BAND_ROWS - first[0]]


def _smoothed(grid: Singles) -> Singles:
    """Convolve each column with the Gaussian, reflected at the ends. SciPy would take longer to import."""
    padded = np.pad(grid, ((RADIUS, RADIUS + -len(grid) % BLOCK), (0, 0)), "symmetric")
    windows = sliding_window_view(np.ascontiguousarray(padded), BLOCK + 2 * RADIUS, axis=0)[::BLOCK]
    return (_gaussian_matrix() @ windows.transpose(0, 2, 1)).reshape(-1, grid.shape[1])[: len(grid)]


@cache
def _gaussian_matrix() -> Singles:
    offsets = np.arange(BLOCK + 2 * RADIUS) - RADIUS - np.arange(BLOCK)[:, None]
    weights = np.exp(-0.5 * (offsets / SIGMA) ** 2) * (abs(offsets) <= RADIUS)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _regions(runs: Runs, peaks: Singles, pixels: Integers, width: int) -> list[Region]:
    """Return a box round the changed pixels of each component, or round the component if it has none."""
    components = runs.components()
    count = components.max() + 1
    scores = np.zeros(count)
    np.maximum.at(scores, components, peaks)
    ends = np.array([np.tile(runs.rows, 2), np.append(runs.starts, runs.stops - 1)])
    own_box = boxes_of(ends, np.tile(components, 2), count)

    run = np.searchsorted(runs.rows * width + runs.starts, pixels[0] * width + pixels[1], "right") - 1
    is_inside = (run >= 0) & (runs.rows[run] == pixels[0]) & (pixels[1] < runs.stops[run])
    box = boxes_of(pixels[:, is_inside], components[run[is_inside]], count)
    (tops, lefts), (bottoms, rights) = np.where(box[1] > 0, box, own_box).tolist()
    return [
        Region(left, top, right - left, bottom - top, _rounded(score))
        for left, top, right, bottom, score in zip(lefts, tops, rights, bottoms, scores, strict=True)
    ]


def _rounded(score: float) -> float:
    return float(f"{score:.{DIGITS}g}")
