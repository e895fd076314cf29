"""A distance matrix as a heat map. A square one is in the order of the dendrogram that stands beside it."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from wassimg.measures import Floats
from wassimg.output.figures.lettering import printable, shortened, text_width
from wassimg.output.figures.rendering import encoded, figure_style
from wassimg.output.figures.sheet import Page
from wassimg.output.palette import DISTANCE_RAMP, FAINT, INK, colour_map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are in inches.
ROW, LEAST_SIDE, MOST_SIDE = 0.2, 3.5, 12.0
TREE, BAR, GAP, LONGEST_NAME = 1.5, 0.12, 0.08, 2.4
NAME_SIZE, LEAST_ROW = 8, 0.12  # on thinner rows, only some get their names
HEAD = 12  # characters at its start that a shortened name surely keeps
CONTEXT = 4  # characters before the first in which long names differ
MOST_ORDERED = 500  # images; the best order of the leaves takes cubic time


class _Side(NamedTuple):
    """The rows or the columns of a heat map."""

    length: float
    named: range
    labels: list[str]  # of those that are named
    room: float  # that the labels need
    caption: str

    @classmethod
    def of(cls, names: Sequence[str]) -> Self:
        folder, count = _common_folder(names), len(names)
        length = float(np.clip(ROW * count, LEAST_SIDE, MOST_SIDE))
        named = range(0, count, int(np.ceil(LEAST_ROW * count / length)))
        labels = _labels([names[index].removeprefix(folder) for index in named])
        caption = f"{count:,} image{'s' * (count > 1)}" + (f" in {folder}" if folder else "")
        caption += f", of which one in {named.step} is named" * (named.step > 1)
        return cls(
            length, named, labels, max(text_width(label, NAME_SIZE) for label in labels) + 2 * GAP, caption
        )


def matrix_figure(table: Floats, names: Sequence[str], quantity: str, file_format: str) -> bytes:
    """Cluster by average linkage on the mean of both directions. Images without any distance come last."""
    table = np.asarray(table)
    order, branches = _clustered(table)
    with figure_style(names):
        side = _Side.of([names[index] for index in order])
        page = _heat_map(table[np.ix_(order, order)], side, side, TREE + GAP, side.caption, quantity)
        _draw_tree(page.add_panel(0, GAP, np.array([TREE, side.length])), branches, len(order))
        return encoded(page.figure, file_format)


def rectangle_figure(
    table: Floats, row_names: Sequence[str], column_names: Sequence[str], quantity: str, file_format: str
) -> bytes:
    """Draw one set against another, both in their given order."""
    with figure_style([*row_names, *column_names]):
        rows, columns = _Side.of(row_names), _Side.of(column_names)
        caption = f"Rows: {rows.caption}\nColumns: {columns.caption}"
        return encoded(_heat_map(np.asarray(table), rows, columns, 0, caption, quantity).figure, file_format)


def _heat_map(table: Floats, rows: _Side, columns: _Side, left: float, caption: str, quantity: str) -> Page:
    """Return a page with the map and its colour bar, and with `left` inches free beside them."""
    from matplotlib.patches import Patch

    right = left + columns.length + rows.room
    page = Page(right + BAR + 0.8, rows.length + columns.room, caption)
    axes = page.add_panel(left, GAP, np.array([columns.length, rows.length]))
    colours = colour_map(DISTANCE_RAMP).with_extremes(bad=FAINT)
    largest = np.max(table, where=np.isfinite(table), initial=0) or 1
    image = axes.imshow(table, cmap=colours, vmin=0, vmax=largest, aspect="auto")
    axes.set_xticks(columns.named, columns.labels, rotation=90)
    axes.set_yticks(rows.named, rows.labels)
    axes.yaxis.tick_right()
    for axis, side in ((axes.xaxis, columns), (axes.yaxis, rows)):
        axis.set_tick_params(length=2 * (side.named.step > 1), labelsize=NAME_SIZE, labelcolor=INK)
    page.figure.colorbar(
        image, cax=page.add_panel(right + GAP, GAP, np.array([BAR, LEAST_SIDE])), label=quantity
    )
    if np.isnan(table).any():
        page.add_legend([Patch(color=FAINT, label="cannot be compared")])
    return page


def _labels(names: Sequence[str]) -> list[str]:
    """Shorten the names. Long ones that begin alike are shown from where they differ."""
    too_long = {name for name in names if shortened(name, NAME_SIZE, LONGEST_NAME) != printable(name)}

    def telling_part(name: str) -> str:
        alike = [other for other in too_long if other[:HEAD] == name[:HEAD]]
        columns = enumerate(zip(*alike, strict=False))
        start = next((place for place, letters in columns if len(set(letters)) > 1), 0)
        return f"…{name[start - CONTEXT :]}" if start else name

    parts = (telling_part(name) if name in too_long else name for name in names)
    return [shortened(part, NAME_SIZE, LONGEST_NAME) for part in parts]


def _common_folder(names: Sequence[str]) -> str:
    """As the names spell it, with its last separator."""
    folder = names[0][: names[0].rfind(os.sep) + 1]
    while not all(name.startswith(folder) for name in names):
        folder = folder[: folder.rfind(os.sep, 0, -1) + 1]
    return folder


def _clustered(table: Floats) -> tuple[list[int], list[Floats]]:
    """The order of the images, and for each merger the corners of its bracket, as height and row."""
    from scipy.cluster import hierarchy

    mutual = np.fmax(table, table.T) / 2 + np.fmin(table, table.T) / 2
    np.fill_diagonal(mutual, np.nan)
    is_known = np.isfinite(mutual).any(axis=1)
    known, others = np.flatnonzero(is_known), np.flatnonzero(~is_known).tolist()
    if not len(known):
        return others, []
    distances = mutual[np.ix_(known, known)][np.triu_indices(len(known), 1)]
    distances[np.isnan(distances)] = np.nanmax(distances)  # two images that cannot be compared
    mergers = hierarchy.linkage(distances, "average", optimal_ordering=len(known) <= MOST_ORDERED)
    leaves = hierarchy.leaves_list(mergers)
    nodes, branches = [(0.0, float(row)) for row in np.argsort(leaves)], []
    for first, second, height, _ in mergers:  # SciPy's own drawing recurses, and fails on a deep tree
        upper, lower = nodes[int(first)], nodes[int(second)]
        branches.append(np.array([upper, (height, upper[1]), (height, lower[1]), lower]))
        nodes.append((height, (upper[1] + lower[1]) / 2))
    return [*known[leaves].tolist(), *others], branches


def _draw_tree(axes: "Axes", branches: list[Floats], rows: int) -> None:
    from matplotlib.collections import LineCollection

    axes.add_collection(LineCollection(branches, colors=INK, linewidths=0.8, clip_on=False))
    highest = max((branch[1, 0] for branch in branches), default=0) or 1
    axes.set(xlim=(1.03 * highest, 0), ylim=(rows - 0.5, -0.5), yticks=[], xlabel="average linkage")
    axes.locator_params(axis="x", nbins=3, prune="lower")  # a 0 would run into the first name
    axes.spines[["left", "top", "right"]].set_visible(False)
