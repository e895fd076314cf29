"""The picture of a comparison: both images, and how one becomes the other."""

from typing import TYPE_CHECKING

import numpy as np

from wassimg.measures import Geometry
from wassimg.output.figures.movement import draw_fates, draw_movement
from wassimg.output.figures.page import Page, panel_size
from wassimg.output.figures.palette import FAINT, MUTED
from wassimg.output.figures.rasters import draw_raster, reduced, shades
from wassimg.output.figures.rendering import DOTS_PER_INCH, encoded, figure_style
from wassimg.output.figures.scene import Scene
from wassimg.output.figures.text import shortened
from wassimg.output.grids import full_level
from wassimg.placing import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are in inches.
GAP = 0.45
SIDE_ROOM, BOTTOM_ROOM = 0.55, 0.22  # for the tick labels
TITLE_HEIGHT = 0.5
LEAST_TITLE_WIDTH = 2.0
TITLE_SIZE = 10
# From this ratio of width to height on, panels are stacked.
WIDE = 2.0
HEADROOM = 3


def comparison_figure(
    *,
    source: np.ndarray,
    target: np.ndarray,
    layout: Layout,
    flow: np.ndarray,
    cells: Geometry,
    source_name: str,
    target_name: str,
    caption: str,
    file_format: str,
    unmatched: tuple[np.ndarray, np.ndarray] | None = None,
) -> bytes:
    """Return a "png", "svg" or "pdf" file that shows both images and the movement between them.

    Each image has mass 1, and lies where the layout puts it. ``flow[row, column]`` is the flux to the
    right and down, at any scale, on the grid that ``cells`` places in the same plane.
    Where mass has a price, the images are not scaled, and ``unmatched`` is what is destroyed of the source
    and created of the target.
    """
    with figure_style([source_name, target_name, caption]):
        scene = Scene.of(source, target, layout, flow, cells)
        page, panels, size = _panels(scene.box, 4 if unmatched else 3, caption)
        room = max(size[0], LEAST_TITLE_WIDTH)
        images = ("source", source_name, scene.source), ("target", target_name, scene.target)
        grids = [reduced(image.values, round(size.max() * DOTS_PER_INCH)) for _, _, image in images]
        grids = [
            grid * (grid.size / image.size.prod()) for grid, (_, _, image) in zip(grids, images, strict=True)
        ]
        # Unscaled images share one scale of mass per area, since it counts that one is dimmer.
        shared = max(full_level(grid, HEADROOM) for grid in grids) if unmatched else 0
        for axes, grid, (role, name, image) in zip(panels, grids, images, strict=False):
            shown = shades(grid, HEADROOM, least_full=shared)
            draw_raster(axes, shown.values, image.sides, "gray")
            if not np.allclose(image.size, scene.box):  # what is left free could pass for white pixels
                axes.patch.set(hatch="////", edgecolor=FAINT)
            details = "{}, {} \N{MULTIPLICATION SIGN} {}".format(role, *image.values.shape[::-1])
            details += ", spots enlarged" if shown.spots_enlarged else ""
            _add_titles(axes, shortened(name, TITLE_SIZE, room), shortened(details, 8, room + GAP))
        matched = scene.showing(source - unmatched[0], target - unmatched[1]) if unmatched else scene
        legend = draw_movement(panels[2], matched, size)
        _add_titles(panels[2], "Where the mass moves", "from source to target")
        if unmatched:
            legend += draw_fates(panels[3], scene.showing(*unmatched), size)
            _add_titles(panels[3], "What is left over", "destroyed or created")
        page.add_legend(legend, under=panels[-1] if size[0] > 3 else None)
        is_stacked = _is_wide(scene.box)
        for axes in panels:
            labelled = axes is panels[-1] or not is_stacked, axes is panels[0] or is_stacked
            scene.mark_axes(axes, size, labelled)
        return encoded(page.figure, file_format)


def _is_wide(box: np.ndarray) -> bool:
    return bool(box[0] >= WIDE * box[1])


def _panels(box: np.ndarray, count: int, caption: str) -> tuple[Page, list["Axes"], np.ndarray]:
    width, height = box
    if _is_wide(box):
        size = panel_size(width, height, 7.0)
        step = TITLE_HEIGHT + size[1]
        page = Page(size[0] + 2 * SIDE_ROOM, count * step + BOTTOM_ROOM, caption)
        return (
            page,
            [page.add_panel(SIDE_ROOM, TITLE_HEIGHT + row * step, size) for row in range(count)],
            size,
        )
    size = panel_size(width, height, min(3.6 * max(1, height / width), 5.5))
    slot = max(size[0], LEAST_TITLE_WIDTH)
    page = Page(SIDE_ROOM + count * slot + (count - 1) * GAP, TITLE_HEIGHT + size[1] + BOTTOM_ROOM, caption)
    lefts = SIDE_ROOM + (slot - size[0]) / 2 + np.arange(count) * (slot + GAP)
    return page, [page.add_panel(left, TITLE_HEIGHT, size) for left in lefts], size


def _add_titles(axes: "Axes", title: str, details: str) -> None:
    axes.set_title(title, size=TITLE_SIZE, pad=17)
    axes.annotate(
        details, (0.5, 1), (0, 5), "axes fraction", "offset points", ha="center", size=8, color=MUTED
    )
