"""The solver's moves as a plan between the images' own cells."""

from typing import Any, NamedTuple

import numpy as np

from wassimg.kernels.types import Indices
from wassimg.kernels.vectors import summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.results import Plan
from wassimg.solving.common import fitted_cells
from wassimg.transport.geometry.grids.raster import Raster
from wassimg.transport.geometry.points.metric import distances
from wassimg.transport.geometry.voronoi.diagram import Diagram
from wassimg.transport.problems.density import DensityProblem
from wassimg.transport.problems.moves import UNIT
from wassimg.transport.problems.placement import Ids
from wassimg.transport.problems.points import Problem
from wassimg.transport.problems.posing import Image, Posed
from wassimg.transport.record import Record
from wassimg.transport.semidiscrete.exact_cells import pixel_shares


class CellMoves(NamedTuple):
    """By the flat indices of the images' cells, in no order, and in the images' own mass."""

    starts: Ids
    ends: Ids
    mass: Floats

    def reversed(self) -> "CellMoves":
        """Return the same moves from the target to the source."""
        return CellMoves(self.ends, self.starts, self.mass)


def cell_moves(posed: Posed, best: Record, workers: Workers) -> CellMoves:
    """Return the plan between the images' cells, without the mass that was cancelled."""
    if isinstance(posed.problem, DensityProblem):
        return _from_density(posed.problem, best, workers)
    if not posed.problem:
        return CellMoves(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
    moves = _between_points(posed.problem, best)
    return moves._replace(mass=moves.mass * (posed.share * posed.mass))


def fates(posed: Posed, moves: CellMoves, *, backwards: bool) -> dict[str, float]:
    """How much of what was not cancelled is moved, destroyed and created."""
    moved = float(moves.mass.sum())
    destroyed, created = (
        max(side * posed.mass - moved, 0.0) for side in posed.sums[:: -1 if backwards else 1]
    )
    dust = 1e-12 * posed.share * posed.mass  # what whole amounts and sums round away
    return {
        "moved_mass": moved,
        "destroyed_mass": destroyed * (destroyed > dust),
        "created_mass": created * (created > dust),
    }


def staying(posed: Posed, source: Image, target: Image) -> CellMoves:
    """The mass that was cancelled."""
    pairs = None if isinstance(posed.problem, DensityProblem) else posed.placement.coinciding
    starts, ends = (
        np.arange(image.mass.size)[chosen]
        for image, chosen in zip((source, target), pairs or (slice(0), slice(0)), strict=True)
    )
    return CellMoves(
        starts,
        ends,
        np.minimum(source.mass.take(starts) * source.total, target.mass.take(ends) * target.total),
    )


def whole_plan(parts: list[CellMoves], source_shape: tuple[int, ...], target_shape: tuple[int, ...]) -> Plan:
    """Give each pair of cells one row, in order."""
    cells, mass = int(np.prod(target_shape)), np.concatenate([part.mass for part in parts])
    pairs = np.concatenate([part.starts * cells + part.ends for part in parts])
    pairs, mass = _summed(pairs[mass > 0], mass[mass > 0])
    starts, ends = np.divmod(pairs, cells)
    return Plan(
        source=np.column_stack(np.unravel_index(starts, source_shape)),
        target=np.column_stack(np.unravel_index(ends, target_shape)),
        mass=mass,
    )


def _between_points(problem: Problem, best: Record) -> CellMoves:
    assert best.plan
    sources, sinks, amounts = best.plan.moves
    if problem.mass_cost < np.inf:  # a longer move is cheaper as a death and a birth
        lengths = distances(problem.source.points, sources, problem.target.points, sinks, problem.radius)
        sources, sinks, amounts = (column[lengths <= 2 * problem.mass_cost] for column in best.plan.moves)
    return CellMoves(problem.source.ids[sources], problem.target.ids[sinks], amounts / UNIT)


def _from_density(problem: DensityProblem, best: Record, workers: Workers) -> CellMoves:
    assert isinstance(problem.target, Raster)
    if best.plan:
        starts, sinks, mass = _between_points(problem.centres, best)
        starts = np.flatnonzero(problem.source.mass)[starts]
    else:
        starts, sinks, mass = _moves_of_cells(problem, best, workers)
    return CellMoves(starts, np.flatnonzero(problem.target.mass)[sinks], mass)


def _summed(keys: Any, mass: Floats) -> tuple[Any, Floats]:
    keys, which = np.unique(keys, return_inverse=True)
    return keys, summed_by(which, mass)


def _moves_of_cells(problem: DensityProblem, best: Record, workers: Workers) -> tuple[Any, Any, Floats]:
    cells, count = fitted_cells(problem, best), problem.site_count
    if not cells.sampling:
        return pixel_shares(problem, cells.weights, workers)
    diagram = Diagram(problem.sites.points, cells.weights, workers)

    def by_pixel_and_site(raster: Raster, pixels: Any, winners: Indices, _: Floats) -> tuple[Any, Floats]:
        return _summed(pixels * count + winners, raster.masses[pixels] / raster.split**2)

    layers = []
    for raster in cells.sampling.rasters:
        pairs, mass = map(np.concatenate, zip(*diagram.each_tile([raster], by_pixel_and_site), strict=True))
        layers.append((raster.cells_in(problem.source)[pairs // count], pairs % count, mass))
    starts, sinks, mass = map(np.concatenate, zip(*layers, strict=True))
    return starts, sinks, mass
