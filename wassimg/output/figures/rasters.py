"""Grids of mass, reduced and scaled so that what matters in them can be seen."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import ndimage, sparse

from wassimg.output.grids import full_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

# A grid is a few spots if less than this share of it reaches `SPOT_LEVEL` of full colour.
SPOTTY_SHARE = 0.004
SPOT_LEVEL = 0.1


class Shades(NamedTuple):
    values: np.ndarray  # from 0 to 1
    spots_enlarged: bool


def rebinned(
    mass: np.ndarray,
    shape: tuple[int, int],
    span: tuple[float, float] = (1, 1),
    start: tuple[float, float] = (0, 0),
) -> np.ndarray:
    """Share the mass out by area on a grid whose span and start count the image's height and width."""
    down, across = (_overlaps(mass.shape[axis], shape[axis], span[axis], start[axis]) for axis in (0, 1))
    return (across @ (down @ mass).T).T


def reduced(mass: np.ndarray, longer_side: int) -> np.ndarray:
    scale = min(1, longer_side / max(mass.shape))
    rows, columns = (max(1, round(length * scale)) for length in mass.shape)
    return rebinned(mass, (rows, columns))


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
    disc = np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius + 0.5
    grown = ndimage.maximum_filter(spots, footprint=disc, mode="constant")
    return Shades(np.clip(grown, values, 1), True)


def draw_raster(
    axes: "Axes",
    values: np.ndarray,
    sides: tuple[float, float, float, float],
    colours: "Colormap | str",
    lowest: float = 0,
) -> None:
    """Draw shades between a left, right, bottom and top side."""
    axes.imshow(values, cmap=colours, vmin=lowest, vmax=1, extent=sides, aspect="auto")


def _overlaps(pixels: int, bins: int, span: float, start: float) -> sparse.csr_array:
    """Return the share of each pixel (column) that lies in each bin (row)."""
    edges = np.linspace(pixels * start, pixels * (start + span), bins + 1)
    cuts = np.union1d(np.arange(pixels + 1), edges[(edges > 0) & (edges < pixels)])
    row = np.clip(np.searchsorted(edges, cuts[:-1], "right") - 1, 0, bins - 1)
    return sparse.csr_array((np.diff(cuts), (row, cuts[:-1].astype(np.intp))), shape=(bins, pixels))
