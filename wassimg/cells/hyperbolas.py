"""The border between two sites as a curve with a parameter."""

from typing import NamedTuple, Self

import numpy as np

from wassimg.cells.enclosure import Enclosure


class Hyperbolas(NamedTuple):
    """The branches ``centre + axis * (a cosh(t) + i b sinh(t))``, with foci ``c`` from the centre.

    ``axis`` points from the cell's site to the neighbour and ``2 a`` is the site's lead in weight,
    so equal weights give a straight line. The angle about the site grows with ``t``.
    """

    centre: np.ndarray
    axis: np.ndarray
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray

    @classmethod
    def between(cls, enclosure: Enclosure, cell: np.ndarray, neighbour: np.ndarray) -> Self:
        half = (enclosure.sites[neighbour] - enclosure.sites[cell]) / 2
        a, c = (enclosure.weights[cell] - enclosure.weights[neighbour]) / 2, abs(half)
        centre = (enclosure.sites[neighbour] + enclosure.sites[cell]) / 2
        return cls(centre, half / c, a, np.sqrt((c - a) * (c + a)), c)

    def take(self, index: np.ndarray) -> Self:
        return type(self)(*(field[index] for field in self))

    def point(self, t: np.ndarray) -> np.ndarray:
        return self.centre + self.axis * (self.a * np.cosh(t) + 1j * self.b * np.sinh(t))

    def parameter(self, point: np.ndarray) -> np.ndarray:
        return np.arcsinh(((point - self.centre) * self.axis.conj()).imag / self.b)

    def sector_area(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the area between the arc and the cell's site."""
        return self.b * (self.a * (high - low) + self.c * (np.sinh(high) - np.sinh(low))) / 2

    def chord_error(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the arc's greatest distance from the line of its chord, reached at the middle ``t``."""
        speed = np.hypot(self.b, self.c * np.sinh((low + high) / 2))
        return 2 * abs(self.a) * self.b * np.sinh((high - low) / 4) ** 2 / speed

    def crossings(self, normal: complex, distance: float) -> np.ndarray:
        """Return two rows of parameters at which a line is met, not finite where it is not."""
        turned = self.axis * np.conj(normal)
        even, odd = self.a * turned.real, -self.b * turned.imag
        rest = distance - (self.centre * np.conj(normal)).real
        # even cosh(t) + odd sinh(t) = rest is a quadratic in exp(t), solved without cancellation.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            root = rest + np.copysign(np.sqrt((rest - even) * (rest + even) + odd**2), rest)
            return np.log([root / (even + odd), (even - odd) / root])
