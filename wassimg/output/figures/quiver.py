"""The arrows of a flow, drawn by matplotlib."""

from typing import TYPE_CHECKING

import numpy as np

from wassimg.output.grids import Placed
from wassimg.output.palette import INK
from wassimg.output.views.flow import arrows_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Inches between arrows.
PITCH = 0.26
# Weaker flux than this share of the strongest would only be clutter.
WEAKEST = 0.02
# A small movement looks small, but a figure must still show its direction. So arrows shrink only below this
# prominence, and at most to this share of their size.
FULL, SMALLEST = 0.25, 0.5
# A marker for the legend.
ARROW_OUTLINE = [(-10, 1), (3, 1), (2, 4), (10, 0), (2, -4), (3, -1), (-10, -1), (-10, 1)]


def draw_arrows(
    axes: "Axes", flow: Placed, box: np.ndarray, size: np.ndarray, prominence: float
) -> np.ndarray:
    """Draw the flow on axes that show a `box` of that width and height in `size` inches.

    Return the place of the longest arrow in that box, as one row, or as none if there is no arrow.
    """
    arrows = arrows_of(flow, box, size, PITCH, WEAKEST)
    scale = np.clip((prominence / FULL) ** 0.25, SMALLEST, 1)
    places, shafts = (
        inches.view(float).reshape(-1, 2) * box / size
        for inches in (arrows.centres, arrows.directions * arrows.lengths() * scale)
    )
    axes.quiver(
        *places.T,
        *shafts.T,
        angles="xy",
        scale_units="xy",
        scale=1,
        pivot="middle",
        units="inches",
        width=0.016 * scale,
        headwidth=4.2,
        headlength=4.6,
        headaxislength=4,
        minshaft=1.5,
        minlength=0,
        color=INK,
        alpha=scale,
    )
    return places[np.argsort(arrows.strengths)[-1:]]
