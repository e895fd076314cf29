"""Arcs cut at the edges of pixels, into pieces that each lie in one pixel and run one way in x and in y."""

from collections.abc import Callable
from typing import NamedTuple, Self, TypeVar

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.types import Indices, Longs
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.cells.arcs import Arcs
from wassimg.transport.geometry.cells.borders import (
    Border,
    WeightedSites,
    border_of,
    border_through,
    point_at,
)

Outcome = TypeVar("Outcome")
Point = tuple[float, float]  # x, y
Pixel = tuple[int, int]  # row, column

BAND = 512  # cells whose pieces are held at once
ROOM = 64  # pieces for each arc, as a first guess


class PixelEdges(NamedTuple):
    """Column k lies between x[k] and x[k + 1]. The outermost rows and columns are endless."""

    x: Floats
    y: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...], pixel: tuple[float, float]) -> Self:
        """Return the edges of an image whose corner is at the origin."""
        sides = zip(shape[::-1], pixel, strict=True)
        return cls(*(np.r_[-np.inf, np.arange(count + 1) * side, np.inf] for count, side in sides))

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height of the image."""
        return float(self.x[-2]), float(self.y[-2])


class Pieces(NamedTuple):
    """The outlines of the cells from `begin` to `end`: each piece starts where the one before it ends."""

    begin: int
    end: int
    starts: Indices  # of the pieces of each of those cells' arcs, and their end
    row: Indices
    column: Indices
    e: Floats  # at the piece's end
    x: Floats  # of the piece's end, from the site; exactly on an edge that it crosses
    y: Floats


def in_bands(
    sites: WeightedSites, arcs: Arcs, edges: PixelEdges, use: Callable[[Pieces], Outcome], workers: Workers
) -> list[Outcome]:
    """Call `use` with the pieces of one band of cells after another."""
    count = len(sites.weights)
    size = min(BAND, -(-count // 2))
    bands = range(0, count, size)
    return workers.map(
        lambda begin: use(cut_arcs(sites, arcs, edges, begin, min(begin + size, count))), bands
    )


def cut_arcs(sites: WeightedSites, arcs: Arcs, edges: PixelEdges, begin: int, end: int) -> Pieces:
    """Cut the arcs of the cells from `begin` to `end`."""
    arc_count = int(arcs.first[end - 1] + arcs.sides[end - 1] - arcs.first[begin])
    room = ROOM * arc_count + 1
    while True:
        starts, pixels = np.empty(arc_count + 1, np.int32), np.empty((2, room), np.int32)
        ends = np.empty((3, room))
        pieces = Pieces(begin, end, starts, *pixels, *ends)
        if (needed := _cut(sites, arcs, edges, pieces)) < room:
            return Pieces(begin, end, starts, *pixels[:, :needed], *ends[:, :needed])
        room = needed + 1


def piece_borders(sites: WeightedSites, arcs: Arcs, pieces: Pieces) -> tuple[Longs, Floats, Border]:
    """Return for each piece its cell, the e at its start, and its border, as arrays."""
    count, first = len(sites.weights), arcs.first[pieces.begin]
    arc = np.repeat(np.arange(len(pieces.starts) - 1), np.diff(pieces.starts))
    cell = np.repeat(np.arange(pieces.begin, pieces.end), arcs.sides[pieces.begin : pieces.end])[arc]
    low = np.roll(pieces.e, 1)
    low[pieces.starts[:-1]] = arcs.low[first : first + len(pieces.starts) - 1]
    neighbour = arcs.neighbour[first + arc]
    other, wall = np.where(neighbour < count, neighbour, cell), np.flatnonzero(neighbour >= count)
    midpoints, side = (sites.points[other] - sites.points[cell]) / 2, neighbour[wall] - count
    midpoints[wall, side & 1] = sites.walls[side] - sites.points[cell[wall], side & 1]
    return cell, low, border_through(*midpoints.T, (sites.weights[cell] - sites.weights[other]) / 2)


@kernel
def _cut(sites: WeightedSites, arcs: Arcs, edges: PixelEdges, pieces: Pieces) -> int:
    """Return the number of pieces. Those for which there is no room overwrite the last."""
    filled, offset = int64(0), arcs.first[pieces.begin]
    for cell in range(pieces.begin, pieces.end):
        first, last = arcs.first[cell], arcs.first[cell] + arcs.sides[cell]
        if first == last:
            continue
        site = sites.points[cell, 0], sites.points[cell, 1]
        border = border_of(sites, cell, arcs.neighbour[last - 1])
        pixel = closing = _pixel_at(edges, site, point_at(border, arcs.high[last - 1]))
        for arc in range(first, last):
            pieces.starts[arc - offset] = filled
            border, low, high = border_of(sites, cell, arcs.neighbour[arc]), arcs.low[arc], arcs.high[arc]
            while low < high:
                turn = _next_turn(border, low, high)
                is_last = arc == last - 1 and turn == high
                goal = closing if is_last else _pixel_at(edges, site, point_at(border, turn))
                filled = _cut_monotone(border, low, turn, site, edges, pixel, goal, pieces, filled)
                low, pixel = turn, goal
    pieces.starts[len(pieces.starts) - 1] = filled
    return int(filled)


@helper
def _next_turn(border: Border, low: float, high: float) -> float:
    """Return the first e after `low` at which x or y turns back, or else `high`."""
    for square in (border.fade_x / border.grow_x, border.fade_y / border.grow_y):
        if low < np.sqrt(max(square, 0.0)) < high:
            high = np.sqrt(square)
    return high


@helper
def _pixel_at(edges: PixelEdges, site: Point, offset: Point) -> Pixel:
    return _interval_at(edges.y, site[1] + offset[1]), _interval_at(edges.x, site[0] + offset[0])


@helper
def _interval_at(edges: Floats, place: float) -> int:
    steps = place / edges[2] + 1
    return int(min(steps, len(edges) - 2.0)) if steps > 0 else 0


@helper
def _cut_monotone(
    border: Border, low: float, high: float, site: Point, edges: PixelEdges, start: Pixel, goal: Pixel,
    pieces: Pieces, filled: int,
) -> int:  # fmt: skip
    """Follow an arc from the pixel at its start to the one at its end. Return the number of pieces so far."""
    row, column = start
    line_x, at_x = _next_edge(edges.x, site[0], column, goal[1], border.x, border.grow_x, border.fade_x, high)
    line_y, at_y = _next_edge(edges.y, site[1], row, goal[0], border.y, border.grow_y, border.fade_y, high)
    while row != goal[0] or column != goal[1]:
        low = max(low, min(at_x, at_y))
        x, y = point_at(border, low)
        if at_x <= at_y:
            filled = _append(pieces, filled, row, column, low, line_x, y)
            column += 1 if column < goal[1] else -1
            line_x, at_x = _next_edge(
                edges.x, site[0], column, goal[1], border.x, border.grow_x, border.fade_x, high
            )
        else:
            filled = _append(pieces, filled, row, column, low, x, line_y)
            row += 1 if row < goal[0] else -1
            line_y, at_y = _next_edge(
                edges.y, site[1], row, goal[0], border.y, border.grow_y, border.fade_y, high
            )
    x, y = point_at(border, high)
    return int(_append(pieces, filled, row, column, high, x, y))


@helper
def _next_edge(
    edges: Floats, site: float, index: int, goal: int, centre: float, grow: float, fade: float, high: float
) -> tuple[float, float]:
    """Return the next edge towards the goal, and the e at which centre + grow e + fade / e passes it."""
    if index == goal:
        return 0.0, np.inf
    line = edges[index + (index < goal)] - site
    level = line - centre
    root = np.sqrt(max(level * level - 4 * grow * fade, 0.0)) * (1.0 if index < goal else -1.0)
    e = (level + root) / (2 * grow) if level * root > 0 else 2 * fade / (level - root)
    return line, e if e < high else high


@helper
def _append(pieces: Pieces, filled: int, row: int, column: int, e: float, x: float, y: float) -> int:
    at = np.uint64(min(filled, len(pieces.e) - 1))
    pieces.row[at], pieces.column[at], pieces.e[at], pieces.x[at], pieces.y[at] = row, column, e, x, y
    return filled + 1
