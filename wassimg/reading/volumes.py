"""One order of axes for all volumes that have a position."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from wassimg.measures import Turn
from wassimg.measures.coordinates import Coordinates, StraightGrid
from wassimg.reading.stored import StoredImage


def rising_order(coordinates: Coordinates) -> tuple[Turn, Coordinates]:
    """The turn after which x, y and z rise with the indices, or nearly so, and the coordinates after it."""
    if not isinstance(coordinates.cells, StraightGrid):
        return Turn((0, 1, 2)), coordinates
    steps = coordinates.cells.steps[::-1, ::-1]  # in the order of an array's axes
    cosines = steps / np.linalg.norm(steps, axis=1, keepdims=True)
    order = max(permutations(range(3)), key=lambda order: abs(cosines[order, range(3)]).sum())
    flips = tuple(axis for axis in range(3) if steps[order[axis], axis] < 0)
    return Turn(order, flips), coordinates.transposed(order).flipped(flips)


def in_rising_order(stored: StoredImage, coordinates: Coordinates) -> StoredImage:
    """`coordinates` are those of the samples as they are stored."""
    turn, coordinates = rising_order(coordinates)
    return replace(stored.turned(turn), coordinates=coordinates)
