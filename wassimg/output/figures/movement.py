"""The panels that show where mass leaves, arrives and flows, and where it is destroyed and created."""

from typing import TYPE_CHECKING

import numpy as np

from wassimg.output.figures.arrows import ARROW_OUTLINE, draw_arrows
from wassimg.output.figures.palette import (
    ARRIVES,
    CHANGE_RAMP,
    CREATED,
    DESTROYED,
    FATE_RAMP,
    INK,
    LEAVES,
    MUTED,
    colour_map,
)
from wassimg.output.figures.rasters import draw_raster, rebinned, shades
from wassimg.output.figures.scene import Scene

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Cells along the longer side. Finer texture would compete with the arrows.
RESOLUTION = 128
# A change below this share of the fullest cell is rounding error, even in single precision.
ROUNDING = 1e-6
# As a share of the longer side: enough to show around an arrow.
SPOT_RADIUS = 0.022


def draw_movement(axes: "Axes", scene: Scene, size: np.ndarray) -> list["Artist"]:
    """Draw into axes of `size` inches. Return the legend's entries."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    before, after = _on_one_grid(scene)
    box, change = scene.box, np.where(abs(after - before) > ROUNDING * before.max(), after - before, 0)
    draw_raster(axes, _signed_shades(change), (0, box[0], box[1], 0), colour_map(CHANGE_RAMP), lowest=-1)
    legend: list[Artist] = []
    if change.any():
        legend += [Patch(color=LEAVES, label="mass leaves"), Patch(color=ARRIVES, label="mass arrives")]
    if scene.flow.values.any():
        draw_arrows(axes, scene.flow, box, size)
        legend.append(Line2D([], [], ls="", marker=ARROW_OUTLINE, ms=12, mew=0, color=INK, label="flow"))
    if not legend:
        # Images can differ in detail that is finer than both grids.
        are_equal = all(map(np.array_equal, scene.source, scene.target))
        note = "Nothing moves" if are_equal else "Nothing moves at this scale"
        _write_across(axes, note, box, size)
    return legend


def draw_fates(axes: "Axes", scene: Scene, size: np.ndarray) -> list["Artist"]:
    """The scene's source is what is destroyed, and its target what is created. Return legend entries."""
    from matplotlib.patches import Patch

    box, (destroyed, created) = scene.box, _on_one_grid(scene)
    change = np.where(created > destroyed, created, -destroyed)  # within a cell they need not cancel
    draw_raster(axes, _signed_shades(change), (0, box[0], box[1], 0), colour_map(FATE_RAMP), lowest=-1)
    if not change.any():
        _write_across(axes, "None", box, size)
    fates = (destroyed, DESTROYED, "destroyed"), (created, CREATED, "created")
    return [Patch(color=colour, label=label) for mass, colour, label in fates if mass.any()]


def _write_across(axes: "Axes", note: str, box: np.ndarray, size: np.ndarray) -> None:
    turn = 90 if size[0] < 2.5 else 0
    axes.text(box[0] / 2, box[1] / 2, note, ha="center", va="center", size=12, color=MUTED, rotation=turn)


def _signed_shades(change: np.ndarray) -> np.ndarray:
    """Scale gains and losses apart: where a spot spreads out, one scale would show only the spot."""
    gain, loss = (shades(np.maximum(part, 0), 1.5, SPOT_RADIUS) for part in (change, -change))
    # An enlarged spot lies on top of an even wash.
    gain_on_top = gain.values * (1 + gain.spots_enlarged) > loss.values * (1 + loss.spots_enlarged)
    return np.where(gain_on_top, gain.values, -loss.values)


def _on_one_grid(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """Return the source and the target, on one grid that covers the box."""
    counts = scene.box * RESOLUTION
    if np.allclose(scene.source.pixel, scene.target.pixel, atol=0):
        counts = np.minimum(counts, scene.box / scene.source.pixel)
    columns, rows = (max(1, round(count)) for count in counts)
    before, after = (
        rebinned(
            image.values,
            (rows, columns),
            tuple(scene.box / image.size)[::-1],
            tuple(-image.corner / image.size)[::-1],
        )
        for image in (scene.source, scene.target)
    )
    return before, after
