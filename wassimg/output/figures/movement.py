"""The panel that shows where mass leaves, where it arrives and which way it flows."""

from typing import TYPE_CHECKING

import numpy as np

from wassimg.output.figures.arrows import ARROW_OUTLINE, draw_arrows
from wassimg.output.figures.palette import ARRIVES, CHANGE_RAMP, INK, LEAVES, MUTED, colour_map
from wassimg.output.figures.rasters import draw_raster, rebinned, shades

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Cells along the longer side. Finer texture would compete with the arrows.
RESOLUTION = 128
# A change below this share of the fullest cell is rounding error, even in single precision.
ROUNDING = 1e-6
# As a share of the longer side: enough to show around an arrow.
SPOT_RADIUS = 0.022


def draw_movement(
    axes: "Axes",
    source: np.ndarray,
    target: np.ndarray,
    flow: np.ndarray,
    flow_spacing: float,
    box: np.ndarray,
    size: np.ndarray,
) -> list["Artist"]:
    """Draw into a `box` of that width and height, shown in `size` inches. Return the legend's entries."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    change = _net_change(source, target, box)
    draw_raster(axes, _signed_shades(change), (0, box[0], box[1], 0), colour_map(CHANGE_RAMP), lowest=-1)
    legend: list[Artist] = []
    if change.any():
        legend += [Patch(color=LEAVES, label="mass leaves"), Patch(color=ARRIVES, label="mass arrives")]
    if flow.any():
        draw_arrows(axes, flow, flow_spacing, box, size)
        legend.append(Line2D([], [], ls="", marker=ARROW_OUTLINE, ms=12, mew=0, color=INK, label="flow"))
    if not legend:
        # Images can differ in detail that is finer than both grids.
        note = "Nothing moves" if np.array_equal(source, target) else "Nothing moves at this scale"
        turn = 90 if size[0] < 2.5 else 0
        axes.text(box[0] / 2, box[1] / 2, note, ha="center", va="center", size=12, color=MUTED, rotation=turn)
    return legend


def _signed_shades(change: np.ndarray) -> np.ndarray:
    """Scale gains and losses apart: where a spot spreads out, one scale would show only the spot."""
    gain, loss = (shades(np.maximum(part, 0), 1.5, SPOT_RADIUS) for part in (change, -change))
    # An enlarged spot lies on top of an even wash.
    gain_on_top = gain.values * (1 + gain.spots_enlarged) > loss.values * (1 + loss.spots_enlarged)
    return np.where(gain_on_top, gain.values, -loss.values)


def _net_change(source: np.ndarray, target: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Return the target less the source, on one grid that covers the box."""
    side = max(source.shape)
    resolution = min(side, RESOLUTION) if side == max(target.shape) else RESOLUTION
    columns, rows = (max(1, round(length * resolution)) for length in box)
    before, after = (
        rebinned(mass, (rows, columns), tuple(box[::-1] * max(mass.shape) / mass.shape))
        for mass in (source, target)
    )
    change = after - before
    return np.where(abs(change) > ROUNDING * before.max(), change, 0)
