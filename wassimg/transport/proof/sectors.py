"""Both bounds for a density from the arcs of its cells, which are checked and not trusted.

Any arcs of true borders that wind round a site enclose at least its true cell. Seen from the site, what they
enclose is a fan of sectors, and the divergence theorem gives its mass and its cost in closed form: a term
for each piece of arc, and one for each stretch of a pixel's edge inside it, where the density jumps. The
mass that all fans hold beyond 1 is their overlap, which both bounds pay for. docs/method.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64, kernel
from wassimg.kernels.vectors import accumulate, careful_dot
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.cells.arcs import Arcs, enclosed, find_arcs
from wassimg.transport.geometry.cells.borders import Border, WeightedSites, border_of, point_at, sector_area
from wassimg.transport.geometry.cells.pieces import Pieces, PixelEdges, Point, in_bands
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.points import ROUNDING
from wassimg.transport.proof.raster_cells import repair_cost

OUTWARD = 2.0**-50  # of c: 8 roundings, where 5 can separate a computed a / c from the true one
_MASS, _COST = range(2)  # the rows of a cell's sums
_SUM, _LOST, _ERROR = range(3)  # and their columns; an error is for a density of 1


class CellIntegrals(NamedTuple):
    """The mass and the cost of each cell, and how far they may be off."""

    masses: Floats
    costs: Floats  # the integrals of the distance to the cell's site
    mass_error: float  # of all cells together; infinite if the arcs of some cell do not enclose its site
    cost_error: float


def cell_integrals(
    problem: DensityProblem, weights: Floats, workers: Workers, arcs: Arcs | None = None
) -> CellIntegrals:
    """Return the mass and the cost of each cell of the weights, whose arcs may be known already."""
    source, diameter = problem.source, problem.diameter
    edges = PixelEdges.of(source.mass.shape, source.pixel)
    sites = enclosed(problem.sites.points - source.origin, weights, edges.size)
    arcs, sites = arcs or find_arcs(sites, workers), sites._replace(outward=OUTWARD)
    density, results = np.pad(source.mass / math.prod(source.pixel), 1), np.empty((2, 2, len(sites.weights)))
    in_bands(
        sites,
        arcs,
        edges,
        lambda pieces: _integrate(sites, arcs, pieces, edges, density, diameter, results),
        workers,
    )
    errors = np.nan_to_num(results[1].sum(axis=1), nan=np.inf, posinf=np.inf) * float(density.max())
    return CellIntegrals(*results[0], *errors.tolist())


def bounds_from_cells(
    problem: DensityProblem, weights: Floats, cells: CellIntegrals, workers: Workers
) -> tuple[float, float]:
    """Return the weights' dual value from below, and the cost of their cells and a repair from above."""
    ones, heaviest = np.ones(len(weights)), float(np.abs(weights).max())
    cost, surplus = careful_dot(cells.costs, ones), cells.masses - problem.sites.mass
    unbalanced = careful_dot(surplus, ones)
    mass_error = cells.mass_error + ROUNDING
    overlap = abs(unbalanced) + mass_error + ROUNDING
    # Rounded edges make the pixels a little larger or smaller, by as many roundings as there are before them.
    rounding = cells.cost_error + ROUNDING * (problem.diameter + heaviest) * (
        2 + sum(problem.source.mass.shape)
    )
    if not math.isfinite(cost + overlap + rounding):
        return -math.inf, math.inf

    lower = cost - careful_dot(surplus, weights)
    lower -= heaviest * mass_error + (problem.diameter + heaviest) * overlap + rounding
    surplus[problem.sites.mass.argmax()] -= unbalanced
    upper = cost + repair_cost(problem, surplus, workers)
    return lower, upper + problem.diameter * (mass_error + overlap) + rounding


