"""The picture of a comparison: both images, and how one becomes the other."""

from typing import TYPE_CHECKING

import numpy as np

from wassimg.measures import Geometry
from wassimg.output.figures.movement import draw_movement
from wassimg.output.figures.page import Page, panel_size
from wassimg.output.figures.palette import FAINT, MUTED
from wassimg.output.figures.rasters import draw_raster, reduced, shades
from wassimg.output.figures.rendering import DOTS_PER_INCH, encoded, figure_style
from wassimg.output.figures.scene import Scene
from wassimg.output.figures.text import shortened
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
) -> bytes:
    """Return a "png", "svg" or "pdf" file that shows both images and the movement between them.

    Each image has mass 1, and lies where the layout puts it. ``flow[row, column]`` is the flux to the
    right and down, at any scale, on the grid that ``cells`` places in the same plane.
    """
    with figure_style([source_name, target_name, caption]):
        scene = Scene.of(source, target, layout, flow, cells)
        page, panels, size = _three_panels(scene.box, caption)
        room = max(size[0], LEAST_TITLE_WIDTH)
        images = ("source", source_name, scene.source), ("target", target_name, scene.target)
        for axes, (role, name, image) in zip(panels, images, strict=False):
            shown = shades(reduced(image.values, round(size.max() * DOTS_PER_INCH)), headroom=3)
            draw_raster(axes, shown.values, image.sides, "gray")
            if not np.allclose(image.size, scene.box):  # what is left free could pass for white pixels
                axes.patch.set(hatch="////", edgecolor=FAINT)
            details = "{}, {} \N{MULTIPLICATION SIGN} {}".format(role, *image.values.shape[::-1])
            details += ", spots enlarged" if shown.spots_enlarged else ""
            _add_titles(axes, shortened(name, TITLE_SIZE, room), shortened(details, 8, room + GAP))
        legend = draw_movement(panels[2], scene, size)
        _add_titles(panels[2], "Where the mass moves", "from source to target")
        page.add_legend(legend, under=panels[2] if size[0] > 3 else None)
        is_stacked = _is_wide(scene.box)
        for index, axes in enumerate(panels):
            scene.mark_axes(axes, size, labelled=(index == 2 or not is_stacked, index == 0 or is_stacked))
        return encoded(page.figure, file_format)


def _is_wide(box: np.ndarray) -> bool:
    return bool(box[0] >= WIDE * box[1])


def _three_panels(box: np.ndarray, caption: str) -> tuple[Page, list["Axes"], np.ndarray]:
    width, height = box
    if _is_wide(box):
        size = panel_size(width, height, 7.0)
        step = TITLE_HEIGHT + size[1]
        page = Page(size[0] + 2 * SIDE_ROOM, 3 * step + BOTTOM_ROOM, caption)
        return page, [page.add_panel(SIDE_ROOM, TITLE_HEIGHT + row * step, size) for row in range(3)], size
    size = panel_size(width, height, min(3.6 * max(1, height / width), 5.5))
    slot = max(size[0], LEAST_TITLE_WIDTH)
    page = Page(SIDE_ROOM + 3 * slot + 2 * GAP, TITLE_HEIGHT + size[1] + BOTTOM_ROOM, caption)
    lefts = SIDE_ROOM + (slot - size[0]) / 2 + np.arange(3) * (slot + GAP)
    return page, [page.add_panel(left, TITLE_HEIGHT, size) for left in lefts], size


def _add_titles(axes: "Axes", title: str, details: str) -> None:
    axes.set_title(title, size=TITLE_SIZE, pad=17)
    axes.annotate(
        details, (0.5, 1), (0, 5), "axes fraction", "offset points", ha="center", size=8, color=MUTED
    )
