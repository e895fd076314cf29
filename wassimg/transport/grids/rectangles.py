"""The mean distance from a rectangle to a point."""

import math
from typing import Any

from wassimg.transport.runtime.jit import helper


def floor_of(pixel: tuple[float, float]) -> float:
    """From a rectangle to its own centre."""
    a, b = pixel[0] / 2, pixel[1] / 2
    return (math.hypot(a, b) + a * a / (2 * b) * math.asinh(b / a) + b * b / (2 * a) * math.asinh(a / b)) / 3


@helper
def series_factor(xx: Any, yy: Any, step: Any) -> Any:
    """Return the mean squared distance, and a factor that takes its root to at least the mean distance.

    The rectangle's centre is sqrt(xx), sqrt(yy) away. The square root lies below its third-order Taylor
    polynomial. Expanded about the mean, that needs only moments, which add up over the two axes. It is about
    5 % high at worst for a square, and the excess falls like the distance cubed.
    """
    wide, high = step[0] * step[0], step[1] * step[1]
    mean = xx + yy + (wide + high) / 12
    inverse = 1 / mean
    x, y, w, h = xx * inverse, yy * inverse, wide * inverse, high * inverse
    second = w * (x * (1 / 3) + w * (1 / 180)) + h * (y * (1 / 3) + h * (1 / 180))
    third = w * w * (x * (1 / 15) + w * (1 / 3780)) + h * h * (y * (1 / 15) + h * (1 / 3780))
    return mean, 1 - second * (1 / 8) + third * (1 / 16)
