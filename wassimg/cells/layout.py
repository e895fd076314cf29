"""The sites inside a frame. Points are complex numbers."""

from typing import NamedTuple

import numpy as np

FRAME_NORMALS = np.array([1, 1j, -1, -1j])
FRAME_SIDES = len(FRAME_NORMALS)


class Layout(NamedTuple):
    """Sites that all own some area, and a rectangle around them that bounds every cell.

    A cell's neighbour is a site's index, or ``len(sites) + k`` for side ``k`` of the frame.
    """

    sites: np.ndarray
    weights: np.ndarray
    frame: np.ndarray  # the distance of each side from the origin, along its outward normal


def framed_layout(sites: np.ndarray, weights: np.ndarray, width: float, height: float) -> Layout:
    """Frame the sites and the image.

    The image's own sides cannot serve: a site outside them does not see its clipped cell as a star.
    """
    contents = np.append(sites, [0, complex(width, height)])
    reach = (contents[:, None] * FRAME_NORMALS.conj()).real.max(axis=0)
    return Layout(sites, weights, reach + max(width, height) / 16)
