"""A cell's borders in polar form about its site, where ``1/r`` is a sinusoid of the angle.

With the neighbour at distance ``d`` in direction ``p`` and heavier by ``e``, squaring the border's
equation gives ``1/r = 2 (e + d cos(t - p)) / (d^2 - e^2)``. For a thin cell or a far site the two terms
nearly cancel, so everything here is written as a drop from the peak, with half angles.
"""

from typing import NamedTuple, Self

import numpy as np

from wassimg.cells.enclosure import BOX_NORMALS, Enclosure


class Sinusoids(NamedTuple):
    """The functions ``peak - 2 amplitude sin((t - p) / 2)^2``, where ``phase`` is ``half_turn(p)``."""

    peak: np.ndarray
    amplitude: np.ndarray
    phase: np.ndarray

    @classmethod
    def of_borders(cls, enclosure: Enclosure, cell: np.ndarray, neighbour: np.ndarray) -> Self:
        peak, amplitude, direction = np.empty((3, len(cell)))

        is_site = neighbour < len(enclosure.sites)
        own, other = cell[is_site], neighbour[is_site]
        offset, excess = (
            enclosure.sites[other] - enclosure.sites[own],
            enclosure.weights[other] - enclosure.weights[own],
        )
        distance = abs(offset)
        peak[is_site] = 2 / (distance - excess)
        amplitude[is_site] = peak[is_site] * distance / (distance + excess)
        direction[is_site] = np.angle(offset)

        side = neighbour[~is_site] - len(enclosure.sites)
        clearance = enclosure.box[side] - (enclosure.sites[cell[~is_site]] * BOX_NORMALS[side].conj()).real
        peak[~is_site] = amplitude[~is_site] = 1 / clearance
        direction[~is_site] = np.angle(BOX_NORMALS[side])
        return cls(peak, amplitude, half_turn(direction))

    def take(self, index: np.ndarray) -> Self:
        return type(self)(*(field[index] for field in self))

    def value(self, turn: np.ndarray) -> np.ndarray:
        return self.peak - 2 * self.amplitude * (turn * self.phase.conj()).imag ** 2

    def slope(self, turn: np.ndarray) -> np.ndarray:
        return -self.amplitude * ((turn * self.phase.conj()) ** 2).imag


class Leads(NamedTuple):
    """By how much one sinusoid exceeds another: ``a + b sin(t - p) + c (1 - cos(t - p))``.

    ``p`` is the peak of the steeper one, near which alone it is positive.
    """

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    phase: np.ndarray

    @classmethod
    def between(cls, curves: Sinusoids, one: np.ndarray, other: np.ndarray) -> Self:
        is_steeper = curves.amplitude[one] > curves.amplitude[other]
        steep = curves.take(np.where(is_steeper, one, other))
        flat = curves.take(np.where(is_steeper, other, one))
        sign, apart = np.where(is_steeper, 1.0, -1.0), steep.phase * flat.phase.conj()
        drop = 2 * flat.amplitude * apart.imag**2
        return cls(
            sign * (steep.peak - flat.peak + drop),
            sign * 2 * flat.amplitude * apart.real * apart.imag,
            sign * (flat.amplitude - steep.amplitude - drop),
            steep.phase,
        )

    def take(self, index: np.ndarray) -> Self:
        return type(self)(*(field[index] for field in self))

    def value(self, turn: np.ndarray) -> np.ndarray:
        return self._value_and_slope(turn)[0]

    def maximum(self, low_turn: np.ndarray, high_turn: np.ndarray) -> np.ndarray:
        """Return the greatest value in a sector narrower than a half circle."""
        at_low, low_slope = self._value_and_slope(low_turn)
        at_high, high_slope = self._value_and_slope(high_turn)
        greatest = np.maximum(at_low, at_high)
        inside = np.flatnonzero((low_slope > 0) & (high_slope < 0))
        a, b, c = self.a[inside], self.b[inside], self.c[inside]
        span = np.hypot(b, c) + abs(c)
        greatest[inside] = a + np.where(c < 0, b**2 / span, span)
        return greatest

    def zeros(self) -> np.ndarray:
        """Return two rows of angles, up to whole turns, that include all where the sign changes."""
        # The roots of (a + 2 c) u^2 + 2 b u + a in u = tan((t - p) / 2), without cancellation.
        square = self.a + 2 * self.c
        root = -self.b - np.copysign(np.sqrt(np.maximum(self.b**2 - square * self.a, 0)), self.b)
        return 2 * np.angle(self.phase * np.array([square + 1j * root, root + 1j * self.a]))

    def _value_and_slope(self, turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        half = turn * self.phase.conj()
        sine, versine = 2 * half.real * half.imag, 2 * half.imag**2
        return self.a + self.b * sine + self.c * versine, self.b * (1 - versine) + self.c * sine


def half_turn(angle: np.ndarray) -> np.ndarray:
    """Return an angle in the form that the methods above take."""
    return np.exp(0.5j * angle)
