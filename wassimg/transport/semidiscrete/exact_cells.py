"""The gradient and the Hessian of Phi in closed form, along the arcs of the exact cells.

A cell's mass is the integral of R dy round it, where R is the density summed along its row (Green's
theorem). For a piece of arc that spans dt in a pixel of density rho, that is its chord's trapezoid less
rho (a b / 2) (sinh dt - dt). As the neighbour's weight rises, the cell loses mass across the piece at the
rate rho / (2 b) times the integral of c**2 cosh(t)**2 - a**2.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from wassimg.kernels.jit import kernel
from wassimg.kernels.types import Longs
from wassimg.kernels.vectors import summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.transport.geometry.cells.arcs import Arcs, enclosed, find_arcs
from wassimg.transport.geometry.cells.borders import WeightedSites, border_of
from wassimg.transport.geometry.cells.pieces import Pieces, PixelEdges, in_bands, piece_borders
from wassimg.transport.problems.density import DensityProblem


class PixelDensity(NamedTuple):
    """A density with its corner at the origin, and an empty row or column for the outside at each side."""

    edges: PixelEdges
    density: Floats
    intercept: Floats  # within a pixel, R = intercept + density * x

    @classmethod
    def of(cls, mass: Floats, pixel: tuple[float, float]) -> Self:
        """Return the density of pixels with these masses and this width and height."""
        width, height = pixel
        density = np.pad(mass / (width * height), 1)
        intercept = (density.cumsum(axis=1) - density * np.arange(density.shape[1])) * width
        return cls(PixelEdges.of(mass.shape, pixel), density, intercept)


class ExactCells(NamedTuple):
    """The cells of some weights, with the gradient and the Hessian of Phi there."""

    sites: WeightedSites
    arcs: Arcs
    masses: Floats
    rates: Floats  # for each arc, minus its entry in the Hessian
    pieces: int


def exact_cells(
    density: PixelDensity, points: Floats, weights: Floats, workers: Workers, guess: Arcs | None = None
) -> ExactCells:
    """Trace and weigh the cells of sites whose places are taken from the density's corner."""
    sites = enclosed(points, weights, density.edges.size)
    arcs = find_arcs(sites, workers, guess)
    masses, rates = np.empty(len(sites.weights)), np.empty(len(arcs.low))
    pieces = in_bands(
        sites,
        arcs,
        density.edges,
        lambda pieces: _weigh(sites, arcs, pieces, density, masses, rates),
        workers,
    )
    return ExactCells(sites, arcs, masses, rates, sum(pieces))


def pixel_shares(problem: DensityProblem, weights: Floats, workers: Workers) -> tuple[Longs, Longs, Floats]:
    """Return the cells as a plan: flat indices of source pixels, sites, and the mass that they share."""
    source = problem.source
    edges = PixelEdges.of(source.mass.shape, source.pixel)
    sites = enclosed(problem.sites.points - source.origin, weights, edges.size)
    arcs = find_arcs(sites, workers)
    parts = in_bands(sites, arcs, edges, lambda pieces: _areas_in_pixels(sites, arcs, edges, pieces), workers)
    cell, row, column, area = map(np.concatenate, zip(*parts, strict=True))
    mass = np.pad(source.mass, 1)[row, column] * area / math.prod(source.pixel)
    return ((row - 1) * source.mass.shape[1] + column - 1)[mass > 0], cell[mass > 0], mass[mass > 0]


def _areas_in_pixels(
    sites: WeightedSites, arcs: Arcs, edges: PixelEdges, pieces: Pieces
) -> tuple[Longs, Longs, Longs, Floats]:
    """Return cells, rows, columns and areas. A piece bounds its pixel and those to its left."""
    cell, low, borders = piece_borders(sites, arcs, pieces)
    before, firsts = np.arange(len(cell)) - 1, np.flatnonzero(np.diff(cell, prepend=-1))
    before[firsts] = np.r_[firsts[1:], len(cell)][: len(firsts)] - 1
    start_x, start_y, span = pieces.x[before], pieces.y[before], np.log(pieces.e / low)
    left = edges.x[pieces.column.clip(1)] - sites.points[cell, 0]
    rise = pieces.y - start_y
    area = ((start_x + pieces.x) / 2 - left) * rise - borders.a * borders.b / 2 * (np.sinh(span) - span)
    shape = len(sites.weights), len(edges.y), len(edges.x)
    keys, which = np.unique(
        np.ravel_multi_index((cell, pieces.row, pieces.column), shape), return_inverse=True
    )
    # The rises of a cell's pieces in one row sum to 0, so a running sum serves all rows.
    covered = -np.cumsum(summed_by(which, rise)) * edges.x[2]
    between = np.where(np.diff(keys // shape[2], append=-1) == 0, np.diff(keys, append=0) - 1, 0)
    between[covered < 1e-9 * edges.x[2] * edges.y[2]] = 0
    after = np.repeat(np.arange(len(keys)), between)
    inner = keys[after] + 1 + np.arange(len(after)) - (between.cumsum() - between)[after]
    areas = np.r_[summed_by(which, area) + covered, covered[after]]
    cells, rows, columns = np.array(np.unravel_index(np.r_[keys, inner], shape))
    return cells, rows, columns, areas


@kernel
def _weigh(
    sites: WeightedSites, arcs: Arcs, pieces: Pieces, pixels: PixelDensity, masses: Floats, rates: Floats
) -> int:
    offset = arcs.first[pieces.begin]
    for cell in range(pieces.begin, pieces.end):
        first, last, mass = arcs.first[cell], arcs.first[cell] + arcs.sides[cell], 0.0
        closing = pieces.starts[last - offset] - 1
        x, y = (pieces.x[closing], pieces.y[closing]) if first < last else (0.0, 0.0)
        for arc in range(first, last):
            e = arcs.low[arc]
            inverse = 1 / e
            span = bulge = rise = 0.0  # sums over the density times dt, sinh dt, and the rise of sinh 2t
            for k in range(
                np.uint64(pieces.starts[arc - offset]), np.uint64(pieces.starts[arc + 1 - offset])
            ):
                row, column = np.uint64(pieces.row[k]), np.uint64(pieces.column[k])
                density, next_e, next_inverse = pixels.density[row, column], pieces.e[k], 1 / pieces.e[k]
                middle = sites.points[cell, 0] + 0.5 * (x + pieces.x[k])
                mass += (pixels.intercept[row, column] + density * middle) * (pieces.y[k] - y)
                span += density * np.log(next_e * inverse)
                bulge += density * 0.5 * (next_e * inverse - e * next_inverse)
                rise += density * 0.5 * ((next_e**2 - e**2) + (inverse**2 - next_inverse**2))
                x, y, e, inverse = pieces.x[k], pieces.y[k], next_e, next_inverse
            _, _, a, b, c, _, _, _, _ = border_of(sites, cell, arcs.neighbour[arc])
            mass -= 0.5 * a * b * (bulge - span)
            rates[arc] = max((0.5 * c * c - a * a) * span + 0.25 * c * c * rise, 0.0) / (2 * b)
        masses[cell] = mass
    return len(pieces.e)
