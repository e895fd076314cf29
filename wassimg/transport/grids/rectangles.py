"""The mean distance from a rectangle to a point."""

from typing import Any

from wassimg.kernels.jit import helper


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
