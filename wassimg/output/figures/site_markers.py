"""Sites as discs whose area is their capacity."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from wassimg.output.figures.lettering import POINTS_PER_INCH
from wassimg.output.figures.partition_frame import Frame
from wassimg.output.palette import INK, SITE

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# Diameters in typographic points.
LARGEST = 22.0
SMALLEST_MEAN, LARGEST_MEAN = 0.8, 12.0
CROWD = 40  # sites


def marker_diameters(frame: Frame, points: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Return diameters in points that leave room for the cells, with a floor that keeps all visible."""
    places = points * frame.inches_per_pixel * POINTS_PER_INCH
    # Many sites may crowd in a small part of the image. A few are told apart by their sizes.
    neighbour = np.median(KDTree(places).query(places, [2])[0]) if len(places) > CROWD else np.inf
    room = min(0.22 * frame.site_spacing(len(masses)), 0.5 * neighbour)
    typical = np.clip(room, SMALLEST_MEAN, LARGEST_MEAN)
    relative = np.sqrt(masses / masses.mean())
    return np.maximum(relative * min(typical, LARGEST / relative.max()), 0.35 * typical)


def draw_sites(
    axes: "Axes", frame: Frame, points: np.ndarray, masses: np.ndarray, diameters: np.ndarray
) -> list["Artist"]:
    """Draw the sites, with pointers for those beyond the frame. Return the legend's entries."""
    places = frame.marked_places(points)
    is_beyond = (places != points).any(axis=1)
    fills = np.where(masses > 0, SITE, "white")
    # Small discs go last, to stay visible on large ones.
    order = np.argsort(-diameters, kind="stable")

    def draw(sites: np.ndarray, marker: Any, scale: float) -> None:
        x, y = frame.to_axes(places[sites]).T
        sizes = diameters[sites]
        style: dict[str, Any] = {"edgecolors": INK, "linewidths": np.minimum(sizes / 12, 0.9), "zorder": 3}
        axes.scatter(x, y, (scale * sizes) ** 2, fills[sites].tolist(), marker=marker, clip_on=False, **style)

    draw(order[~is_beyond[order]], "o", 1)
    away = (points - places) * frame.inches_per_pixel
    # In steps, so that thousands of distant sites take only a few calls.
    turns = np.round(np.degrees(np.arctan2(-away[:, 0], -away[:, 1])) / 15) * 15
    for turn in np.unique(turns[is_beyond]):
        draw(order[(is_beyond & (turns == turn))[order]], _pointer(turn), 1.4)

    legend = [_entry("o", SITE, 8, "site, sized by capacity")]
    if (masses == 0).any():
        legend.append(_entry("o", "white", 4.5, "no capacity"))
    if is_beyond.any():
        legend.append(_entry(_pointer(-90), SITE, 10, "farther out"))
    return legend


def _pointer(degrees: float) -> np.ndarray:
    """Return the outline of an arrowhead, turned anticlockwise from upright."""
    outline = np.array([1j, -0.65 - 0.75j, -0.35j, 0.65 - 0.75j, 1j]) * np.exp(1j * np.radians(degrees))
    return np.column_stack([outline.real, outline.imag])


def _entry(marker: Any, fill: str, size: float, label: str) -> "Artist":
    from matplotlib.lines import Line2D

    return Line2D([], [], ls="", marker=marker, ms=size, mfc=fill, mec=INK, mew=0.7, label=label)
