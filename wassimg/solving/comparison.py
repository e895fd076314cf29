"""Two densities to a Comparison."""

import math
from dataclasses import replace
from typing import Any

from wassimg.errors import InputError
from wassimg.measures import Density
from wassimg.options import PLAN_MASS_TOL, CompareOptions
from wassimg.placing import Layout, place
from wassimg.results import Comparison, Progress, no_progress
from wassimg.solving import plans, potentials
from wassimg.solving.common import check_stretch, result_fields, working_on
from wassimg.transport.goal import CLOSE, Goal
from wassimg.transport.posing import Image, is_out_of_order, pose
from wassimg.transport.record import Record
from wassimg.transport.solver import Solution, solve

LEAST_PRICE, MOST_PRICE = 1e-6, 1e9  # pixels; beyond these, rounding swamps the price or the moves

_NOTHING_MOVES = Solution(Record(0.0, 0.0), 0.0, 0.0, None)


def compare_densities(source: Density, target: Density, options: CompareOptions, **wishes: Any) -> Comparison:
    return compare_placed(*place(source, target, options), options, **wishes)


def compare_placed(
    source: Density,
    target: Density,
    layout: Layout,
    options: CompareOptions,
    *,
    threads: int | None = None,
    weights: bool = False,
    plan: bool = False,
    gradient: bool = False,
    progress: Progress = no_progress,
) -> Comparison:
    accuracy = options.accuracy
    discrete, priced = layout.model == "discrete", options.mass_cost is not None
    for image, grid in ((source, layout.source), (target, layout.target)):
        check_stretch(grid.pixel, f"{image.name} needs --pixel-size DX,DY, with both in one unit")
    if options.mass_cost is not None:
        _check_masses(source, target)
        _check_price(options.mass_cost, layout.cell)
    if plan and weights and accuracy.mass_tol is None:  # then the plan is that of the weights' cells
        accuracy = replace(accuracy, mass_tol=PLAN_MASS_TOL)
    notes = (*dict.fromkeys(source.notes + target.notes), *layout.notes)
    images = [
        Image(density.mass, geometry, density.total if priced else 1.0)
        for density, geometry in ((source, layout.source), (target, layout.target))
    ]

    with working_on(f"{source.name} and {target.name}", threads, progress) as workers:
        backwards = discrete and not (weights or gradient) and is_out_of_order(*images)
        posed = pose(
            *images[:: -1 if backwards else 1],
            discrete=discrete,
            price=options.mass_cost or math.inf,
            tol=min(accuracy.tol or CLOSE, CLOSE),
        )
        solution, pixel = _NOTHING_MOVES, layout.cell / posed.length
        if posed.problem:
            pixel, known, error = (length / posed.share for length in (pixel, posed.known, posed.error))
            goal = Goal(posed.problem, accuracy, pixel, known, error, plan or priced, wants_weights=weights)
            solution = solve(goal, workers, options.coarsen, progress)
        fields, best = result_fields(solution, posed, notes), solution.best
        fields["seconds"] = workers.seconds()
        moves = plans.pixel_moves(posed, best, workers, backwards=backwards) if plan or priced else None
        if moves and priced:
            fields |= plans.fates(posed, moves, backwards=backwards)
        if moves and plan:
            fields["plan"] = plans.whole_plan(moves, *images, cancelled=posed.cancelled)
        if weights:
            fields["weights"] = potentials.target_weights(posed, best, target.mass, workers)
        if gradient:
            slope = potentials.source_gradient(posed, best, source, workers)
            fields["gradient"] = source.by_value(slope)
    return Comparison(
        **fields,
        model=layout.model,
        units=layout.units,
        source_shape=source.shape,
        target_shape=target.shape,
        source_mass=source.total,
        target_mass=target.total,
        mass_cost=options.mass_cost,
    )


def _check_price(price: float, pixel: float) -> None:
    if not LEAST_PRICE <= price / pixel <= MOST_PRICE:
        raise InputError(
            f"mass_cost (--mass-cost) is {price / pixel:.3g} pixels; give a length from "
            f"{LEAST_PRICE * pixel:.3g} to {MOST_PRICE * pixel:.3g} in these units"
        )


def _check_masses(source: Density, target: Density) -> None:
    """Unscaled masses must count in the same unit."""
    if source.depth and target.depth and source.depth != target.depth:
        raise InputError(
            f"{source.name} has {source.depth} bits a sample and {target.name} has {target.depth}, so with "
            "--mass-cost their masses are on different scales; save both at one depth, or as floats"
        )
    for image in (source, target):
        if not math.isfinite(image.total):
            raise InputError(
                f"{image.name}: its total mass overflows, which --mass-cost needs; scale it down"
            )
