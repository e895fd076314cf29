"""A field of flux as arrows that are few enough to read."""

from typing import TYPE_CHECKING

import numpy as np

from wassimg.output.figures.palette import INK
from wassimg.output.figures.scene import Placed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Inches between arrows.
PITCH = 0.26
# Weaker flux than this share of the strongest would only be clutter.
WEAKEST = 0.02
# A marker for the legend.
ARROW_OUTLINE = [(-10, 1), (3, 1), (2, 4), (10, 0), (2, -4), (3, -1), (-10, -1), (-10, 1)]


def draw_arrows(axes: "Axes", flow: Placed, box: np.ndarray, size: np.ndarray) -> None:
    """Draw the flow on axes that show a `box` of that width and height in `size` inches."""
    inches = size / box
    places, flux, pitch = _pooled(flow.values / abs(flow.values).max(), flow.corner, flow.pixel, box, inches)
    strength = np.hypot(*flux.T)
    shown = strength > WEAKEST * strength.max()
    if not shown.any():
        return
    # The root and the floor keep weak currents readable next to strong ones.
    lengths = pitch * (0.25 + 0.7 * np.sqrt(strength[shown] / strength.max()))
    directions = flux[shown] * inches
    arrows = directions * (lengths / np.hypot(*directions.T))[:, None] / inches
    axes.quiver(
        *places[shown].T,
        *arrows.T,
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="middle",
        units="inches",
        width=0.016,
        headwidth=4.2,
        headlength=4.6,
        headaxislength=4,
        minshaft=1.5,
        minlength=0,
        color=INK,
    )


def _pooled(
    flow: np.ndarray, corner: np.ndarray, spacing: np.ndarray, box: np.ndarray, inches: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the place and the flux of each block of cells that has any, and their pitch in inches."""
    cell = np.indices(flow.shape[:2])[::-1].reshape(2, -1).T
    # The last cells can reach beyond the images.
    centres = (np.clip(corner + cell * spacing, 0, box) + np.clip(corner + (cell + 1) * spacing, 0, box)) / 2
    cells_per_block = np.maximum(np.round(PITCH / (spacing * inches)), 1).astype(np.intp)
    column, row = (cell // cells_per_block).T
    block = row * flow.shape[1] + column
    flux = flow.reshape(-1, 2)
    strength = np.hypot(*flux.T)
    sums = np.column_stack([np.bincount(block, part) for part in (strength, *flux.T, *centres.T * strength)])
    sums = sums[sums[:, 0] > 0]
    # At its block's centre of flux, an arrow follows a narrow stream instead of standing beside it.
    places = sums[:, 3:] / sums[:, :1]
    return places, sums[:, 1:3], min((cells_per_block * spacing * inches).min(), 2 * PITCH)
