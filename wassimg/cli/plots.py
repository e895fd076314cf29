"""What `compare --plot` writes: the little solving that each picture needs, and then its drawing."""

import numpy as np

from wassimg.measures import Density, Floats
from wassimg.options import Accuracy, CompareOptions
from wassimg.output import reports
from wassimg.output.animation import animation_file, set_stage
from wassimg.output.grids import Placed
from wassimg.placing import Layout
from wassimg.results import Comparison
from wassimg.solving.comparison import compare_densities

ANIMATION_TOL = 0.05  # the eye does not tell such a plan from the best
DUST = 1e-9  # of the fullest pixel; what a plan leaves over by rounding


def figure(source: Density, target: Density, layout: Layout, result: Comparison, suffix: str) -> bytes:
    """Where mass has a price, the result must have its plan."""
    from wassimg.output.figures import comparison_figure
    from wassimg.solving.arrows import flow_arrows, plan_arrows

    if result.mass_cost is not None and (plan := result.plan):
        before, after = source.mass * source.total, target.mass * target.total
        flow, cells = plan_arrows(source, target, layout, plan)
        unmatched = _left_over(before, plan.source, plan.mass), _left_over(after, plan.target, plan.mass)
    else:
        before, after, unmatched = source.mass, target.mass, None
        flow, cells = flow_arrows(source, target, layout)
    return comparison_figure(
        source=before,
        target=after,
        layout=layout,
        flow=flow,
        cells=cells,
        source_name=source.name,
        target_name=target.name,
        caption=reports.caption(result, f"{result.model.capitalize()} distance", layout.ruler.unit),
        file_format=suffix[1:],
        unmatched=unmatched,
    )


def animation(
    source: Density,
    target: Density,
    layout: Layout,
    options: CompareOptions,
    threads: int | None,
    suffix: str,
) -> bytes:
    """The plan is solved anew between the images as the frames show them, so its size is bounded."""
    stage = set_stage(Placed(source.mass, layout.source), Placed(target.mass, layout.target))
    first, second = (
        Density(grid / (grid.sum() or 1), image.total if options.mass_cost else 1.0, image.name)
        for grid, image in ((stage.before, source), (stage.after, target))
    )
    accuracy = Accuracy(ANIMATION_TOL, None, options.accuracy.time_limit)
    on_stage = CompareOptions(
        "discrete",
        "map",
        "blocks",
        accuracy,
        options.reading,
        stage.cell,
        "pixels",
        mass_cost=options.mass_cost,
    )
    plan = compare_densities(first, second, on_stage, threads=threads, plan=True).plan
    assert plan
    stage = stage._replace(before=first.mass * first.total, after=second.mass * second.total)
    return animation_file(
        stage, plan, suffix, one_scale=options.mass_cost is not None, dark_is_mass=options.reading.invert
    )


def _left_over(mass: Floats, pixels: np.ndarray, planned: Floats) -> Floats:
    rest = mass - np.bincount(pixels @ (mass.shape[1], 1), planned, mass.size).reshape(mass.shape)
    return np.where(rest > DUST * mass.max(), rest, 0)
