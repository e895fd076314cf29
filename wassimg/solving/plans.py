"""The solver's moves or cells as a plan between the images' pixels."""

from typing import Any

import numpy as np

from wassimg.kernels.vectors import summed_by
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats
from wassimg.results import Plan
from wassimg.solving.common import fitted_cells
from wassimg.transport.grids.raster import Raster, nearest_offset
from wassimg.transport.moves import UNIT
from wassimg.transport.posing import Image, Posed
from wassimg.transport.record import Record
from wassimg.transport.voronoi.diagram import Diagram, Indices

_NO_PIXELS = np.empty((0, 2), np.intp)


def pixel_moves(posed: Posed, best: Record, workers: Workers, *, backwards: bool) -> Plan:
    """In no order, and without the mass that was cancelled."""
    if not (problem := posed.problem) or not posed.sinks:
        return Plan(source=_NO_PIXELS, target=_NO_PIXELS, mass=np.empty(0))
    if best.plan:
        sources, sinks, amounts = best.plan.moves
        if problem.price < np.inf:  # a longer move is cheaper as a death and a birth
            ways = problem.source.centres.points[sources] - problem.sites.points[sinks]
            worthwhile = np.hypot(ways[:, 0], ways[:, 1]) <= 2 * problem.price
            sources, sinks, amounts = sources[worthwhile], sinks[worthwhile], amounts[worthwhile]
        starts, mass = problem.source.places_in(posed.geometries[0])[sources], amounts / UNIT
    else:
        starts, sinks, mass = _moves_of_cells(posed, best, workers)
    ends = posed.sinks.places_in(posed.geometries[1])[sinks]
    starts, ends = (ends, starts) if backwards else (starts, ends)
    return Plan(source=starts, target=ends, mass=mass * (posed.share * posed.mass))


def fates(posed: Posed, moves: Plan, *, backwards: bool) -> dict[str, float]:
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


def whole_plan(moves: Plan, source: Image, target: Image, *, cancelled: bool) -> Plan:
    """Add the mass that stays, and give each pair of pixels one row, in order."""
    parts = [moves, _staying(source, target)] if cancelled else [moves]
    pixels, mass = target.mass.size, np.concatenate([part.mass for part in parts])
    pairs = np.concatenate(
        [
            np.ravel_multi_index(tuple(part.source.T), source.mass.shape) * pixels
            + np.ravel_multi_index(tuple(part.target.T), target.mass.shape)
            for part in parts
        ]
    )
    pairs, mass = _summed(pairs[mass > 0], mass[mass > 0])
    starts, ends = np.divmod(pairs, pixels)
    return Plan(
        source=np.column_stack(np.divmod(starts, source.mass.shape[1])),
        target=np.column_stack(np.divmod(ends, target.mass.shape[1])),
        mass=mass,
    )


def _staying(source: Image, target: Image) -> Plan:
    offset = nearest_offset(source.geometry, target.geometry)
    (top, left), (bottom, right) = (
        np.maximum(offset, 0),
        np.minimum(offset + source.mass.shape, target.mass.shape),
    )
    here = (
        source.mass[top - offset[0] : bottom - offset[0], left - offset[1] : right - offset[1]] * source.total
    )
    common = np.minimum(here, target.mass[top:bottom, left:right] * target.total)
    places = np.argwhere(common) + np.array([top, left])
    return Plan(source=places - offset, target=places, mass=common[common > 0])


def _summed(keys: Any, mass: Floats) -> tuple[Any, Floats]:
    keys, which = np.unique(keys, return_inverse=True)
    return keys, summed_by(which, mass)


def _moves_of_cells(posed: Posed, best: Record, workers: Workers) -> tuple[Any, Any, Floats]:
    assert posed.problem
    cells, count = fitted_cells(posed.problem, best), posed.problem.site_count
    diagram = Diagram(posed.problem.sites.points, cells.weights, workers)

    def by_pixel_and_site(raster: Raster, pixels: Any, winners: Indices, _: Floats) -> tuple[Any, Floats]:
        return _summed(pixels * count + winners, raster.masses[pixels] / raster.split**2)

    layers = []
    for raster in cells.sampling.rasters:
        pairs, mass = map(np.concatenate, zip(*diagram.each_tile([raster], by_pixel_and_site), strict=True))
        layers.append((raster.places_in(posed.geometries[0])[pairs // count], pairs % count, mass))
    starts, sinks, mass = map(np.concatenate, zip(*layers, strict=True))
    return starts, sinks, mass
