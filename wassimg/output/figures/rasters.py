"""Grids of mass, reduced and scaled so that what matters in them can be seen."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import ndimage

from wassimg.measures import Geometry
from wassimg.output.grids import Placed, covering, full_level, rebinned
from wassimg.output.spots import SPOT_LEVEL, SPOTTY_SHARE, dilated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


class Shades(NamedTuple):
    values: np.ndarray  # from 0 to 1
    spots_enlarged: bool


def reduced(mass: np.ndarray, longer_side: int) -> np.ndarray:
    image, scale = Placed(mass, Geometry()), longer_side / max(mass.shape)
    if scale >= 1:
        return mass
    counts = np.maximum(np.rint(image.size * scale), 1).astype(int)
    return rebinned(image, covering(np.zeros(2), image.size, counts), counts)


def shades(mass: np.ndarray, headroom: float, spot_radius: float = 0.01, least_full: float = 0) -> Shades:
    """Scale a grid for display, and grow isolated spots by `spot_radius` of its longer side."""
    full = max(full_level(mass, headroom), least_full)
    if full == 0:
        return Shades(mass, False)
    values = np.minimum(mass / full, 1)

    is_spot = values >= SPOT_LEVEL
    radius = round(spot_radius * max(mass.shape))
    if radius == 0 or is_spot.mean() >= SPOTTY_SHARE:
        return Shades(values, False)
    # Reducing can split a pixel among four cells, and their sum restores its brightness.
    spots = ndimage.convolve(values * is_spot, np.ones((2, 2)), mode="constant")
    return Shades(np.clip(dilated(spots, radius), values, 1), True)


def draw_raster(
    axes: "Axes",
    values: np.ndarray,
    sides: tuple[float, float, float, float],
    colours: "Colormap | str",
    lowest: float = 0,
) -> None:
    """Draw shades between a left, right, bottom and top side."""
    axes.imshow(values, cmap=colours, vmin=lowest, vmax=1, extent=sides, aspect="auto")
