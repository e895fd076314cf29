"""The picture of a comparison: both images, and how one becomes the other."""

from typing import TYPE_CHECKING

import numpy as np

from wassimg.output.figures.movement import draw_movement
from wassimg.output.figures.page import Page, panel_size
from wassimg.output.figures.palette import FAINT, MUTED
from wassimg.output.figures.rasters import draw_raster, reduced, shades
from wassimg.output.figures.rendering import DOTS_PER_INCH, encoded, figure_style
from wassimg.output.figures.text import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are in inches.
GAP = 0.2
TITLE_HEIGHT = 0.5
LEAST_TITLE_WIDTH = 2.0
TITLE_SIZE = 10
# From this ratio of width to height on, panels are stacked.
WIDE = 2.0


def comparison_figure(
    *,
    source: np.ndarray,
    target: np.ndarray,
    flow: np.ndarray,
    flow_spacing: float,
    source_name: str,
    target_name: str,
    caption: str,
    file_format: str,
) -> bytes:
    """Return a "png", "svg" or "pdf" file that shows both images and the movement between them.

    Each image has mass 1 and a longer side of 1, and their top left corners are together. From that
    corner, ``flow[row, column]`` is the flux to the right and down, at any scale, on square cells of
    side ``flow_spacing``.
    """
    with figure_style([source_name, target_name, caption]):
        box = np.maximum(_sides(source), _sides(target))
        page, panels, size = _three_panels(box, caption)
        room = max(size[0], LEAST_TITLE_WIDTH)
        images = ("source", source_name, source), ("target", target_name, target)
        for axes, (role, name, mass) in zip(panels, images, strict=False):
            shown = shades(reduced(mass, round(size.max() * DOTS_PER_INCH)), headroom=3)
            width, height = _sides(mass)
            draw_raster(axes, shown.values, (0, width, height, 0), "gray")
            _hatch_background(axes, box - (width, height))
            details = f"{role}, {mass.shape[1]} \N{MULTIPLICATION SIGN} {mass.shape[0]}"
            details += ", spots enlarged" if shown.spots_enlarged else ""
            _add_titles(axes, shortened(name, TITLE_SIZE, room), shortened(details, 8, room + GAP))
        legend = draw_movement(panels[2], source, target, flow, flow_spacing, box, size)
        _add_titles(panels[2], "Where the mass moves", "from source to target")
        page.add_legend(legend, under=panels[2] if size[0] > 3 else None)
        for axes in panels:
            axes.set(xlim=(0, box[0]), ylim=(box[1], 0), xticks=[], yticks=[])
        return encoded(page.figure, file_format)


def _sides(image: np.ndarray) -> np.ndarray:
    return np.array(image.shape[::-1]) / max(image.shape)


def _three_panels(box: np.ndarray, caption: str) -> tuple[Page, list["Axes"], np.ndarray]:
    width, height = box
    if width >= WIDE * height:
        size = panel_size(width, height, 7.0)
        step = TITLE_HEIGHT + size[1]
        page = Page(size[0], 3 * step, caption)
        return page, [page.add_panel(0, TITLE_HEIGHT + row * step, size) for row in range(3)], size
    size = panel_size(width, height, min(3.6 * max(1, height / width), 5.5))
    slot = max(size[0], LEAST_TITLE_WIDTH)
    page = Page(3 * slot + 2 * GAP, TITLE_HEIGHT + size[1], caption)
    lefts = (slot - size[0]) / 2 + np.arange(3) * (slot + GAP)
    return page, [page.add_panel(left, TITLE_HEIGHT, size) for left in lefts], size


def _hatch_background(axes: "Axes", uncovered: np.ndarray) -> None:
    """Mark what the image leaves free of its panel, which could pass for white pixels."""
    if uncovered.any():
        axes.patch.set(hatch="////", edgecolor=FAINT)


def _add_titles(axes: "Axes", title: str, details: str) -> None:
    axes.set_title(title, size=TITLE_SIZE, pad=17)
    axes.annotate(
        details, (0.5, 1), (0, 5), "axes fraction", "offset points", ha="center", size=8, color=MUTED
    )
