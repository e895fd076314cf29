"""The chart of a series: its distances over time, in percentages of the chart's width and height."""

import math
import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wassimg.batch.outcomes import BatchRow

TIME_TICKS = 5
MOST_MARKS = 200  # more would run into each other


class Mark(NamedTuple):
    x: float
    y: float
    row: int
    label: str
    distance: float


class SeriesChart(NamedTuple):
    line: str  # an SVG path, which is broken where the series is
    marks: list[Mark]
    times: list[tuple[float, str]]  # ticks, from the left
    levels: list[tuple[float, str]]  # ticks, from the top
    idle: int  # characters at the end of every time that say nothing, such as seconds that are all 0
    goes_back: bool  # some target has an earlier time than its source


def series_chart(rows: Iterable[BatchRow]) -> SeriesChart:
    """A pair stands at its target's time, or at its number unless all times are known and rise."""
    labels, positions, distances, starts, previous = [], [], [], [], None
    idle, goes_back = len(" 00:00:00"), False
    for row in rows:
        before, time = row.times or (None, None)
        goes_back |= bool(before and time and time[1] < before[1])
        labels.append(time[0] if time else os.path.basename(row.target))
        positions.append(time[1] if time else math.nan)
        distances.append(row.result.distance if row.result else math.nan)
        starts.append(row.source != previous)
        previous = row.target if row.result else None
        idle = min([idle, *(_idle(one[0]) for one in row.times if one)])
    labels = [
        label if math.isnan(position) else label[: len(label) - idle]
        for label, position in zip(labels, positions, strict=True)
    ]
    along = np.array(positions)
    if not ((np.diff(along) > 0).all() and np.isfinite(along).all()):
        along = np.arange(len(labels), dtype=float)
    x = np.round(100 * (along - along[0]) / np.ptp(along) if len(along) > 1 else [50.0], 2).tolist()
    levels = _levels(max(filter(math.isfinite, distances), default=0) or 1)
    y = np.round(100 * (1 - np.divide(distances, levels[-1])), 2).tolist()
    drawn = [k for k, distance in enumerate(distances) if math.isfinite(distance)]
    ticks = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], TIME_TICKS) - 0.01)).tolist()
    return SeriesChart(
        "".join(f"{'M' if starts[k] else 'L'}{x[k]:g} {y[k]:g}" for k in drawn),
        [Mark(x[k], y[k], k, labels[k], distances[k]) for k in drawn] if len(drawn) <= MOST_MARKS else [],
        [(x[k], labels[k]) for k in _spaced(ticks, x)],
        [(round(100 * (1 - level / levels[-1]), 2), f"{level:,g}") for level in levels],
        idle,
        goes_back,
    )


def _spaced(ticks: list[int], x: list[float]) -> list[int]:
    """Without those that an uneven series puts too near to the next for their labels."""
    kept = [ticks[0]]
    for tick in ticks[1:]:
        if tick == ticks[-1] or min(x[tick] - x[kept[-1]], x[-1] - x[tick]) >= 80 / (TIME_TICKS - 1):
            kept.append(tick)
    return kept


def _idle(label: str) -> int:
    return next((len(end) for end in (" 00:00:00", ":00") if label.endswith(end)), 0)


def _levels(largest: float) -> list[float]:
    """Round numbers from 0 to at least the largest."""
    unit = 10.0 ** math.floor(math.log10(largest / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if 5 * unit * factor >= largest)
    return [step * count for count in range(math.ceil(largest / step) + 1)]
