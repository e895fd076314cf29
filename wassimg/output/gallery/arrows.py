"""A field of flux as an SVG path, which stays sharp at any size and takes the page's colour."""

import math

import numpy as np

from wassimg.measures import Floats
from wassimg.output.grids import Placed

ARROWS_A_SIDE, MOST_ARROWS_A_SIDE = 16, 24  # of a square picture, and along any
CLOSEST = 0.65  # of the pitch; a stream on the border of two blocks needs only one arrow
WEAKEST = 0.06  # of the strongest flux; weaker arrows would only be clutter


def arrow_path(flow: Placed, under: Placed, canvas: tuple[int, int]) -> str:
    """`flow` has an x and a y flux for each cell. The canvas shows just what `under` covers."""
    if not flow.values.any():
        return ""
    scale = canvas / under.size
    cell = np.indices(flow.values.shape[:2])[::-1].reshape(2, -1).T
    corner = np.subtract(flow.geometry.origin, under.geometry.origin)
    near, far = (np.clip((corner + (cell + end) * flow.geometry.pixel) * scale, 0, canvas) for end in (0, 1))
    step = flow.geometry.pixel * scale
    wanted_pitch = max(math.sqrt(math.prod(canvas)) / ARROWS_A_SIDE, max(canvas) / MOST_ARROWS_A_SIDE)
    cells_per_block = np.maximum(np.rint(wanted_pitch / step), 1)
    column, row = (cell // cells_per_block).astype(np.intp).T
    flux = flow.values.reshape(-1, 2) / abs(flow.values).max() * (scale / scale.max())
    places, flux = _pooled((near + far) / 2, flux, row * flow.values.shape[1] + column)

    strength = np.hypot(*flux.T)
    pitch = min((cells_per_block * step).min(), max(canvas) / 10)
    is_near = np.linalg.norm(places[:, None] - places, axis=2) < CLOSEST * pitch
    is_outdone = (is_near & (strength > strength[:, None])).any(axis=1)
    shown = (strength > WEAKEST * strength.max()) & ~is_outdone
    # The root and the floor keep weak currents readable next to strong ones.
    lengths = pitch * (0.25 + 0.6 * np.sqrt(strength[shown] / strength.max()))
    ways = (flux[shown] @ (1, 1j)) * lengths / strength[shown]
    tips = places[shown] @ (1, 1j) + ways / 2
    barb = 0.38 * np.exp(2.65j)  # of the shaft, turned back
    points = np.column_stack([tips - ways, tips, tips + ways * barb, tips, tips + ways * barb.conjugate()])
    return "".join(
        "M{} {} {} {}M{} {} {} {} {} {}".format(*arrow)
        for arrow in np.rint(points.view(float)).astype(int).tolist()
    )


def _pooled(centres: Floats, flux: Floats, block: np.ndarray) -> tuple[Floats, Floats]:
    """At its block's centre of flux, an arrow follows a narrow stream instead of standing beside it."""
    strength = np.hypot(*flux.T)
    parts = strength, *flux.T, *centres.T * strength
    sums: np.ndarray = np.column_stack([np.bincount(block, part) for part in parts])
    sums = sums[sums[:, 0] > 0]
    return sums[:, 3:] / sums[:, :1], sums[:, 1:3]
