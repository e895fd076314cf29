"""What `compare --plot` writes: the little solving that each picture needs, and then its drawing."""

import numpy as np

from wassimg.cli import flags
from wassimg.errors import InputError
from wassimg.measures import Floats, Geometry, Measure
from wassimg.options import Accuracy, CompareOptions, SolveOptions
from wassimg.output import reports
from wassimg.output.animation import animation_file, set_stage
from wassimg.output.views import views_of
from wassimg.output.views.charts import LongitudeChart, charts_for, dimensions_of
from wassimg.placing import Layout
from wassimg.results import Comparison, Plan

FLOW_CELLS = 64  # a side, for the plan behind the arrows
LOOSEST_TOL, TIGHTEST_TOL = 0.05, 5e-5  # for the plan of an animation
DUST = 1e-9  # of the fullest pixel; what a plan leaves over by rounding


def check(source: Measure, layout: Layout, suffix: str) -> None:
    """Refuse a picture that cannot be made, before any time is spent on solving."""
    if suffix not in flags.ANIMATIONS:
        return
    remedy = "--plot with a .png, .svg or .pdf file shows the flow"
    if dimensions_of(layout) == 3:
        raise InputError("data in three dimensions cannot be animated", remedy, source.name)
    [chart] = charts_for(layout)
    if isinstance(chart, LongitudeChart) and chart.span > 180:
        raise InputError(
            "a map of more than 180 degrees of longitude cannot be animated, since mass may move around "
            "its back",
            remedy,
            source.name,
        )


def figure(source: Measure, target: Measure, layout: Layout, result: Comparison, suffix: str) -> bytes:
    """Draw both images and the flow. With a mass cost, the result must have its plan."""
    from wassimg.output.figures import comparison_figure
    from wassimg.solving.coarse_plan import coarse_plan

    before, after, unmatched = source.mass, target.mass, None
    if result.mass_cost is not None and (plan := result.plan):
        before, after = _planned(plan.source, plan.mass, source), _planned(plan.target, plan.mass, target)
        unmatched = _left_over(source, before), _left_over(target, after)
    return comparison_figure(
        source=source,
        target=target,
        layout=layout,
        moves=coarse_plan(before, after, layout, None, FLOW_CELLS),
        caption=reports.caption(result, f"{result.model.capitalize()} distance", layout.ruler.unit),
        file_format=suffix[1:],
        unmatched=unmatched,
    )


def animation(
    source: Measure,
    target: Measure,
    layout: Layout,
    options: CompareOptions,
    threads: int | None,
    suffix: str,
) -> bytes:
    """Animate the movement, by a plan of its own between the images at the size of the frames."""
    from wassimg.solving.comparison import compare_placed

    [view] = views_of(source, target, layout)
    stage = set_stage(*(layer.mass for layer in view.layers(source.mass, target.mass)))
    first, second = (
        Measure(grid / (grid.sum() or 1), image.total if options.mass_cost else 1.0, image.name)
        for grid, image in ((stage.before, source), (stage.after, target))
    )
    cells = Layout(Geometry(stage.cell), Geometry(stage.cell), "map", model="discrete", cell=min(stage.cell))

    def solved(tol: float) -> Plan:
        accuracy = Accuracy(tol, None, options.accuracy.time_limit)
        on_stage = SolveOptions(accuracy=accuracy, mass_cost=options.mass_cost)
        plan = compare_placed(first, second, cells, on_stage, threads=threads, plan=True).result.plan
        assert plan
        return plan

    plan = solved(LOOSEST_TOL)
    if (tol := _smooth_tol(plan)) < LOOSEST_TOL:
        plan = solved(tol)
    stage = stage._replace(before=first.mass * first.total, after=second.mass * second.total)
    return animation_file(
        stage, plan, suffix, one_scale=options.mass_cost is not None, dark_is_mass=options.reading.invert
    )


def _smooth_tol(rough: Plan) -> float:
    """Over long distances, a plan that is nearly optimal still moves whole blocks, and the eye sees them.

    The gap that one cell's detour leaves falls a little faster than the length of the moves.
    """
    length = rough.mass @ np.hypot(*(rough.target - rough.source).T) / (rough.mass.sum() or 1)
    return max(0.5 * max(length, 1) ** -1.5, TIGHTEST_TOL)


def _planned(cells: np.ndarray, mass: Floats, image: Measure) -> Floats:
    """How much of each cell's mass a plan moves or keeps."""
    planned = np.zeros(image.shape)
    np.add.at(planned, tuple(cells.T), mass)
    return planned


def _left_over(image: Measure, planned: Floats) -> Floats:
    mass = image.mass * image.total
    return np.where(mass - planned > DUST * mass.max(), mass - planned, 0)
