"""Two densities to a Comparison."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.errors import InputError, Messages
from wassimg.kernels.workers import Workers
from wassimg.measures import Floats, Geometry, Measure
from wassimg.options import PLAN_MASS_TOL, CompareOptions, SolveOptions
from wassimg.placing import Layout, place
from wassimg.results import Answer, Comparison, LevelReport, OnLevel, Progress, no_levels, no_progress
from wassimg.solving import plans, potentials
from wassimg.solving.common import (
    MOST_STRETCH,
    answer_of,
    check_stretch,
    in_user_terms,
    result_fields,
    working_on,
)
from wassimg.transport.goal import AIMED_GAP, Goal
from wassimg.transport.problems.posing import Image, Posed, is_out_of_order, pose_density, pose_points
from wassimg.transport.record import Record
from wassimg.transport.solver import Solution, solve

LEAST_MASS_COST, MOST_MASS_COST = 1e-6, 1e9  # cells; beyond these, rounding swamps that cost or the moves


def compare_placed(
    source: Measure,
    target: Measure,
    layout: Layout,
    options: SolveOptions,
    *,
    threads: int | None = None,
    weights: bool = False,
    plan: bool = False,
    gradient: bool = False,
    progress: Progress = no_progress,
    on_level: OnLevel = no_levels,
) -> Answer[Comparison]:
    """Compute the distance of two placed images, with its bounds and the exports that are asked for."""
    images, is_priced = _images(source, target, layout, options), options.mass_cost is not None
    if plan and weights and options.accuracy.mass_tol is None:  # then the plan is that of the weights' cells
        options = replace(options, accuracy=replace(options.accuracy, mass_tol=PLAN_MASS_TOL))
    backwards = layout.model == "discrete" and not (weights or gradient) and is_out_of_order(*images)
    images = images[::-1] if backwards else images

    with working_on(f"{source.name} and {target.name}", _kind(layout), threads, progress) as workers:
        posed, solution = _solved(
            images, layout, options, workers, progress, plan or is_priced, weights,
            lambda level: on_level(_with_raster(level, source)),
        )  # fmt: skip
        fields, best = _fields(source, target, layout, options, posed, solution, workers), solution.best
        moves = plans.cell_moves(posed, best, workers) if plan or is_priced else None
        if moves and is_priced:
            fields |= plans.fates(posed, moves, backwards=backwards)
        if moves and plan:
            parts = [
                part.reversed() if backwards else part for part in (moves, plans.staying(posed, *images))
            ]
            fields["plan"] = plans.whole_plan(parts, source.shape, target.shape)
        if weights:
            fields["weights"] = potentials.target_weights(posed, best, target.mass, workers)
        if gradient:
            fields["gradient"] = source.turn.undone_in(potentials.gradient(posed, best, source, workers))
    return answer_of(Comparison, input_notes(source, target, layout), fields)


def input_notes(source: Measure, target: Measure, layout: Layout) -> Messages:
    return (*dict.fromkeys(source.notes + target.notes), *layout.notes)


def pair_fields(source: Measure, target: Measure, layout: Layout) -> dict[str, Any]:
    """Return the fields of a `Comparison` that need no solve."""
    return {
        "model": layout.model,
        "units": layout.units,
        "source_shape": source.shape,
        "target_shape": target.shape,
        "source_mass": source.total,
        "target_mass": target.total,
    }


def distance_and_gradients(
    source: Measure, target: Measure, options: CompareOptions, threads: int = 1
) -> tuple[Comparison, Floats, Floats]:
    """Return the discrete distance, and its derivatives by the values of the source and of the target."""
    source, target, layout = place(source, target, options)
    with working_on(f"{source.name} and {target.name}", _kind(layout), threads, no_progress) as workers:
        posed, solution = _solved(
            _images(source, target, layout, options), layout, options, workers, no_progress
        )
        fields = _fields(source, target, layout, options, posed, solution, workers)
        by_source, by_target = (
            image.turn.undone_in(
                potentials.gradient(posed, solution.best, image, workers, is_source=is_source)
            )
            for image, is_source in ((source, True), (target, False))
        )
    return answer_of(Comparison, (), fields).result, by_source, by_target


def _kind(layout: Layout) -> str:
    """Return the kind of problem in `kernel_list.txt`. Volumes and the sphere share the kind "space"."""
    where = layout.target
    if isinstance(where, Geometry):
        return layout.model if len(where.pixel) == 2 else "space"
    return "space" if where.radius or where.points.shape[-1] == 3 else layout.model


def _images(source: Measure, target: Measure, layout: Layout, options: SolveOptions) -> list[Image]:
    sides = (source, layout.source), (target, layout.target)
    for image, where in sides:
        if isinstance(where, Geometry):
            sides_within = f"sides in one unit that differ by a factor of {MOST_STRETCH} at most"
            check_stretch(where.pixel, f"resample {image.name}, or give --pixel-size {sides_within}")
    if options.mass_cost is not None:
        _check_masses(source, target)
        _check_mass_cost(options.mass_cost, layout.cell)
    return [Image(image.mass, where, image.total if options.mass_cost else 1.0) for image, where in sides]


def _solved(
    images: list[Image], layout: Layout, options: SolveOptions, workers: Workers, progress: Progress,
    wants_plan: bool = False, wants_weights: bool = False, on_level: OnLevel = no_levels,
) -> tuple[Posed, Solution]:  # fmt: skip
    if layout.model == "discrete":
        posed = pose_points(images[0], images[1], layout.cell, options.mass_cost or math.inf, workers)
    else:
        posed = pose_density(
            images[0],
            images[1],
            min(options.accuracy.tol or AIMED_GAP, AIMED_GAP),
            options.accuracy.mass_tol or 1.0,
        )
    if not posed.problem:
        return posed, Solution(Record(0.0, 0.0, lambda: np.empty(0)), 0.0, None)
    cell, known, error = (
        length / posed.share for length in (layout.cell / posed.placement.length, posed.known, posed.error)
    )
    goal = Goal(
        posed.problem,
        options.accuracy,
        cell,
        known,
        error,
        wants_plan,
        wants_weights,
        options.method,
        trimmed=posed.trimmed,
    )
    return posed, solve(
        goal, workers, options.coarsen, progress, lambda level: on_level(in_user_terms(level, posed))
    )


def _with_raster(level: LevelReport, source: Measure) -> LevelReport:
    """A level between points has no raster of its own, and gets the source's shape."""
    return replace(level, raster=level.raster or source.shape)


