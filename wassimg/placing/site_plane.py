"""The coordinates of sites, and the image's own: x to the right and y down from its top left corner."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from wassimg.measures import Floats
from wassimg.options import Extent


@dataclass(frozen=True, eq=False)
class Frame:
    """The image's coordinates keep distances: their unit is a pixel's shorter side."""

    corner: Floats  # the image's top left corner, in the sites' coordinates
    axes: Floats  # one unit along the image's x and y, in the sites' coordinates
    pixel: Floats  # the width and height of a pixel

    @classmethod
    def of(cls, shape: tuple[int, int], extent: Extent | None) -> Self:
        if extent is None:
            return cls(np.zeros(2), np.ones(2), np.ones(2))
        xmin, xmax, ymin, ymax = extent
        sides = (xmax - xmin) / shape[1], (ymax - ymin) / shape[0]
        unit = min(sides)
        pixel = np.ones(2) if math.isclose(*sides, rel_tol=1e-12) else np.divide(sides, unit)
        return cls(np.array([xmin, ymax]), np.array([unit, -unit]), pixel)

    @property
    def unit(self) -> float:
        return float(self.axes[0])

    @property
    def has_square_pixels(self) -> bool:
        return bool(self.pixel[0] == self.pixel[1])

    def to_image(self, points: Floats) -> Floats:
        return (points - self.corner) / self.axes

    def from_image(self, points: Floats) -> Floats:
        return points * self.axes + self.corner

    def length(self, shape: tuple[int, int], units: str) -> float:
        """One unit of the image's coordinates, in the units of a result."""
        return 1 / max(shape) if units == "side" else self.unit
