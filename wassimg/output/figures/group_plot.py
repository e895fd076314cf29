"""The distances of each group of a batch as a row of points, with their mean."""

from collections.abc import Sequence
from os.path import abspath
from pathlib import PurePath

import numpy as np

from wassimg.batch.summary import GroupSummary
from wassimg.output.figures.lettering import shortened
from wassimg.output.figures.rendering import encoded, figure_style
from wassimg.output.palette import ARRIVES, FAINT, INK, MUTED

WIDTH, ROW, MARGINS, LONGEST_NAME = 6.5, 0.42, 1.05, 2.0  # inches
NAME_SIZE = 9
SPREAD = 0.22  # of a row, to either side, so that equal distances do not hide each other
GOLDEN = 0.618  # its multiples spread evenly, and the same in every run
MOST_GROUPS = 40
MANY_POINTS = 300  # in a group; more are drawn small, and as a raster in a vector file


def groups_figure(
    groups: Sequence[GroupSummary], labels: Sequence[str], quantity: str, file_format: str
) -> bytes:
    """Draw the groups from the top in their given order."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    shown = groups[:MOST_GROUPS]
    with figure_style([*labels, quantity]):
        figure = Figure(figsize=(WIDTH, MARGINS + ROW * len(shown)), layout="constrained")
        axes = figure.add_subplot()
        for row, group in enumerate(shown):
            count = len(group.distances)
            heights = row + SPREAD * (2 * ((0.5 + GOLDEN * np.arange(count)) % 1) - 1)
            are_many = count > MANY_POINTS
            points = axes.scatter(
                group.distances, heights, 4 if are_many else 16, ARRIVES, alpha=0.65, lw=0, clip_on=False,
                rasterized=are_many,
            )  # fmt: skip
        rows = range(len(shown))
        means, lowers, uppers = np.transpose([(group.mean, group.lower, group.upper) for group in shown])
        axes.hlines(rows, lowers, uppers, INK, lw=1.2)
        axes.plot(means, rows, "|", ms=21, mew=1.8, color=INK, clip_on=False)
        axes.set_yticks(rows, [shortened(label, NAME_SIZE, LONGEST_NAME) for label in labels[:MOST_GROUPS]])
        counts = axes.secondary_yaxis("right")
        counts.set_ticks(rows, list(map(_count, shown)))
        counts.tick_params(length=0)
        largest = max((max(one.largest, one.upper) for one in shown if one.distances), default=0)
        axes.set(xlim=(0, 1.04 * largest or 1), ylim=(len(shown) - 0.5, -0.5), axisbelow=True)
        axes.set_xlabel(quantity, color=INK)
        axes.tick_params("y", length=0, pad=6, labelsize=NAME_SIZE, labelcolor=INK)
        axes.grid(axis="x", color=FAINT, lw=0.4)
        if len(groups) > len(shown):
            axes.set_title(f"the best {len(shown)} of {len(groups):,} groups", size=NAME_SIZE, color=MUTED)
        figure.legend(
            [points, Line2D([], [], ls="", marker="|", ms=10, mew=1.8, color=INK)],
            ["a pair", "mean, with its proven bounds"],
            loc="outside upper center",
            ncols=2,
        )
        return encoded(figure, file_format)


def folder_labels(folders: Sequence[str]) -> list[str]:
    """Return for each folder the part of its path that tells it from the others, or all that differ."""
    paths = [PurePath(abspath(folder)).parts for folder in folders]
    for depth in range(1, min(map(len, paths)) + 1):
        if len(set(labels := [path[-depth] for path in paths])) == len(paths):
            return labels
    shared = set(paths[0]).intersection(*paths)
    return [" ".join(part for part in path if part not in shared) or path[-1] for path in paths]


def _count(group: GroupSummary) -> str:
    measured = len(group.distances)
    return (
        f"{measured:,} of {group.pairs:,} pairs"
        if group.failed
        else f"{measured:,} pair{'s' * (measured > 1)}"
    )
