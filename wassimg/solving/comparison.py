"""Two densities to a Comparison."""

from dataclasses import replace

import numpy as np

from wassimg.measures import Density, Floats
from wassimg.options import PLAN_MASS_TOL, CompareOptions
from wassimg.results import Comparison, Plan, Progress, no_progress
from wassimg.solving.common import result_fields, working_on
from wassimg.transport.grids import scales
from wassimg.transport.plans import Cells
from wassimg.transport.problem import Problem, image_problem, is_easier_backwards
from wassimg.transport.runtime.workers import Workers
from wassimg.transport.solver import Solution, solve
from wassimg.transport.voronoi.raster import Raster

_NOTHING_MOVES = Solution(0.0, 0.0, 0.0, 0.0, None, (), None)


def compare_densities(
    source: Density,
    target: Density,
    options: CompareOptions,
    *,
    threads: int | None = None,
    weights: bool = False,
    plan: bool = False,
    progress: Progress = no_progress,
) -> Comparison:
    accuracy = options.accuracy
    if plan and accuracy.mass_tol is None:
        accuracy = replace(accuracy, mass_tol=PLAN_MASS_TOL)
    notes = (*dict.fromkeys(source.notes + target.notes), *_aspect_notes(source, target))

    with working_on(f"{source.name} and {target.name}", threads, progress) as workers:
        ends, discrete = [source.mass, target.mass], options.model == "discrete"
        if discrete and not (weights or plan or accuracy.mass_tol) and is_easier_backwards(*ends):
            ends.reverse()
        length = (max(source.shape) if options.units == "pixels" else 1) / max(ends[1].shape)
        problem = image_problem(*ends, discrete=discrete)
        solution = _NOTHING_MOVES
        if problem:
            solution = solve(
                problem,
                accuracy,
                workers,
                coarsen=options.coarsen,
                want_cells=weights or plan,
                progress=progress,
            )
        return Comparison(
            **result_fields(solution, notes, length=length, mass=problem.share if problem else 1.0),
            seconds=workers.seconds(),
            model=options.model,
            units=options.units,
            source_shape=source.shape,
            target_shape=target.shape,
            source_mass=source.total,
            target_mass=target.total,
            weights=_weights(target, problem, solution.cells, workers) * length if weights else None,
            plan=_plan(source, target, problem, solution.cells, workers) if plan else None,
        )


def _aspect_notes(source: Density, target: Density) -> list[str]:
    (rows, columns), (other_rows, other_columns) = source.shape, target.shape
    if rows * other_columns == columns * other_rows:
        return []
    return [
        f"the aspect ratios differ: {source.name} is {columns}x{rows} and {target.name} is "
        f"{other_columns}x{other_rows}; their longer sides and top left corners are matched"
    ]


def _weights(target: Density, problem: Problem | None, cells: Cells | None, workers: Workers) -> Floats:
    weights = np.zeros(target.shape)
    if problem and cells and problem.source.spread:
        weights[target.mass > 0] = cells.weights
    elif problem and cells:  # pixels whose mass stays put were no sites: let their cones touch the lowest
        diagram = cells.diagram(workers, shift=problem.corner[::-1])
        weights -= diagram.label(Raster.of(target.mass, 1, spread=False))[1]
    weights[target.mass == 0] = np.nan
    return weights - np.nanmin(weights)


def _plan(
    source: Density, target: Density, problem: Problem | None, cells: Cells | None, workers: Workers
) -> Plan:
    parts = []
    if problem and cells:
        pixels, sites, mass = cells.moves(workers)
        starts = np.column_stack(np.unravel_index(pixels, problem.source.mass.shape)) + problem.corner
        ends = cells.sites.points[sites, ::-1].astype(np.intp) + problem.corner
        parts.append((starts, ends, mass * problem.share))
    if not problem or problem.is_difference:
        common = np.minimum(*scales.padded_alike(source.mass, target.mass))
        staying = np.argwhere(common)
        parts.append((staying, staying, common[common > 0]))
    starts, ends, mass = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.lexsort((*ends.T[::-1], *starts.T[::-1]))
    order = order[mass[order] > 0]
    return Plan(source=starts[order], target=ends[order], mass=mass[order])