@kernel
def _integrate(
    sites: WeightedSites, arcs: Arcs, pieces: Pieces, edges: PixelEdges, density: Floats, diameter: float,
    results: Floats,
) -> None:  # fmt: skip
    """Write the mass and the cost of each cell into results[0], and their errors into results[1]."""
    sums, offset = np.empty((2, 3)), arcs.first[pieces.begin]
    # For each line between columns and between rows: the last cell that crossed it, and where it first did.
    first_x, first_y = np.full((len(edges.x), 3), -1.0), np.full((len(edges.y), 3), -1.0)
    for cell in range(pieces.begin, pieces.end):
        first, last = arcs.first[cell], arcs.first[cell] + arcs.sides[cell]
        begin, end = int64(pieces.starts[first - offset]), int64(pieces.starts[last - offset])
        site, turned, vertex, stray = (sites.points[cell, 0], sites.points[cell, 1]), 0.0, (0.0, 0.0), 0.0
        for row in range(2):
            sums[row, _SUM] = sums[row, _LOST] = sums[row, _ERROR] = 0.0
        if first < last:
            border = border_of(sites, cell, arcs.neighbour[last - 1])
            vertex, stray = _vertex(border, pieces, end - 1, begin, site, edges)
        for arc in range(first, last):
            border, e = border_of(sites, cell, arcs.neighbour[arc]), arcs.low[arc]
            before, stray = stray, _stray(border, e, vertex)
            turned += _angle(border, arcs.high[arc]) - _angle(border, e)
            turned -= 3 * _pay_for_corner(sums, border, e, before + stray, diameter)
            for k in range(int64(pieces.starts[arc - offset]), int64(pieces.starts[arc + 1 - offset])):
                following, start, before = k + 1 if k + 1 < end else begin, vertex, stray
                vertex, stray = _vertex(border, pieces, k, following, site, edges)
                row, column = int64(pieces.row[k]), int64(pieces.column[k])
                chord = abs(vertex[0] - start[0]) + abs(vertex[1] - start[1])
                _add_sector(sums, border, e, pieces.e[k], density[row, column], chord, max(before, stray))
                down, right, e = pieces.row[following] - row, pieces.column[following] - column, pieces.e[k]
                if right:
                    _add_edge(
                        sums,
                        first_x,
                        cell,
                        column + (right > 0),
                        vertex,
                        row,
                        edges.y,
                        site[1],
                        density.T,
                        -right,
                    )
                elif down:
                    across = vertex[1], vertex[0]
                    _add_edge(
                        sums, first_y, cell, row + (down > 0), across, column, edges.x, site[0], density, down
                    )
        for row in range(2):
            results[0, row, cell] = sums[row, _SUM] + sums[row, _LOST]
            results[1, row, cell] = sums[row, _ERROR] if turned > np.pi else np.inf


@helper
def _size(border: Border, e: float) -> float:
    """Return c + c cosh t, which is at least r and every term of a point's coordinates."""
    return float(border.c * (1 + 0.5 * (e + 1 / e)))


@helper
def _stray(border: Border, e: float, vertex: Point) -> float:
    """Return how far a vertex is at most from the true border's point at e."""
    x, y = point_at(border, e)
    return float(abs(x - vertex[0]) + abs(y - vertex[1]) + ROUNDING * _size(border, e))


@helper
def _vertex(
    border: Border, pieces: Pieces, k: int, following: int, site: Point, edges: PixelEdges
) -> tuple[Point, float]:
    """Return the end of a piece, moved into both its own pixel and the next piece's, and its stray."""
    x, y = point_at(border, pieces.e[k])
    for piece in (k, following):
        row, column = pieces.row[piece], pieces.column[piece]
        x = min(max(x, edges.x[column] - site[0]), edges.x[column + 1] - site[0])
        y = min(max(y, edges.y[row] - site[1]), edges.y[row + 1] - site[1])
    return (x, y), _stray(border, pieces.e[k], (x, y))


@helper
def _angle(border: Border, e: float) -> float:
    """Return the direction of a point of the border, from that of the neighbour."""
    return math.atan2(border.b * 0.5 * (e - 1 / e), border.c + border.a * 0.5 * (e + 1 / e))