def _fields(
    source: Measure, target: Measure, layout: Layout, options: SolveOptions, posed: Posed,
    solution: Solution, workers: Workers,
) -> dict[str, Any]:  # fmt: skip
    fields = result_fields(solution, posed, options.accuracy.tol, layout.cell)
    if not math.isfinite(fields["upper"]):
        raise InputError(
            "their distance overflows", "scale their values down", f"{source.name} and {target.name}"
        )
    return fields | {
        **pair_fields(source, target, layout),
        "levels": tuple(_with_raster(level, source) for level in fields["levels"]),
        "seconds": workers.seconds(),
        "mass_cost": options.mass_cost,
    }


def _check_mass_cost(cost: float, pixel: float) -> None:
    if not LEAST_MASS_COST <= cost / pixel <= MOST_MASS_COST:
        raise InputError(
            f"mass_cost (--mass-cost) is {cost / pixel:.3g} pixels",
            f"give a length from {LEAST_MASS_COST * pixel:.3g} to {MOST_MASS_COST * pixel:.3g} in these "
            "units",
        )


def _check_masses(source: Measure, target: Measure) -> None:
    """Refuse unscaled masses that count in different units, or that overflow."""
    if source.depth and target.depth and source.depth != target.depth:
        raise InputError(
            f"{source.name} has {source.depth} bits a sample and {target.name} has {target.depth}, so with "
            "--mass-cost their masses are on different scales",
            "save both at one depth, or as floats",
        )
    for image in (source, target):
        if not math.isfinite(image.total):
            raise InputError("its total mass overflows, which --mass-cost needs", "scale it down", image.name)
