"""Drop the pixels that are too faint to matter, such as a Gaussian's tails, which would hold up L-BFGS."""

import numpy as np

from wassimg.kernels.vectors import careful_dot
from wassimg.measures import Floats


def trimmed(mass: Floats, most: float) -> tuple[Floats, float]:
    """Return the rest, scaled to mass 1 again, and the mass that was dropped, which is at most `most`."""
    faint = (mass < most / mass.size) & (mass > 0)
    if not faint.any():
        return mass, 0.0
    dropped = careful_dot(mass[faint], np.ones(np.count_nonzero(faint)))
    return np.where(faint, 0.0, mass / (1 - dropped)), dropped
