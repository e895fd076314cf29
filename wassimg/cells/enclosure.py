"""The sites inside a box. Points are complex numbers."""

from typing import NamedTuple

import numpy as np

BOX_NORMALS = np.array([1, 1j, -1, -1j])
BOX_SIDES = len(BOX_NORMALS)


class Enclosure(NamedTuple):
    """Sites that all own some area, and a rectangle around them that bounds every cell.

    A cell's neighbour is a site's index, or ``len(sites) + k`` for side ``k`` of the box.
    """

    sites: np.ndarray
    weights: np.ndarray
    box: np.ndarray  # the distance of each side from the origin, along its outward normal


def enclose(sites: np.ndarray, weights: np.ndarray, width: float, height: float) -> Enclosure:
    """Put a box around the sites and the image.

    The image's own sides cannot serve: a site outside them does not see its clipped cell as a star.
    """
    contents = np.append(sites, [0, complex(width, height)])
    reach = (contents[:, None] * BOX_NORMALS.conj()).real.max(axis=0)
    return Enclosure(sites, weights, reach + max(width, height) / 16)
