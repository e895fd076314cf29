"""Names beside their sites, each where it hides the least."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from wassimg.output.figures.lettering import POINTS_PER_INCH, shortened, text_width
from wassimg.output.figures.partition_frame import Frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lengths are in typographic points, except for the widest name, in inches.
SIZE = 8
PADDING = 2
GAP = 2
WIDEST = 1.7
# Directions from a site to its name, with y down, the preferred ones first.
DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
# A name that other names would cover by more than this share is left out: none could be read.
MOST_COVERED = 0.08


def draw_names(
    axes: "Axes", frame: Frame, points: np.ndarray, diameters: np.ndarray, names: Sequence[str]
) -> None:
    """Label the sites, the largest first."""
    if not names:
        return
    places = frame.marked_places(points)
    centres = (places - frame.low) * frame.inches_per_pixel * POINTS_PER_INCH
    markers = shapely.buffer(shapely.points(centres), diameters / 2)
    panel = shapely.box(0, 0, *frame.size * POINTS_PER_INCH)
    taken = shapely.Polygon()
    for site in np.argsort(-diameters, kind="stable"):
        name = shortened(names[site], SIZE, WIDEST)
        if not name:
            continue
        half = np.array([text_width(name, SIZE) * POINTS_PER_INCH, SIZE]) / 2 + PADDING
        clearance = (diameters[site] / 2 + GAP) / np.hypot(*DIRECTIONS.T)
        offsets = DIRECTIONS * (half + clearance[:, None])
        boxes = shapely.box(*(centres[site] + offsets - half).T, *(centres[site] + offsets + half).T)
        covered = shapely.area(shapely.intersection(boxes, taken))
        hidden = shapely.area(shapely.intersection(boxes[:, None], markers)).sum(axis=1)
        outside = shapely.area(shapely.difference(boxes, panel))
        best = np.round(4 * covered + 4 * hidden + outside).argmin()
        if covered[best] > MOST_COVERED * boxes[best].area:
            continue
        taken = taken.union(boxes[best])
        axes.annotate(
            name,
            tuple(frame.to_axes(places[site])),
            tuple(offsets[best] * [1, -1]),
            textcoords="offset points",
            annotation_clip=False,
            size=SIZE,
            ha="center",
            va="center",
            zorder=4,
            bbox={"boxstyle": f"round,pad={PADDING / SIZE}", "fc": "white", "ec": "none", "alpha": 0.88},
        )
