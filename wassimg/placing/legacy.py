"""The earlier record of coordinates, until all readers fill the new one."""

from dataclasses import replace
from typing import Any

import numpy as np

from wassimg.coordinates import Coordinates, System, affine


def modern(image: Any) -> Coordinates:
    old = image.coordinates
    if isinstance(old, Coordinates):
        return old
    kind, _, rest = old.system.partition(":")
    system = System.dicom(rest) if kind == "DICOM" else System.crs(old.system) if old.system else None
    first = np.add(old.corner or (0, 0), np.divide(old.step, 2))
    grid = affine(image.mass.shape, first, np.diag(old.step), old.unit, system, old.slack)
    return replace(grid, has_position=old.corner is not None)