@helper
def _pay_for_corner(sums: Floats, border: Border, e: float, gap: float, diameter: float) -> float:
    """Pay for the wedge that the true cell may have between two arcs' ends, and return its angle."""
    radius = border.c * 0.5 * (e + 1 / e) + border.a
    angle = 2 * gap / radius if 4 * gap < radius else np.inf
    # In the direction phi from the neighbour's, 1 / r = (c cos phi - a) / b**2 on the border.
    sine = border.b * 0.5 * abs(e - 1 / e) / radius
    slope = 2 * border.c * (sine + angle) / border.b**2
    reach = 1 / max(1 / (radius + gap) - slope * angle, 1 / diameter)
    sums[_MASS, _ERROR] += angle * reach**2
    sums[_COST, _ERROR] += angle * reach**3
    return float(angle)


@helper
def _add(sums: Floats, mass: float, cost: float, area_error: float, radius: float) -> None:
    """Add terms that are in doubt on some area within a radius, which also bounds what their formulas sum."""
    sums[_MASS, _SUM], sums[_MASS, _LOST] = accumulate(sums[_MASS, _SUM], sums[_MASS, _LOST], mass)
    sums[_COST, _SUM], sums[_COST, _LOST] = accumulate(sums[_COST, _SUM], sums[_COST, _LOST], cost)
    area_error += ROUNDING * radius**2
    sums[_MASS, _ERROR] += area_error
    sums[_COST, _ERROR] += area_error * radius


@helper
def _add_sector(
    sums: Floats, border: Border, low: float, high: float, density: float, chord: float, stray: float
) -> None:
    """Add the sector of a piece. Its cost is (b / 3) times the integral of r**2 over t."""
    a, b, c = border.a, border.b, border.c
    rise_of_sinh = 0.5 * (high - low) * (1 + 1 / (low * high))
    rise_of_sinh_2t = 0.5 * (high - low) * (high + low) * (1 + 1 / (low * high) ** 2)
    cost = (
        b
        / 3
        * (
            (0.5 * c * c + a * a) * np.log(high / low)
            + 2 * a * c * rise_of_sinh
            + 0.25 * c * c * rise_of_sinh_2t
        )
    )
    radius = max(_size(border, low), _size(border, high)) + 2 * stray
    area_error = stray * (radius + 6 * (chord + 2 * stray))
    _add(sums, density * sector_area(border, low, high), density * cost, area_error, radius)


@helper
def _add_edge(
    sums: Floats, firsts: Floats, cell: int, line: int, vertex: Point, index: int, edges: Floats, site: float,
    density: Floats, sign: int,
) -> None:  # fmt: skip
    """Add the triangles from the site to a line of pixel edges, from the cell's first crossing to this one.

    The vertex is (the line's height, the place along it), in the interval `index`. Crossings cancel in pairs,
    so with the sign of each this adds just the stretches inside the cell.
    """
    height, place = vertex
    if firsts[line, 0] != cell:
        firsts[line, 0], firsts[line, 1], firsts[line, 2] = cell, place, index
        return
    start, at = firsts[line, 1], int(firsts[line, 2])
    step, earlier = 1 if at <= index else -1, _triangle_cost(height, start)
    for k in range(at, index + step, step):
        end = place if k == index else edges[k + (step > 0)] - site
        jump, later = sign * (density[line - 1, k] - density[line, k]), _triangle_cost(height, end)
        radius = np.sqrt(height**2 + max(start**2, end**2))
        _add(sums, jump * 0.5 * height * (end - start), jump * (later - earlier), 0.0, radius)
        start, earlier = end, later


@helper
def _triangle_cost(height: float, place: float) -> float:
    """Return the integral of r over the right triangle with these legs, signed as their product is."""
    radius = np.sqrt(height**2 + place**2)
    if abs(height) <= ROUNDING**2 * radius:
        return 0.0
    return float(height / 6 * (place * radius + height**2 * math.asinh(place / abs(height))))
