"""The picture of a comparison: both images, and how one becomes the other."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wassimg.measures import Measure
from wassimg.output.figures.lettering import printable, shortened
from wassimg.output.figures.movement import draw_fates, draw_movement
from wassimg.output.figures.rasters import SPOT_LEVEL, draw_raster, reduced, shades
from wassimg.output.figures.rendering import DOTS_PER_INCH, encoded, figure_style
from wassimg.output.figures.scene import Scene
from wassimg.output.figures.sheet import THINNEST, Page, panel_size
from wassimg.output.grids import full_level
from wassimg.output.palette import MUTED, NO_DATA
from wassimg.output.views import Layer, views_of
from wassimg.placing import Layout
from wassimg.results import Plan

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Masses = tuple[np.ndarray, np.ndarray]  # in the cells of the source, and of the target

# Lengths are in inches.
GAP = 0.45
SIDE_ROOM, BOTTOM_ROOM = 0.55, 0.22  # for the tick labels
NAME_ROOM = 0.2  # for the name of an axis
PROJECTION_SIDE = 3.2
TITLE_HEIGHT = 0.5
LEAST_TITLE_WIDTH = 2.0
TITLE_SIZE = 10
# From this ratio of width to height on, panels are stacked.
WIDE = 1.95
HEADROOM = 3
DARK = 0.2  # of white


def comparison_figure(
    *,
    source: Measure,
    target: Measure,
    layout: Layout,
    moves: tuple[Plan, Layout],
    caption: str,
    file_format: str,
    unmatched: Masses | None = None,
) -> bytes:
    """Return a "png", "svg" or "pdf" file that shows both images and the movement between them.

    The arrows show `moves`: a plan, and where its cells lie. With a mass cost the images are not scaled,
    and `unmatched` is what is destroyed of the source and created of the target.
    """
    before, after = (image.mass * image.total if unmatched else image.mass for image in (source, target))
    with figure_style([source.name, target.name, caption]):
        views = views_of(source, target, layout)
        scenes = [Scene(view.chart, *view.box) for view in views]
        page, rows, sizes = _panels([view.box[1] for view in views], 4 if unmatched else 3, caption)
        is_stacked = len(views) == 1 and _is_wide(scenes[0].box)
        legend: list[Artist] = []
        are_enlarged, longest = np.zeros(2, bool), 0.0
        all_layers = [view.layers(before, after) for view in views]
        power = 0.5 if all(_is_dark(layer) for layers in all_layers for layer in layers) else 1
        for view, scene, layers, panels, size in zip(views, scenes, all_layers, rows, sizes, strict=True):
            are_enlarged |= _draw_images(panels[:2], scene, layers, size, power, on_one_scale=bool(unmatched))
            legend += _ground_legend(scene, layers) if not any(layout.scattered) else []
            matched = view.layers(before - unmatched[0], after - unmatched[1]) if unmatched else layers
            entries, move = draw_movement(panels[2], scene, matched, view.flow(*moves), layout, size)
            legend, longest = legend + entries, max(longest, move)
            if unmatched:
                legend += draw_fates(panels[3], scene, view.layers(*unmatched), size)
            for axes in panels:
                labelled = axes is panels[-1] or not is_stacked, axes is panels[0] or is_stacked
                scene.mark_axes(axes, size, labelled, with_names=len(views) > 1)

        room = max(*(size[0] for size in sizes), LEAST_TITLE_WIDTH)
        for side, (role, image) in enumerate((("source", source), ("target", target))):
            details = f"{role}, {_extent(image, layout.scattered[side])}"
            details += ", summed in depth" if len(views) > 1 else ""
            details += ", square-root scale" if power < 1 else ""
            details += ", spots enlarged" if are_enlarged[side] else ""
            _add_titles(
                rows[0][side], shortened(image.name, TITLE_SIZE, room), shortened(details, 8, room + GAP)
            )
        _add_titles(rows[0][2], "Where the mass moves", _arrow_scale(longest, layout))
        if unmatched:
            _add_titles(rows[0][3], "What is left over", "destroyed or created")
        distinct = {entry.get_label(): entry for entry in legend}
        page.add_legend(list(distinct.values()), under=rows[-1][-1] if sizes[-1][0] > 3 else None)
        return encoded(page.figure, file_format)


def _arrow_scale(move: float, layout: Layout) -> str:
    """Say how far the mass at the longest arrow moves. An arrow's own length is chosen to be legible."""
    if not 0 < move < np.inf:
        return "from source to target"
    length, unit = (
        (move, layout.ruler.unit or "map units") if layout.units == "map" else (move / layout.cell, "pixels")
    )
    return f"longest arrow: a move of about {float(f'{length:.2g}'):g} {printable(unit)}"


