"""The border between two weighted sites, which is one branch of a hyperbola.

Coordinates are taken from the cell's own site. With the neighbour 2c away and lighter by 2a, and with
b = sqrt(c**2 - a**2), the border is (a cosh t, b sinh t) from their midpoint, and is c cosh t + a from the
site. Its parameter here is e = exp t, in which it meets a line or another border at the root of a quadratic.

The functions serve kernels, and also NumPy arrays of borders.
"""

from typing import NamedTuple

import numpy as np

from wassimg.kernels.jit import helper, int64
from wassimg.kernels.types import Numbers
from wassimg.measures import Floats

WALLS = 4


class WeightedSites(NamedTuple):
    """Sites inside a box that closes every cell. Wall k of the box is the neighbour `len(weights) + k`."""

    points: Floats
    weights: Floats
    walls: Floats  # the least x, the least y, the greatest x and the greatest y
    outward: float = 0.0  # the share of c by which every a is raised, which makes all cells a little larger


class Border(NamedTuple):
    """The points (x + grow_x e + fade_x / e, y + grow_y e + fade_y / e), which turn from x to y with e."""

    x: Numbers
    y: Numbers
    a: Numbers
    b: Numbers
    c: Numbers
    grow_x: Numbers
    grow_y: Numbers
    fade_x: Numbers
    fade_y: Numbers


@helper
def half_offset(sites: WeightedSites, cell: int, neighbour: int) -> tuple[float, float, float]:
    """Return the midpoint of the two sites, and a. A wall is the border with the site's mirror image."""
    points, wall = sites.points, neighbour - len(sites.weights)
    if wall < 0:
        x, y = points[neighbour, 0] - points[cell, 0], points[neighbour, 1] - points[cell, 1]
        return 0.5 * x, 0.5 * y, 0.5 * (sites.weights[cell] - sites.weights[neighbour])
    clearance = sites.walls[wall] - points[cell, wall & 1]
    return (0.0, clearance, 0.0) if wall & 1 else (clearance, 0.0, 0.0)


@helper
def border_through(x: Numbers, y: Numbers, a: Numbers) -> Border:
    """Return the border for a midpoint and half the site's lead in weight."""
    c = np.hypot(x, y)  # b magnifies its last bit, so no kernel may round it its own way
    b = np.sqrt((c - a) * (c + a))
    along, across = a * (0.5 / c), b * (0.5 / c)
    grow_x, grow_y = along * x - across * y, along * y + across * x
    return Border(x, y, a, b, c, grow_x, grow_y, along * x + across * y, along * y - across * x)


@helper
def border_of(sites: WeightedSites, cell: int, neighbour: int) -> Border:
    """Return the border of a cell with a neighbour or a wall."""
    x, y, a = half_offset(sites, cell, int64(neighbour))
    return border_through(x, y, a + sites.outward * (abs(x) + abs(y)))


@helper
def point_at(border: Border, e: Numbers) -> tuple[Numbers, Numbers]:
    """Return the border's x and y at the parameter e."""
    inverse = 1 / e
    x = border.x + border.grow_x * e + border.fade_x * inverse
    return x, border.y + border.grow_y * e + border.fade_y * inverse


@helper
def parameter_at(border: Border, x: float, y: float) -> float:
    """Return e for the point of the border that is nearest to one that is almost on it."""
    sinh = (y * border.x - x * border.y) / (border.b * border.c)
    larger = abs(sinh) + np.sqrt(1 + sinh * sinh)
    e = larger if sinh > 0 else 1 / larger
    # On a thin hyperbola a tiny error across the axis has become a large one along it, which this takes back.
    (near_x, near_y), inverse = point_at(border, e), 1 / e
    along_x = border.grow_x * e - border.fade_x * inverse
    along_y = border.grow_y * e - border.fade_y * inverse
    step = ((x - near_x) * along_x + (y - near_y) * along_y) / (along_x * along_x + along_y * along_y)
    return float(e * (1 + min(max(step, -0.5), 0.5)))


@helper
def sector_area(border: Border, low: Numbers, high: Numbers) -> Numbers:
    """Return the area between the site and the arc from e = low to high: (b / 2) times the integral of r."""
    rise_of_sinh = 0.5 * (high - low) * (1 + 1 / (low * high))
    return 0.5 * border.b * (border.a * np.log(high / low) + border.c * rise_of_sinh)
