"""The panels that show where mass leaves, arrives and flows, and where it is destroyed and created."""

import math
from typing import TYPE_CHECKING

import numpy as np

from wassimg.output.figures.quiver import ARROW_OUTLINE, PITCH, draw_arrows
from wassimg.output.figures.rasters import draw_raster, shades
from wassimg.output.figures.scene import Scene
from wassimg.output.grids import Placed, covering, full_level, rebinned
from wassimg.output.palette import (
    ARRIVES,
    CHANGE_RAMP,
    CREATED,
    DESTROYED,
    FATE_RAMP,
    INK,
    LEAVES,
    LOCAL_CHANGE,
    MUTED,
    colour_map,
)
from wassimg.output.views import Layer
from wassimg.output.views.change import change_between
from wassimg.output.views.flow import mean_move, prominence
from wassimg.placing import Layout

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Cells a side, were the panel square. Finer texture would compete with the arrows.
RESOLUTION = 128
# A change below this share of the fullest cell is rounding error, even in single precision.
ROUNDING = 1e-6
FAINT = 0.1  # of the dimmer image's brightness; a smaller change does not get the full colour
DUST = 1e-12  # of the fullest cell; what sharing mass out by area leaves in empty ones
# As a share of the longer side: enough to show around an arrow.
SPOT_RADIUS = 0.022


def draw_movement(
    axes: "Axes", scene: Scene, layers: tuple[Layer, Layer], flow: Placed, layout: Layout, size: np.ndarray
) -> tuple[list["Artist"], float]:
    """Draw into axes of `size` inches. Return the legend's entries, and the longest arrow's move or 0."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch, Rectangle

    before, after = _on_one_grid(scene, layers)
    box, change = scene.box, np.where(abs(after - before) > ROUNDING * before.max(), after - before, 0)
    images = [scene.placed(layer.mass) for layer in layers]
    local = change_between(images[0], images[1], layout.alignment)
    legend: list[Artist] = []
    move = 0.0
    if local and local.larger_boxes:
        draw_raster(axes, local.shades.values, local.shades.sides, colour_map(CHANGE_RAMP), lowest=-1)
        for low, high in local.larger_boxes:
            axes.add_patch(Rectangle(tuple(low), *(high - low), fill=False, color=LOCAL_CHANGE, zorder=3))
        legend.append(Patch(fill=False, color=LOCAL_CHANGE, label="local change"))
    else:
        bright = min(full_level(image, 1) for image in (before, after))
        colours = _signed_shades(change, FAINT * bright)
        draw_raster(axes, colours, (0, box[0], box[1], 0), colour_map(CHANGE_RAMP), lowest=-1)
    if change.any():
        legend += [Patch(color=LEAVES, label="mass leaves"), Patch(color=ARRIVES, label="mass arrives")]
    if flow.values.any():
        masses = [layer.mass for layer in layers]
        share = prominence(flow, masses, scene.size, layout.cell)
        for longest in draw_arrows(axes, scene.placed(flow), box, size, share):
            move = mean_move(flow, masses, longest * scene.size.max(), PITCH / 2 * scene.size / size)
        legend.append(Line2D([], [], ls="", marker=ARROW_OUTLINE, ms=12, mew=0, color=INK, label="flow"))
    if not legend:
        # Images can differ in detail that is finer than both grids.
        source, target = (layer.mass for layer in layers)
        are_equal = source.geometry == target.geometry and np.array_equal(source.values, target.values)
        _write_across(axes, "Nothing moves" if are_equal else "No visible movement in this view", box, size)
    return legend, move


def draw_fates(axes: "Axes", scene: Scene, layers: tuple[Layer, Layer], size: np.ndarray) -> list["Artist"]:
    """The layers are what is destroyed and what is created. Return the legend's entries."""
    from matplotlib.patches import Patch

    box, (destroyed, created) = scene.box, _on_one_grid(scene, layers)
    change = np.where(created > destroyed, created, -destroyed)  # within a cell they need not cancel
    draw_raster(axes, _signed_shades(change), (0, box[0], box[1], 0), colour_map(FATE_RAMP), lowest=-1)
    if not change.any():
        _write_across(axes, "None", box, size)
    fates = (destroyed, DESTROYED, "destroyed"), (created, CREATED, "created")
    return [Patch(color=colour, label=label) for mass, colour, label in fates if mass.any()]


def _write_across(axes: "Axes", note: str, box: np.ndarray, size: np.ndarray) -> None:
    turn = 90 if size[0] < 2.5 else 0
    axes.text(box[0] / 2, box[1] / 2, note, ha="center", va="center", size=12, color=MUTED, rotation=turn)


def _signed_shades(change: np.ndarray, least_full: float = 0) -> np.ndarray:
    """Scale gains and losses apart: where a spot spreads out, one scale would show only the spot."""
    gain, loss = (shades(np.maximum(part, 0), 1.5, SPOT_RADIUS, least_full) for part in (change, -change))
    # An enlarged spot lies on top of an even wash.
    gain_on_top = gain.values * (1 + gain.spots_enlarged) > loss.values * (1 + loss.spots_enlarged)
    return np.where(gain_on_top, gain.values, -loss.values)


def _on_one_grid(scene: Scene, layers: tuple[Layer, Layer]) -> tuple[np.ndarray, np.ndarray]:
    """Return the source and the target, on one grid that covers the box."""
    source, target = (scene.placed(layer.mass) for layer in layers)
    if any(layer.has_discs for layer in layers):
        return source.values, target.values
    counts = scene.box * RESOLUTION / math.sqrt(max(scene.box.min(), 0.25))
    if np.allclose(source.geometry.pixel, target.geometry.pixel, atol=0):
        counts = np.minimum(counts, scene.box / source.geometry.pixel)
    counts = np.maximum(np.rint(counts), 1).astype(int)
    cells = covering(np.zeros(2), scene.box, counts)
    before, after = (rebinned(image, cells, counts) for image in (source, target))
    return before * (before > DUST * before.max()), after * (after > DUST * after.max())