def _draw_images(
    panels: Sequence["Axes"],
    scene: Scene,
    layers: tuple[Layer, Layer],
    size: np.ndarray,
    power: float,
    on_one_scale: bool,
) -> list[bool]:
    """Return for each image whether its spots were enlarged."""
    images, grids = [scene.placed(layer.shown) for layer in layers], []
    for layer, image in zip(layers, images, strict=True):
        grid = image.values if layer.has_discs else reduced(image.values, round(size.max() * DOTS_PER_INCH))
        grids.append(grid * (grid.size / image.size.prod()))
    # Unscaled images share one scale of mass per area, since it counts that one is dimmer.
    shared = max(full_level(grid, HEADROOM) for grid in grids) if on_one_scale else 0
    are_enlarged = []
    for axes, layer, image, grid in zip(panels, layers, images, grids, strict=True):
        shown = shades(grid, HEADROOM, 0 if layer.has_discs else 0.01, shared)
        # Where the data are sparse, a reduced or enlarged spot may lie on a gap.
        is_gap = layer.gaps(grid.shape) & (shown.values < SPOT_LEVEL)
        draw_raster(axes, np.where(is_gap, np.nan, shown.values**power), image.sides, "gray")
        axes.set_facecolor(NO_DATA)
        are_enlarged.append(shown.spots_enlarged)
    return are_enlarged


def _is_dark(layer: Layer) -> bool:
    """Whether a linear scale would hide half of the mass, as it does with rain."""
    values = layer.shown.values
    return bool(values[values < DARK * full_level(values, HEADROOM)].sum() > values.sum() / 2)


def _ground_legend(scene: Scene, layers: tuple[Layer, Layer]) -> list["Artist"]:
    from matplotlib.patches import Patch

    def fills_box(layer: Layer) -> bool:
        has_holes = layer.has_data is not None and not layer.has_data.all()
        return np.allclose(scene.placed(layer.shown).size, scene.box) and not has_holes

    return [] if all(map(fills_box, layers)) else [Patch(color=NO_DATA, label="no data")]


def _extent(image: Measure, is_scattered: bool) -> str:
    if is_scattered:
        return f"{image.mass.size:,} point{'s' * (image.mass.size > 1)}"
    return " \N{MULTIPLICATION SIGN} ".join(map(str, image.shape[::-1]))


def _is_wide(box: np.ndarray) -> bool:
    return bool(box[0] >= WIDE * box[1])


def _panels(
    boxes: Sequence[np.ndarray], count: int, caption: str
) -> tuple[Page, list[list["Axes"]], list[np.ndarray]]:
    """Return the page, that many panels for each view's box, and their size in inches."""
    width, height = boxes[0]
    if len(boxes) == 1 and _is_wide(boxes[0]):
        size = panel_size(width, height, 7.0)
        step = TITLE_HEIGHT + size[1]
        page = Page(size[0] + 2 * SIDE_ROOM, count * step + BOTTOM_ROOM, caption)
        return (
            page,
            [[page.add_panel(SIDE_ROOM, TITLE_HEIGHT + row * step, size) for row in range(count)]],
            [size],
        )
    if len(boxes) == 1:
        sizes, left, below = (
            [panel_size(width, height, min(3.6 * max(1, height / width), 5.5))],
            SIDE_ROOM,
            BOTTOM_ROOM,
        )
    else:  # the projections of a volume share one scale
        sizes = list(PROJECTION_SIDE * np.maximum(boxes / np.max(boxes), THINNEST))
        left, below = SIDE_ROOM + NAME_ROOM, BOTTOM_ROOM + 1.6 * NAME_ROOM
    slot = max(*(size[0] for size in sizes), LEAST_TITLE_WIDTH)
    tops = TITLE_HEIGHT + np.cumsum([0, *(size[1] + below for size in sizes)])
    page = Page(left + count * slot + (count - 1) * GAP, tops[-1], caption)
    lefts = left + np.arange(count) * (slot + GAP)
    rows = [
        [page.add_panel(x + (slot - size[0]) / 2, top, size) for x in lefts]
        for top, size in zip(tops, sizes, strict=False)
    ]
    return page, rows, sizes


def _add_titles(axes: "Axes", title: str, details: str) -> None:
    axes.set_title(title, size=TITLE_SIZE, pad=17)
    axes.annotate(
        details, (0.5, 1), (0, 5), "axes fraction", "offset points", ha="center", size=8, color=MUTED
    )
